"""From a panel to the problem that the solver gets. Nothing after `pretest_end` is read."""

import datetime as dt
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from supergeo_core.arrays import Floats
from supergeo_core.cores import one_blas_thread
from supergeo_core.design.arms import FixedGeo, fix_geos, fixed_findings
from supergeo_core.design.config import DesignConfig
from supergeo_core.design.matching.covariates import with_covariates
from supergeo_core.design.matching.exclusions import excluded_findings, start_despite_exclusions
from supergeo_core.design.matching.pair_floor import problem_with_floor
from supergeo_core.design.matching.population import included, respelled, response_of
from supergeo_core.design.matching.size_choice import choose_max_size
from supergeo_core.design.matching.trajectory import trajectory_features
from supergeo_core.design.matching.zones import make_zones
from supergeo_core.errors import IncompleteDataError
from supergeo_core.forecast import (
    HISTORY_WEEKS,
    MATCHED_WEEKS,
    History,
    forecast_shares,
    weekly_history,
)
from supergeo_core.formatting import count, quoted
from supergeo_core.panel import Panel, Window, assigned_rows, take_window, vanished_geos
from supergeo_core.progress import Progress, silent
from supergeo_core.results import Finding
from supergeo_core.solver import Problem, check_geo_count

TRAJECTORY_WEEKS = 12

Objective = Literal["total", "trajectory"]


@dataclass(frozen=True, eq=False)
class Pretest:
    config: DesignConfig
    objective: Objective
    start: dt.date
    end: dt.date
    problem: Problem
    history: History
    baseline: Floats | None
    data_hash: str
    findings: tuple[Finding, ...]
    silent_geos: tuple[str, ...]
    fixed: tuple[FixedGeo, ...]
    history_weeks: int
    zones: dict[str, str]

    def to_frame(self) -> pd.DataFrame:
        """geo, response (the pretest total), baseline (the forecast share, NaN without one)."""
        baseline = float("nan") if self.baseline is None else self.baseline
        return pd.DataFrame(
            {"geo": self.problem.geos, "response": self.problem.sizes, "baseline": baseline}
        )


def history_start(config: DesignConfig, end: dt.date) -> dt.date:
    """The earliest date that a design ending on `end` may read."""
    return end - dt.timedelta(days=max(7 * HISTORY_WEEKS, config.pretest_days) - 1)


@one_blas_thread()
def prepare_pretest(panel: Panel, config: DesignConfig, progress: Progress = silent) -> Pretest:
    end = config.pretest_end or panel.end
    start = _pretest_start(panel, config, end)
    known = panel.until(end)
    check_geo_count(len(known.geos) - len(config.exclude_geos))
    config, spelling_findings = respelled(config, known.geos)
    market = known.geos
    known, geo_findings = included(known, config)
    geos = known.geos
    earliest = history_start(config, end)
    start, date_findings = start_despite_exclusions(known, config, start, earliest)
    date_findings += excluded_findings(known, config, earliest)

    def window_from(first: dt.date) -> Window:
        return take_window(known, first, end, purpose="pretest", exclude=config.exclude_dates)

    window = window_from(start)
    sizes = window.values["response"].sum(axis=1)
    if not sizes.any():
        raise IncompleteDataError(
            f"Every geo's response is zero from {start} to {end}, so there is nothing to match "
            "on. Check the response column, or choose another pretest_end."
        )
    findings = [*spelling_findings, *geo_findings, *date_findings]
    asked, fixed = config, fix_geos(geos, sizes, config)
    if fixed:
        outside = {each.geo for each in fixed}
        config = config.replace(
            same_arm=[tied for tied in config.same_arm if tied[0] not in outside]
        )
        known = response_of(known, set(geos) - outside)
        geos, window = known.geos, window_from(start)
        sizes = window.values["response"].sum(axis=1)
        findings += fixed_findings(fixed, float(np.abs(sizes).sum()), config)
    for weeks in (MATCHED_WEEKS, HISTORY_WEEKS):
        first = max(end - dt.timedelta(weeks=weeks, days=-1), known.start)
        try:
            window = window_from(min(first, start))
        except IncompleteDataError as gap:
            # Only the baseline needs these weeks, unless trajectories are matched on them.
            if weeks == MATCHED_WEEKS and config.objective != "total":
                raise
            message = f"History before {window.dates[0]} is not used, as it has gaps. {gap}"
            findings.append(Finding(code="short_history", message=message, level="note"))
            break
    history = weekly_history(window.dates, window.values["response"], end, known.period_days)
    usable, launched = history.for_forecast()
    findings += _netting_findings(history, usable)
    findings += _launch_findings([geo for geo, new in zip(geos, launched, strict=True) if new])
    forecast = forecast_shares(usable, config.test_weeks) if len(usable) else None
    if forecast is None and not config.is_paired:
        raise IncompleteDataError(
            "Arms of unequal size are compared through each geo's share of the response, and "
            "the history has no week whose total is clear of zero. Use a gross measure, such "
            "as revenue with a margin, or treat one half."
        )

    objective, objective_findings = _objective(config, int((usable.ages < MATCHED_WEEKS).sum()))
    matched_on = sizes[:, None]
    if objective == "trajectory" and forecast is not None:
        matched_on = trajectory_features(usable, forecast, config.test_days)
    features = with_covariates(matched_on, geos, config)
    spill = config.flows.among(market) if config.flows else None
    findings += spill.findings if spill else ()
    spill = spill and spill.within(assigned_rows(geos, market))
    errors = matched_on[:, 1:] if matched_on.shape[1] > 1 else None
    zones = make_zones(geos, sizes, errors, spill, config)
    findings += zones.findings
    config = zones.tied(config)
    if config.max_size == "auto":
        max_size, choice = choose_max_size(geos, usable, objective, config, progress)
        findings.append(choice)
    else:
        max_size = config.max_size
    return Pretest(
        config=asked,
        objective=objective,
        start=start,
        end=end,
        problem=problem_with_floor(
            geos, features, sizes, max_size, config, is_zoned=bool(zones.of)
        ),
        history=history.select(history.ages < MATCHED_WEEKS),
        baseline=None if forecast is None else forecast.shares,
        data_hash=window.digest(),
        findings=(*objective_findings, *findings, *window.findings),
        silent_geos=tuple(vanished_geos(known)),
        fixed=fixed,
        history_weeks=len(usable),
        zones=zones.of,
    )


