"""A design scored on the weeks that followed it."""

import datetime as dt

from supergeo_core.assignment import draw_flips, randomize
from supergeo_core.design import Design, side_differences
from supergeo_core.errors import IncompleteDataError
from supergeo_core.evaluation.residuals import pair_gaps, rms_error, stretch_after
from supergeo_core.panel import Panel
from supergeo_core.results import Finding, Record

_DRAWS = 2_000


class Backtest(Record):
    """Errors of the estimated incremental response, as shares of half the period's response.

    Each is a root mean square over assignments. `error` is that of the default analysis, adjusted
    and under the design's rerandomisation. `empirical_error` is the design's with fair coins and
    the empirical estimator, and `pairs_error` the same for optimal matched pairs.
    """

    start: dt.date
    end: dt.date
    error: float
    empirical_error: float
    pairs_error: float
    findings: tuple[Finding, ...] = ()


def backtest(panel: Panel, design: Design) -> Backtest:
    """Score a design on the `test_days` after its pretest, which should hold no real test."""
    config = design.config
    due = design.pretest_end + dt.timedelta(days=config.test_days)
    if due >= panel.end + dt.timedelta(days=panel.period_days):
        raise IncompleteDataError(
            f"The backtest needs data up to {due}, and it ends on {panel.end}. "
            "Run it again once those dates are there."
        )
    after = stretch_after(
        panel, design.geos, design.pretest_end, config.test_days, config.exclude_dates
    )
    assignment = randomize(design, config.seed)
    rule = assignment.balance
    allowed = None if rule is None else draw_flips(design.pairs, rule, _DRAWS, config.seed)
    return Backtest(
        start=after.start,
        end=after.end,
        error=rms_error(pair_gaps(assignment, after.shares), allowed),
        empirical_error=rms_error(pair_gaps(assignment, after.shares, adjusted=False)),
        pairs_error=rms_error(2 * side_differences(design.matched_pairs, after.shares)),
        findings=after.findings,
    )
