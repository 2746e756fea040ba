"""A design scored on the weeks that followed it."""

import datetime as dt

import numpy as np

from supergeo_core.arrays import Floats
from supergeo_core.assignment import Randomization, randomize
from supergeo_core.cores import one_blas_thread
from supergeo_core.design import Design, side_differences
from supergeo_core.errors import IncompleteDataError
from supergeo_core.evaluation.holdout import holdout_after
from supergeo_core.panel import Panel
from supergeo_core.results import Finding, Record
from supergeo_core.solver import Pairing

_DRAWS = 2_000


class Backtest(Record):
    """How far off a readout would have been, on days on which nothing was tested.

    Each error is the root mean square, over assignments, of the estimated incremental response,
    as a share of the treated arm's response. An error of 0.01 means that no lift typically reads
    as 1% either way.

    Attributes:
        start: The first date scored.
        end: The last date scored.
        error: The error of the default analysis.
        empirical_error: That of the design with an unrestricted draw and the empirical estimator.
        pairs_error: The same for optimal matched pairs.
        findings: Its notes and warnings.
    """

    start: dt.date
    end: dt.date
    error: float
    empirical_error: float
    pairs_error: float
    findings: tuple[Finding, ...] = ()


@one_blas_thread()
def backtest(panel: Panel, design: Design) -> Backtest:
    """Score a design on the `test_days` after its pretest, which should hold no real test.

    Args:
        panel: The data, through those days.
        design: The design to score.

    Returns:
        The errors that a readout would have made on those days, beside those of matched pairs.

    Example:
        >>> import supergeo_core as sg
        >>> panel = sg.synthetic_panel(geos=24)
        >>> config = sg.DesignConfig(pretest_end="2024-12-29", effort="quick")
        >>> design = sg.find_design(panel, config)
        >>> score = sg.backtest(panel, design)
        >>> str(score.start), score.error < 0.05
        ('2024-12-30', True)
    """
    config = design.config
    due = design.pretest_end + dt.timedelta(days=config.test_days)
    if due >= panel.end + dt.timedelta(days=panel.period_days):
        raise IncompleteDataError(
            f"The backtest needs data up to {due}, and it ends on {panel.end}. "
            "Run it again once those dates are there."
        )
    after = holdout_after(
        panel, design.geos, design.pretest_end, config.test_days, config.exclude_dates
    )
    misses = after.shares - (0.0 if design.baseline is None else np.array(design.baseline))
    assignment = randomize(design, config.seed)
    error = _free_error(design.pairing, misses)
    if assignment.is_rerandomized:
        contrast = Randomization.of(assignment).contrast(draws=_DRAWS, seed=config.seed)
        gaps = contrast.distribution.statistics(contrast.units(misses))
        arm = contrast.first_share(np.abs(design.baseline or 0.0))
        error = float(np.sqrt(np.mean(np.square(gaps))) / arm)
    return Backtest(
        start=after.start,
        end=after.end,
        error=error,
        empirical_error=_free_error(design.pairing, after.shares),
        pairs_error=_free_error(design.matched_pairs, after.shares),
        findings=after.findings,
    )


def _free_error(pairing: Pairing, shares: Floats) -> float:
    """Under an unrestricted draw within pairs."""
    return float(np.linalg.norm(2 * side_differences(pairing, shares)))
