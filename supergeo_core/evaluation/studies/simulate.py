"""One design's heavy-up test, run under many assignments at once."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from supergeo_core.arrays import Bools, Floats
from supergeo_core.assignment import BalanceRule, draw_signs
from supergeo_core.design import side_differences, side_sums
from supergeo_core.evaluation.studies.result import Score
from supergeo_core.experiment import Estimator
from supergeo_core.inference import (
    ROUNDING,
    clip,
    least_count,
    studentized,
    t_threshold,
    trimmed_match,
)
from supergeo_core.solver import Pairing

_BATCH = 500
_TEST_DRAWS = 999


@dataclass(frozen=True, eq=False)
class Trial:
    """A design, and each geo's totals over the test window had there been no test."""

    pairing: Pairing
    response: Floats
    spend: Floats
    iroas: Floats
    budget: float
    baseline: Floats | None = None
    rule: BalanceRule | None = None

    @property
    def true_iroas(self) -> float:
        return float(self.iroas @ self.spend / self.spend.sum())

    def differences(self, signs: Floats, adjusted: bool = False) -> tuple[Floats, Floats]:
        """Treated minus control response and spend, with a row per row of `signs`."""
        plus, minus = side_sums(self.pairing, np.stack([self.spend, self.iroas * self.spend], 1))
        added, gained = (np.where(signs > 0, plus[:, i], minus[:, i]) for i in range(2))
        rate = self.budget / added.sum(axis=1, keepdims=True)
        y = signs * side_differences(self.pairing, self.response) + rate * gained
        x = signs * (plus[:, 0] - minus[:, 0]) + rate * added
        if adjusted and self.baseline is not None:
            tilt = signs * side_differences(self.pairing, self.baseline / self.baseline.sum())
            y -= tilt * (self.response.sum() + rate * gained.sum(axis=1, keepdims=True))
            x -= tilt * (self.spend.sum() + self.budget)
        return y, x


@dataclass(frozen=True, eq=False)
class Outcomes:
    """For each assignment, the estimate's error and whether each test accepts the true iROAS."""

    errors: Floats
    covered: Bools
    t_covered: Bools


def simulate(
    trial: Trial, estimator: Estimator, assignments: int, confidence: float, seed: Sequence[int]
) -> Outcomes:
    """The same seed gives every estimator the same assignments."""
    rng = np.random.default_rng(seed)
    pairs, truth = trial.pairing.pairs, trial.true_iroas
    batches = []
    for done in range(0, assignments, _BATCH):
        signs = draw_signs(pairs, _BATCH, rng, trial.rule)[: assignments - done]
        y, x = trial.differences(signs, adjusted=estimator == "adjusted")
        e = y - truth * x
        if estimator == "trimmed":
            fits = [trimmed_match(*row) for row in zip(y, x, strict=True)]
            estimates = np.array([fit.estimate for fit in fits])
            per_tail = np.array([fit.per_tail for fit in fits])
        else:
            estimates, per_tail = y.sum(axis=1) / x.sum(axis=1), np.zeros(len(y), dtype=np.int64)
        # One pair has no threshold, and an unbounded interval.
        t_rejects = studentized(e, per_tail) > t_threshold(confidence, pairs - 2 * per_tail)
        others = draw_signs(pairs, _TEST_DRAWS, rng, trial.rule)
        if estimator == "trimmed":
            # The interval reaches from what its test accepts to the estimate.
            between = clip(e).sum(axis=1) * x.sum(axis=1) * (estimates - truth) < 0
            covered = between | _accepts(clip(e), signs, others, confidence)
        else:
            covered = _accepts(e, signs, others, confidence)
        batches.append(Outcomes(estimates - truth, covered, ~t_rejects))
    return pooled(batches)


def _accepts(e: Floats, signs: Floats, others: Floats, confidence: float) -> Bools:
    """The permutation test of each row of residuals against the assignments `others`."""
    reach = np.abs(e.sum(axis=1)) - ROUNDING * np.abs(e).sum(axis=1)
    extreme = np.count_nonzero(np.abs(others @ (signs * e).T) >= reach, axis=0)
    accepted: Bools = 1 + extreme >= least_count(confidence, 1 + len(others))
    return accepted


def pooled(parts: Sequence[Outcomes]) -> Outcomes:
    return Outcomes(
        np.concatenate([part.errors for part in parts]),
        np.concatenate([part.covered for part in parts]),
        np.concatenate([part.t_covered for part in parts]),
    )


def score(outcomes: Outcomes) -> Score:
    errors = outcomes.errors
    return Score(
        assignments=len(errors),
        rmse=math.sqrt(errors @ errors / len(errors)),
        bias=errors.mean(),
        bias_error=errors.std() / math.sqrt(len(errors)),
        coverage=outcomes.covered.mean(),
        t_coverage=outcomes.t_covered.mean(),
    )
