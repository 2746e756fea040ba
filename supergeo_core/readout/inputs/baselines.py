"""Each measure's counterfactual share per geo, forecast from the data before the test.

Anything that is fixed before the first treated day keeps the permutation test exact, so the
baselines may be newer than the freeze.
"""

import datetime as dt
from dataclasses import dataclass, field, replace

import numpy as np

from supergeo_core.arrays import Dates, Floats
from supergeo_core.assignment import BaselineRule
from supergeo_core.experiment import DatesRead
from supergeo_core.forecast import (
    History,
    forecast_shares,
    forecast_weeks,
    usual_daily_spend,
    weekly_history,
)
from supergeo_core.formatting import listing, quoted
from supergeo_core.panel import date_spans, find_outages
from supergeo_core.readout.figures import BaselineValues
from supergeo_core.readout.inputs.period import Period
from supergeo_core.results import Finding

_RECENT_DAYS = 28
# The design's forecast stands unless the data at hand reaches back about as far as it did.
_ENOUGH = 0.9


@dataclass(eq=False)
class Baselines:
    """`shares` of each measure's total, and `usual_spend` per row of data, are per geo."""

    rule: BaselineRule
    shares: dict[str, Floats] = field(default_factory=dict)
    usual_spend: Floats | None = None
    through: dt.date | None = None
    findings: list[Finding] = field(default_factory=list)

    def record(self, geos: tuple[str, ...]) -> BaselineValues | None:
        if not self.shares:
            return None
        return BaselineValues(
            rule=self.rule,
            through=self.through,
            geos=geos,
            shares={name: tuple(values) for name, values in self.shares.items()},
            usual_spend=None if self.usual_spend is None else tuple(self.usual_spend),
        )


