"""Watches a running test's spend against its plan, without a look at its effect."""

import datetime as dt
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from supergeo_core.arrays import Bools, Dates, Floats, as_date, is_among
from supergeo_core.design import CONTROL
from supergeo_core.experiment import Experiment
from supergeo_core.formatting import amount, listing, percent, quoted, signed
from supergeo_core.panel import (
    HISTORY_DAYS,
    USUAL_DAYS,
    Panel,
    assigned_rows,
    date_spans,
    find_outages,
    forecast_error,
    is_excluded,
    match_geos,
)
from supergeo_core.programme.pacing import CellPacing, Pacing
from supergeo_core.results import Finding

# A test is looked at every day, so a gap must be this many standard errors to be flagged.
_BEYOND_CHANCE, _GEO_BEYOND_CHANCE = 3.5, 6.0
# It must also be this share of the plan, or for one geo that share of the whole plan.
_OFF_PLAN, _GEO_MATTERS = 0.25, 0.03
# A campaign often goes live during its first day.
_LEAST_DAYS, _RECENT_DAYS = 2, 7
# Zeros in the response are flagged from this share of an average week's total.
_LOST = 0.025
_SO_FAR = "So far"


def monitor(panel: Panel, experiment: Experiment) -> Pacing:
    """Compare a test's spend so far with its plan, by arm and by geo.

    It flags a campaign that has not started, swapped arms, spend that leaks into control, a pace
    that is off, and outages. It never compares the arms' response, so look as often as you like.

    Args:
        panel: The data, from at least four weeks before the test to the latest day.
        experiment: The test, as `read_experiment` gives it.

    Returns:
        The pacing so far. Each of its `warnings` needs attention.

    Example:
        >>> import supergeo_core as sg
        >>> panel = sg.synthetic_panel(geos=24)
        >>> config = sg.DesignConfig(pretest_end="2024-12-29", effort="quick")
        >>> design = sg.find_design(panel, config)
        >>> arms = sg.randomize(design, seed=1)
        >>> experiment = sg.plan(panel, arms, sg.PlanConfig(budget=1_000_000)).experiment(arms)
        >>> [each.code for each in sg.monitor(panel, experiment).warnings]  # Spend never changed.
        ['not_started']
    """
    experiment = experiment.in_panel(panel)
    config, planned = experiment.config, experiment.schedule.as_parallel()
    rows = replace(planned, cooldown_days=0).rows(panel)
    used = ~is_excluded(panel.dates, config.exclude_dates)
    during = np.isin(panel.dates, rows) & used
    before = (panel.dates < rows[0]) & (panel.dates >= rows[0] - HISTORY_DAYS) & used
    if not match_geos(experiment.assignment.geos, panel.geos):
        assigned_rows(experiment.assignment.geos, panel.geos)
    cells, findings = {}, experiment.tested_in(panel).channel_findings()
    if during.any() and panel.spend is None:
        message = "The data has no spend, so only outages in the response are watched."
        findings.append(Finding(code="no_spend", level="note", message=message))
    for cell in experiment.assignment.cells if during.any() and panel.spend is not None else ():
        own = panel.for_channels(config.channels_of([cell]))
        spend = _Spend.of(own, experiment, cell, before, during)
        if not spend.past.size and (spend.extra * spend.control).any():
            message = (
                "The data has no spend from before the test, so the change cannot be told from "
                "the usual. Supply the four weeks before it."
            )
            findings += [Finding(code="no_usual_spend", message=message)]
            continue
        earlier = next((e.delivered.get(cell) for e in experiment.amendments[-1:]), None)
        cells[cell] = spend.summary(config.channel_of(cell), earlier)
        many = len(experiment.assignment.cells) > 1
        findings += (each.about(f"Cell {cell!r}") if many else each for each in spend.findings())
    return Pacing(
        test_start=config.test_start,
        test_end=config.test_end,
        period_days=panel.period_days,
        dates=tuple(map(as_date, panel.dates[during])),
        cells=cells,
        findings=(*dict.fromkeys(findings), *_outages(panel, experiment, before, during)),
    )


