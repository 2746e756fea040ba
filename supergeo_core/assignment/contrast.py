"""Two arms of an assignment, in the form that every randomized test takes."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from supergeo_core.arrays import Bools, Floats, Ints
from supergeo_core.assignment.rerandomizations import rerandomize_pairs, sample_pairs
from supergeo_core.assignment.result import Assignment
from supergeo_core.design import CONTROL
from supergeo_core.errors import DataError
from supergeo_core.formatting import quoted
from supergeo_core.inference import (
    ArmRerandomizations,
    PairRerandomizations,
    RandomizationDistribution,
)


@dataclass(frozen=True, eq=False)
class Contrast:
    """Each geo adds its value, times its `sign`, to a unit: its pair, or else itself."""

    first: Bools
    second: Bools
    unit: Ints
    sign: Floats
    labels: tuple[int | str, ...]
    distribution: RandomizationDistribution

    @classmethod
    def of(cls, distribution: ArmRerandomizations, geos: Sequence[str]) -> Self:
        unit, sign = np.arange(len(geos)), np.ones(len(geos))
        return cls(
            distribution.first[0], distribution.second[0], unit, sign, tuple(geos), distribution
        )

    @property
    def paired(self) -> bool:
        return isinstance(self.distribution, PairRerandomizations)

    def units(self, values: Floats, *, signed: bool = True) -> Floats:
        """`values` has geos on its last axis, and the result has units there."""
        sums = np.zeros((len(self.labels), *values.shape[:-1]))
        np.add.at(sums, self.unit, (values * self.sign if signed else values).T)
        return sums.T

    def rerandomized(self, rows: slice) -> Bools:
        """Who would be in the first arm under these rows of the reference."""
        first: Bools = self.distribution.weights(rows)[:, self.unit] * self.sign > 0
        return first

    def with_fewer_draws(self, draws: int) -> Self:
        distribution = self.distribution
        if not isinstance(distribution, PairRerandomizations) or distribution.enumerated:
            return self
        return replace(
            self,
            distribution=PairRerandomizations(distribution.switched[: draws + 1], enumerated=False),
        )


def contrast_of(
    assignment: Assignment,
    read: Bools | None = None,
    *,
    arms: tuple[str, str] | None = None,
    sizes: Floats | None = None,
    draws: int | None = None,
    seed: int = 0,
    always_sample: bool = False,
) -> Contrast:
    """The first cell against control, or two other `arms`, over the randomized geos in `read`.

    `sizes` of those geos scale arms of unequal size; the default is the frozen baseline.
    """
    assignment = assignment.randomized
    geos = np.ones(len(assignment.geos), dtype=bool) if read is None else read
    splits = assignment.splits
    if splits is None:
        return _pairs(assignment, geos, draws, seed, always_sample)
    drawn = assignment.drawn or 0
    order = np.r_[drawn, np.delete(np.arange(len(splits)), drawn)]
    first, second = (
        splits.members(arm)[np.ix_(order, geos)] for arm in arms or (assignment.cells[0], CONTROL)
    )
    sizes = np.abs(np.array(assignment.baseline)[geos] if sizes is None else sizes)
    if not (first[0] @ sizes > 0 and second[0] @ sizes > 0):
        raise DataError("An arm has no geo with a response left to read. Exclude fewer geos.")
    return Contrast.of(
        ArmRerandomizations(first, second, sizes), np.array(assignment.geos)[geos].tolist()
    )


def _pairs(
    assignment: Assignment, geos: Bools, draws: int | None, seed: int, always_sample: bool
) -> Contrast:
    """The coins of pairs that are not read still count for the balance rule."""
    treated_geos, control_geos = assignment.arm_sums(np.ones(len(assignment.geos)))
    if (one_armed := treated_geos * control_geos == 0).any():
        labels = np.array(assignment.pair_labels)[one_armed].astype(str)
        raise DataError(f"Each pair needs a treated and a control geo. Mend {quoted(labels)}.")
    kept, unit = np.unique(
        np.unique(assignment.pair, return_inverse=True)[1][geos], return_inverse=True
    )
    rule = assignment.balance
    pairs = len(kept) if rule is None else assignment.pairs
    if always_sample and draws:
        distribution = sample_pairs(pairs, rule, draws, seed)
    else:
        distribution = rerandomize_pairs(pairs, rule, draws, seed)
    if pairs > len(kept):
        distribution = PairRerandomizations(distribution.switched[:, kept], distribution.enumerated)
    treated = np.array(assignment.treated)[geos]
    names = assignment.pair_labels
    return Contrast(
        treated,
        ~treated,
        unit,
        np.where(treated, 1.0, -1.0),
        tuple(names[k] for k in kept),
        distribution,
    )