def make_baselines(period: Period) -> Baselines:
    """No shares at all if the response has none."""
    assignment, read = period.population.assignment, period.population.read
    design, rule = assignment.design, period.experiment.baseline_rule
    made = Baselines(rule, through=design.pretest_end if design else None)
    frozen = None
    if assignment.baseline is not None and (kept := np.array(assignment.baseline)[read]).sum() > 0:
        frozen = kept / kept.sum()
    if rule == "frozen":
        if frozen is not None:
            made.shares = dict.fromkeys(period.values, frozen)
        return made

    end = _last_clean_day(period, made)
    weeks = -(-period.timeline.planned_dates * period.period_days // 7)
    history, _ = _history(period, "response", end)[0].for_forecast()
    response = frozen
    has_news = design is None or end > design.pretest_end
    if frozen is None or has_news:
        if len(history) >= _weeks_needed(period):
            response, made.through = forecast_shares(history, weeks).shares, end
            made.findings += [*_history(period, "response", end)[1], *_late(period, end)]
        elif frozen is not None:
            made.findings.append(_short(len(history)))
    if response is None:
        return made
    made.shares = dict.fromkeys(period.values, response)
    borrowed = []
    for name in period.kpis:
        own, _ = _history(period, name, end)[0].for_forecast()
        if len(own):
            made.shares[name] = forecast_shares(own, weeks).shares
        else:
            borrowed.append(name)
    if "spend" in period.values:
        if len(spend := _history(period, "spend", end)[0]):
            made.usual_spend = usual_daily_spend(spend) * period.period_days
        elif period.values["spend"][~period.timeline.exposed].any():
            borrowed.append("spend")
    if borrowed:
        message = (
            f"There is no history to forecast {quoted(borrowed)} from, so the response's baseline "
            "stands in and intervals may be wide. Supply the weeks before the test."
        )
        made.findings.append(Finding(code="baseline_borrowed", message=message))
    return made


def dates_to_weigh(period: Period, baselines: Baselines) -> DatesRead:
    """Those of the finished test, with a forecast of each week if the baseline is up to date."""
    timeline, forecast = period.timeline, None
    end = timeline.first_row - dt.timedelta(days=period.period_days)
    is_current = baselines.through is not None and baselines.through >= end
    if baselines.rule == "fresh" and is_current and len(period.earlier_dates):
        history, _ = _history(period, "response", end)[0].for_forecast()
        if len(history) >= _weeks_needed(period):
            forecast = forecast_weeks(history, -(-len(timeline.included) * period.period_days // 7))
    return DatesRead(timeline.rows, timeline.included, period.period_days, forecast)


def _weeks_needed(period: Period) -> float:
    design = period.population.assignment.design
    return max(1, _ENOUGH * (design.history_weeks or len(design.history.weeks)) if design else 1)


def mended_past(period: Period, measure: str) -> tuple[Dates, Floats, list[Finding]]:
    """The history, with zeros that lately came and went replaced by what was expected."""
    if measure not in period.mended:
        period.mended[measure] = _mended(period, measure)
    dates, values, findings = period.mended[measure]
    return dates, values, [*findings]


def _mended(period: Period, measure: str) -> tuple[Dates, Floats, list[Finding]]:
    dates, values = period.past(measure)
    first = int(np.searchsorted(dates, period.dates[0] - _RECENT_DAYS))
    if measure == "spend" or first == len(dates):
        return dates, values, []
    geos, cells = period.population.geos, period.history[measure]
    sign = -1.0 if values.sum() < 0 else 1.0
    outages, expected = find_outages(geos, measure, dates, sign * values, first, period.period_days)
    mended = []
    values = values.copy() if outages else values
    for each in outages:
        row = geos.index(each.geo)
        # Zeros that run up to the test may be a closure. Absent rows there are late.
        if each.kind == "zero" and each.matters and (values[row, -1] or np.isnan(cells[row, -1])):
            run = (dates >= np.datetime64(each.start)) & (dates <= np.datetime64(each.end))
            values[row, run] = sign * expected[row, run[first:]]
            mended.append(replace(each, expected=sign * each.expected))
    if not mended:
        return dates, values, []
    message = (
        f"Before the test, {listing(mended, 3)}. The baseline uses the expected values there. "
        "Supply the true ones if you have them."
    )
    return dates, values, [Finding(code="history_mended", message=message)]


def _history(period: Period, measure: str, end: dt.date) -> tuple[History, list[Finding]]:
    dates, values, findings = mended_past(period, measure)
    known = dates <= np.datetime64(end)
    if not known.any():
        return History(dates[:0], np.zeros(0, dtype=np.int64), values[:, :0]), []
    return weekly_history(dates[known], values[:, known], end, period.period_days), findings


def _last_clean_day(period: Period, made: Baselines) -> dt.date:
    """The date of the row before the test, unless the change in spend had begun by then."""
    end = period.timeline.first_row - dt.timedelta(days=period.period_days)
    design = period.population.assignment.design
    if design is None or end <= design.pretest_end or "spend" not in period.values:
        return end
    dates, spend = period.past("spend")
    waiting = dates > np.datetime64(design.pretest_end)
    if waiting.all() or not waiting.any():
        return end
    treated, timeline = period.population.treated, period.timeline
    usual = spend[:, ~waiting][:, -_RECENT_DAYS // period.period_days :].mean(axis=1)

    def change(cells: Floats) -> float:
        level = cells.mean(axis=1)
        growth = level[~treated].sum() / usual[~treated].sum() if usual[~treated].any() else 1.0
        return float(level[treated].sum() - growth * usual[treated].sum())

    during = change(period.values["spend"][:, timeline.spending & ~timeline.swapped])
    before = change(spend[:, waiting][:, -7 // period.period_days :])
    if before * during <= 0.5 * during**2 or abs(before) < 0.1 * usual[treated].sum():
        return end
    message = (
        "The treated geos' spend had already changed in the week before test_start, so the "
        f"baselines use nothing after the design's {design.pretest_end}. If the test began "
        "earlier, correct test_start."
    )
    made.findings.append(Finding(code="started_early", message=message))
    return design.pretest_end


def _late(period: Period, end: dt.date) -> list[Finding]:
    missing = period.missing_dates[period.missing_dates >= np.datetime64(end) - _RECENT_DAYS]
    if not len(missing):
        return []
    message = (
        f"The baseline is forecast without {date_spans(missing, period.period_days)}, which the "
        "data lacks. The result will move a little once those dates are supplied."
    )
    return [Finding(code="history_incomplete", message=message)]


def _short(weeks: int) -> Finding:
    message = (
        f"The data has only {weeks} weeks before the test, so the design's older forecast is the "
        "baseline. With the design's history and the weeks since, the interval would be narrower."
    )
    return Finding(code="baseline_not_refreshed", message=message)