@dataclass(frozen=True, eq=False)
class _Spend:
    """By assigned geo and date of the test: spend beyond the usual, the plan, and who is treated.

    Dates that are not `known` have no spend at all, and count for nothing. An amendment has
    `settled` the pace of those before it, though not a change in the wrong geos.
    """

    geos: np.ndarray
    arms: np.ndarray
    dates: Dates
    period_days: int
    extra: Floats
    planned: Floats | None
    sign: float | None
    treated: Bools
    control: Bools
    known: Bools
    settled: Bools
    # Spend before the test, and what control's change is scaled to the treated geos by.
    past: Floats
    sizes: Floats

    @classmethod
    def of(cls, panel: Panel, test: Experiment, cell: str, before: Bools, during: Bools) -> Self:
        arms, week = test.assignment, 7 // panel.period_days
        spend = panel.values_of("spend", arms.geos)
        past_dates = before & ~np.isnan(spend).all(axis=0)
        past, now = np.nan_to_num(spend[:, past_dates]), np.nan_to_num(spend[:, during])
        recent = slice(-USUAL_DAYS // panel.period_days, None)
        weekday = np.arange(len(panel.dates)) % week
        alike = np.equal.outer(weekday[past_dates][recent], weekday[during])
        alike |= ~alike.any(axis=0)
        usual = past[:, recent] @ (alike / np.maximum(alike.sum(axis=0), 1))
        anyone = test.schedule.treated_rows(arms, panel)[:, during]
        own = is_among(arms.geos, [*test.schedule.treated_days(arms, cell)])[:, None]
        control = ~anyone & (own | (np.array(arms.arms) == CONTROL)[:, None])
        known = ~np.isnan(spend[:, during]).all(axis=0) & (now.any(axis=0) | ~usual.any(axis=0))
        sizes = usual.mean(axis=1)
        if not (sizes @ control > 0).all():
            sizes = np.abs(np.nansum(panel.values_of("response", arms.geos)[:, before], axis=1))
        planned = test.expected_by_geo(panel)[:, during] * own if test.spend_plan else None
        kind = test.config.test_type_of(cell)
        amended = max((each.effective for each in test.amendments), default=dt.date.min)
        return cls(
            geos=np.array(arms.geos),
            arms=np.array(arms.arms),
            dates=panel.dates[during],
            period_days=panel.period_days,
            extra=(now - usual) * known,
            planned=planned if planned is not None and planned.any() else None,
            sign=test.config.intervention(cell).sign if kind else None,
            treated=anyone & own,
            control=control,
            known=known,
            settled=test.first_days(panel.dates[during], panel) < np.datetime64(amended),
            past=past,
            sizes=sizes if sizes.any() else np.ones(len(sizes)),
        )

    @property
    def _to_treated(self) -> Floats:
        """By geo and date, the weights that scale control's total to the treated geos."""
        size = self.sizes @ self.control
        weights: Floats = self.control * (self.sizes @ self.treated) / np.where(size > 0, size, 1)
        return weights

    @property
    def _whole(self) -> str:
        return "Since the amendment" if self.settled.any() else _SO_FAR

    def summary(self, channel: str | None, earlier_pace: float | None) -> CellPacing:
        planned = np.zeros(self.extra.shape) if self.planned is None else self.planned * self.known
        shown = np.flatnonzero((self.treated | self.control).any(axis=1))
        values = zip(self.arms, planned.sum(axis=1), self.extra.sum(axis=1), strict=True)
        by_geo = dict(zip(self.geos.tolist(), values, strict=True))
        return CellPacing(
            channel=channel,
            earlier_pace=earlier_pace,
            actual=((self.treated - self._to_treated) * self.extra).sum(axis=0).tolist(),
            control=(self._to_treated * self.extra).sum(axis=0).tolist(),
            planned=None if self.planned is None else planned.sum(axis=0).tolist(),
            by_geo={geo: by_geo[geo] for geo in self.geos[shown].tolist()},
        )

    def findings(self) -> Iterator[Finding]:
        # The latest date's spend may simply be later than its response.
        if (silent := ~self.known)[: -1 if self.period_days == 1 else None].any():
            spans = date_spans(self.dates[silent], self.period_days)
            message = f"There is no spend at all for {spans}. Check the export."
            yield Finding(code="spend_missing", message=message)
        dates = self.known & self.treated.any(axis=0)
        if self.settled.any() and dates.sum() * self.period_days >= _LEAST_DAYS:
            whole = self._arm_finding(dates, _SO_FAR)
            if whole and whole.code in ("arms_swapped", "control_spend_moved"):
                yield whole
                return
        dates &= ~self.settled
        if dates.sum() * self.period_days < _LEAST_DAYS:
            return
        recent = dates & (self.dates > self.dates[dates][-1] - _RECENT_DAYS)
        found, lately = (
            self._arm_finding(dates, self._whole),
            self._arm_finding(recent, "In the last week"),
        )
        # A campaign that has stopped also falls behind its plan, and the cause says more.
        found = min(filter(None, (found, lately)), key=lambda e: e.code == "off_pace", default=None)
        yield from [found] if found else self._geo_findings(dates)

    def _total(self, weights: Floats, dates: Bools) -> tuple[float, float]:
        """A weighted sum of the change in spend, and how large chance alone could make it."""
        usual = weights[:, dates.argmax()] @ self.past
        error = float(forecast_error(usual, int(dates.sum()), self.period_days))
        return float((weights * self.extra)[:, dates].sum()), _BEYOND_CHANCE * error

    def _arm_finding(self, dates: Bools, when: str) -> Finding | None:
        gap, chance = self._total(self.treated - self._to_treated, dates)
        in_control, control_chance = self._total(self._to_treated, dates)
        planned = None if self.planned is None else float(self.planned[:, dates].sum())
        sign, slack = np.sign(planned or self.sign or 0), _OFF_PLAN * abs(planned or 0.0)
        against = "" if planned is None else f", against a planned {signed(planned)}"
        told = (
            f"{when}, spend in the treated geos changed by {signed(gap)} beside control{against}."
        )
        is_off = planned is not None and abs(gap - planned) > max(chance, slack)
        # With no plan and no kind of test, a change in control alone is all that shows a swap.
        is_reversed = gap * sign < 0 if sign else abs(gap + in_control) < _OFF_PLAN * abs(gap)
        if is_reversed and (abs(gap) > max(chance, slack) or (is_off and abs(gap) > 2 * slack)):
            message = f"The arms look swapped. {told} Check which geos got the change."
            return Finding(code="arms_swapped", message=message)
        if abs(in_control) > max(control_chance, slack or _OFF_PLAN * abs(gap)):
            message = (
                f"{when}, control's spend changed by {signed(in_control)}, scaled to the treated "
                f"geos{against} there. Check the campaign's locations, and any shared budget."
            )
            return Finding(code="control_spend_moved", message=message)
        is_late = planned is None and dates.sum() * self.period_days >= _RECENT_DAYS
        if (is_off and abs(gap) <= max(slack, chance)) or (is_late and abs(gap) <= chance / 2):
            state = "has not started" if when == _SO_FAR else "has stopped"
            message = f"The campaign change {state}, it seems. {told} Check that it is live."
            return Finding(code="not_started", message=message)
        if is_off and planned and dates.sum() * self.period_days > _LEAST_DAYS:
            message = (
                f"Spend is running at {percent(gap / planned)} of its plan. {told} Correct the "
                "campaign's daily budgets. To spread the difference over the days that are left, "
                "amend the plan as well."
            )
            return Finding(code="off_pace", message=message)
        return None

    def _geo_findings(self, dates: Bools) -> Iterator[Finding]:
        actual = self.extra[:, dates].sum(axis=1)
        if self.planned is None or dates.sum() * self.period_days <= _LEAST_DAYS:
            return
        planned = self.planned[:, dates].sum(axis=1)
        chance = _GEO_BEYOND_CHANCE * forecast_error(self.past, int(dates.sum()), self.period_days)
        bar = np.maximum(np.maximum(chance, np.abs(planned) / 2), _GEO_MATTERS * abs(planned.sum()))
        is_off = np.abs(actual - planned) > bar
        for code, geos, advice in (
            ("geos_off_plan", self.treated[:, dates].any(axis=1), "Check their budgets."),
            ("leak_into_control", self.control[:, dates].all(axis=1), "They should be unchanged."),
        ):
            rows = np.flatnonzero(is_off & geos)
            told = (
                f"{str(self.geos[row])!r} by {signed(actual[row])} (planned {amount(planned[row])})"
                for row in rows[np.argsort(-np.abs(actual - planned)[rows], kind="stable")]
            )
            if len(rows):
                message = f"{self._whole}, spend changed in {listing(told)}. {advice}"
                yield Finding(code=code, message=message)


def _outages(panel: Panel, test: Experiment, before: Bools, during: Bools) -> Iterator[Finding]:
    """Only runs of zeros, since a mere drop could be the effect."""
    if not (during.any() and before.any()):
        return
    geos = test.assignment.geos
    values = panel.values_of("response", geos)
    columns = (before | during) & ~np.isnan(values).all(axis=0)
    values, first = np.nan_to_num(values[:, columns]), int((before & columns).sum())
    if not 0 < first < values.shape[1]:
        return
    found, _ = find_outages(
        geos, "response", panel.dates[columns], values, first, panel.period_days
    )
    week = np.abs(values[:, first:]).sum(axis=0).mean() * 7 / panel.period_days
    if lost := [e for e in found if e.kind == "zero" and e.matters and e.expected > _LOST * week]:
        message = (
            f"The response is zero or missing in {quoted(dict.fromkeys(e.geo for e in lost))} from "
            f"{min(each.start for each in lost)}. Check the tracking, and the export."
        )
        yield Finding(code="outage", message=message)
