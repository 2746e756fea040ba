"""The data that a readout reads: the test and its cooldown, and the weeks before for context."""

import datetime as dt
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from supergeo_core.arrays import Bools, Dates, Floats, as_date
from supergeo_core.assignment import Assignment
from supergeo_core.errors import ConfigError, IncompleteDataError
from supergeo_core.formatting import count, listing, quoted
from supergeo_core.panel import Panel, Window, is_excluded, match_geos, take_window
from supergeo_core.readout.config import AnalysisConfig
from supergeo_core.readout.effects import Arms
from supergeo_core.results import Finding

LEAD_IN_DAYS = 56
_USUAL_DAYS = 28


@dataclass(frozen=True, eq=False)
class Period:
    """`during` and `before` hold each measure's arms, with a row per pair and a column per date."""

    dates: Dates
    during: dict[str, Arms]
    # Which of `dates` are test and not cooldown, and the share of the test's dates that they are.
    in_test: Bools
    share_of_test: float
    earlier_dates: Dates
    before: dict[str, Arms]
    # Which of `earlier_dates` show the usual spend: recent ones on which any was reported.
    shows_usual: Bools
    kpis: tuple[str, ...]
    unassigned_geos: tuple[str, ...]
    interim: bool
    data_hash: str
    findings: tuple[Finding, ...]

    def totals(self, measure: str, dates: int | None = None) -> Arms:
        """Sums over the first `dates` dates, or over all."""
        treated, control = self.during[measure]
        return treated[:, :dates].sum(axis=1), control[:, :dates].sum(axis=1)


def take_period(panel: Panel, assignment: Assignment, config: AnalysisConfig) -> Period:
    """Raises `IncompleteDataError` for gaps in the response, the spend or a KPI asked for."""
    if unknown := [name for name in config.kpis or () if name not in panel.kpis]:
        known = f"it has {quoted(panel.kpis)}" if panel.kpis else "it was read without any"
        raise ConfigError(f"kpis: the data has no KPI named {quoted(unknown)}; {known}.")
    main = ["response"] if panel.spend is None else ["response", "spend"]
    matches = match_geos(assignment.geos, panel.geos)
    row_of = {geo: row for row, geo in enumerate(panel.geos)}
    rows = [row_of[geo] for geo in matches.values()]
    planned = panel.grid(config.test_start, config.last_day)
    end = _last_complete(panel, rows, main, config) if config.interim else config.last_day

    def take(measures: list[str]) -> Window:
        return take_window(
            panel,
            config.test_start,
            end,
            purpose="test",
            measures=measures,
            geos=assignment.geos,
            exclude=config.exclude_dates,
        )

    window = take(main + list(config.kpis or ()))
    values, findings = dict(window.values), list(window.findings)
    for name in panel.kpis if config.kpis is None else ():
        try:
            extra = take([name])
        except IncompleteDataError as error:
            message = f"The KPI {name!r} is not read out. {error}"
            findings.append(Finding(code="kpi_incomplete", message=message))
        else:
            values |= extra.values
            findings += extra.findings

    in_test = window.dates <= np.datetime64(config.test_end)
    if not in_test.any():
        raise ConfigError(
            f"The test {config.test_start} to {config.test_end} holds none of the data's dates; "
            "only its cooldown does. Widen it or exclude less."
        )
    excluded = is_excluded(planned, config.exclude_dates)
    interim = bool(window.dates[-1] < planned[~excluded][-1])
    findings += _date_findings(panel, config, window.dates, planned[excluded], interim)
    earlier_dates, earlier = _lead_in(panel, rows, main, config)
    shows_usual = earlier_dates >= np.datetime64(config.test_start) - _USUAL_DAYS
    if "spend" in earlier and panel.policy("spend") != "zero":
        shows_usual &= ~np.isnan(earlier["spend"]).all(axis=0)
    return Period(
        dates=window.dates,
        during={name: assignment.arm_sums(cells) for name, cells in values.items()},
        in_test=in_test,
        share_of_test=float(in_test.sum() / (planned <= np.datetime64(config.test_end)).sum()),
        earlier_dates=earlier_dates,
        before={name: assignment.arm_sums(np.nan_to_num(v)) for name, v in earlier.items()},
        shows_usual=shows_usual,
        unassigned_geos=tuple(sorted(set(panel.geos) - set(matches.values()))),
        kpis=tuple(name for name in values if name not in main),
        interim=interim,
        data_hash=Window(window.geos, window.dates, values, ()).digest(),
        findings=tuple(dict.fromkeys(findings)),
    )


def _reported(panel: Panel, rows: list[int], measures: list[str], columns: Bools) -> Bools:
    """By measure, geo and date, whether there is a value."""
    return np.array([~np.isnan(panel.measures[name][:, columns][rows]) for name in measures])


def _last_complete(
    panel: Panel, rows: list[int], measures: list[str], config: AnalysisConfig
) -> dt.date:
    """The last date that is all there. Gaps before it are still refused."""
    columns = np.isin(panel.dates, panel.grid(config.test_start, config.last_day))
    reported = _reported(panel, rows, measures, columns)
    by_measure = [
        cells.any(axis=0) if panel.policy(name) == "zero" else cells.all(axis=0)
        for name, cells in zip(measures, reported, strict=True)
    ]
    complete = panel.dates[columns][np.all(by_measure, axis=0)]
    return as_date(complete[-1]) if len(complete) else config.last_day


def _lead_in(
    panel: Panel, rows: list[int], measures: list[str], config: AnalysisConfig
) -> tuple[Dates, dict[str, Floats]]:
    """Context for charts and diagnostics, never for an estimate, so gaps are let through."""
    first = np.datetime64(config.test_start)
    columns = (panel.dates < first) & (panel.dates >= first - LEAD_IN_DAYS)
    columns &= ~is_excluded(panel.dates, config.exclude_dates)
    columns[columns] = _reported(panel, rows, ["response"], columns)[0].any(axis=0)
    cells = {name: panel.measures[name][:, columns][rows] for name in measures}
    return panel.dates[columns], cells


def _date_findings(
    panel: Panel, config: AnalysisConfig, dates: Dates, excluded: Dates, interim: bool
) -> Iterator[Finding]:
    if interim:
        yield Finding(
            code="interim",
            message=f"This is an interim readout: data runs to {dates[-1]}, and the test to "
            f"{config.last_day}. Stopping a test because an early look is significant makes "
            "false positives more likely than the confidence level says.",
        )
    if len(excluded):
        yield Finding(
            code="dates_excluded",
            level="note",
            message=f"The readout leaves out {count(len(excluded), 'date')}: {listing(excluded)}.",
        )
    if config.cooldown_days % panel.period_days:
        yield Finding(
            code="partial_weeks",
            message=f"The data is weekly, and a cooldown of {count(config.cooldown_days, 'day')} "
            f"cuts through a week. The weeks dated {dates[0]} to {dates[-1]} count in full, and "
            "no others.",
        )