def _pretest_start(panel: Panel, config: DesignConfig, end: dt.date) -> dt.date:
    if end >= panel.end + dt.timedelta(days=panel.period_days) or end < panel.start:
        raise IncompleteDataError(
            f"The pretest ends on {end}, but the data runs from {panel.start} to {panel.end}. "
            "Supply those dates, or choose a pretest_end inside the data."
        )
    start = end - dt.timedelta(days=config.pretest_days - 1)
    if start <= panel.start - dt.timedelta(days=panel.period_days):
        available = (end - panel.start).days + panel.period_days
        raise IncompleteDataError(
            f"The pretest needs {config.pretest_days} days up to {end}, but the data starts on "
            f"{panel.start}. Supply earlier history, or set pretest_days to {available} or less."
        )
    return start


def _netting_findings(history: History, usable: History) -> list[Finding]:
    if len(usable) or not (history.totals < 0).any():
        return []
    message = (
        "Negative values cancel most of the response, so geos' shares of it cannot be forecast. "
        "The design and its readout fall back on the paper's method. A gross measure, such as "
        "revenue with a margin, gives a more precise test."
    )
    return [Finding(code="no_baseline", message=message)]


def _objective(config: DesignConfig, weeks: int) -> tuple[Objective, list[Finding]]:
    shortfall = f"needs {TRAJECTORY_WEEKS} weeks of history, and the data has {weeks} usable"
    if config.objective == "trajectory" and weeks < TRAJECTORY_WEEKS:
        raise IncompleteDataError(
            f"The trajectory objective {shortfall}. Supply more, or set objective to 'total'."
        )
    if config.objective != "auto":
        return config.objective, []
    objective: Objective = "trajectory" if weeks >= TRAJECTORY_WEEKS else "total"
    message = (
        f"Geos are matched on their trajectories over {count(weeks, 'week')} of history."
        if objective == "trajectory"
        else f"Geos are matched on their pretest totals: the trajectory objective {shortfall}."
    )
    return objective, [Finding(code="objective", message=message, level="note")]


def _launch_findings(geos: list[str]) -> list[Finding]:
    if not geos:
        return []
    message = (
        f"Response starts partway through the history in {quoted(geos)}. For the forecast, the "
        "weeks before that repeat each geo's shares since."
    )
    return [Finding(code="launches_levelled", message=message, level="note")]
