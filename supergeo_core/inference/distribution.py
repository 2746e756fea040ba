"""Randomization distributions: the assignments that a test compares with the observed one."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from supergeo_core.arrays import Bools, Floats

_BATCH_CELLS = 1 << 20


class RandomizationDistribution(ABC):
    """A row of weights per assignment, over units: pairs, or geos. Row 0 is the observed one.

    An assignment's statistic is its weighted sum of the units' values, which lie on the last axis.
    """

    enumerated: bool

    @property
    @abstractmethod
    def shape(self) -> tuple[int, int]: ...

    @abstractmethod
    def weights(self, rows: slice) -> Floats:
        """A new array."""

    @property
    @abstractmethod
    def least_p_value(self) -> float:
        """The share of rows that no effect, however large, could tell from the observed one."""

    def __len__(self) -> int:
        return self.shape[0]

    def observed(self, values: Floats) -> Floats:
        """Each unit's part of the observed statistic."""
        parts: Floats = values * self.weights(slice(1))[0]
        return parts

    def sums(self, values: Floats) -> Floats:
        """Half of what each row's statistic falls short of the observed one."""
        step = max(1, _BATCH_CELLS // self.shape[1])
        sums = np.empty((*values.shape[:-1], len(self)))
        for start in range(0, len(self), step):
            batch = slice(start, start + step)
            sums[..., batch] = values @ self._shortfall(batch).T
        return sums

    def statistics(self, values: Floats) -> Floats:
        statistics: Floats = self.observed(values).sum(-1, keepdims=True) - 2 * self.sums(values)
        return statistics

    def _shortfall(self, rows: slice) -> Floats:
        shortfall = self.weights(rows)
        np.subtract(self.weights(slice(1)), shortfall, out=shortfall)
        shortfall *= 0.5
        return shortfall


@dataclass(frozen=True, eq=False)
class PairRerandomizations(RandomizationDistribution):
    """Rerandomizations within pairs. Where `switched`, a pair's arms swap and its weight is -1.

    A mirror image is exactly as extreme as its original, so an enumeration holds one of each.
    """

    switched: Bools
    enumerated: bool

    @property
    def shape(self) -> tuple[int, int]:
        return self.switched.shape[0], self.switched.shape[1]

    def weights(self, rows: slice) -> Floats:
        return 1.0 - 2.0 * self._shortfall(rows)

    @property
    def least_p_value(self) -> float:
        return float((self.switched == self.switched[:, :1]).all(axis=1).mean())

    def _shortfall(self, rows: slice) -> Floats:
        return self.switched[rows].astype(np.float64)


@dataclass(frozen=True, eq=False)
class ArmRerandomizations(RandomizationDistribution):
    """Rerandomizations into two arms of any size, each weighted by one over its geos' `sizes`.

    The observed `first` arm has weights of 1, so a statistic is in that arm's units.
    """

    first: Bools
    second: Bools
    sizes: Floats
    enumerated: bool = True

    @property
    def shape(self) -> tuple[int, int]:
        return self.first.shape[0], self.first.shape[1]

    def weights(self, rows: slice) -> Floats:
        weights: Floats = self.first[rows] * self._scales[0, rows, None]
        weights -= self.second[rows] * self._scales[1, rows, None]
        return weights

    @cached_property
    def _scales(self) -> Floats:
        """For each arm and assignment, the observed first arm's size over that arm's."""
        size = np.array(
            [np.einsum("rg,g->r", arm, self.sizes) for arm in (self.first, self.second)]
        )
        scales: Floats = np.divide(size[0, 0], size, out=np.zeros(size.shape), where=size > 0)
        return scales

    @property
    def least_p_value(self) -> float:
        same = (self.first == self.first[0]) & (self.second == self.second[0])
        mirrored = (self.first == self.second[0]) & (self.second == self.first[0])
        return float((same.all(axis=1) | mirrored.all(axis=1)).mean())


@dataclass(frozen=True, eq=False)
class Mixture(RandomizationDistribution):
    """A weighted sum of statistics over the same assignments."""

    parts: tuple[RandomizationDistribution, ...]
    factors: tuple[float, ...]
    enumerated: bool = True

    @property
    def shape(self) -> tuple[int, int]:
        return self.parts[0].shape

    def weights(self, rows: slice) -> Floats:
        weights: Floats = np.tensordot(self.factors, [each.weights(rows) for each in self.parts], 1)
        return weights

    @property
    def least_p_value(self) -> float:
        return min(each.least_p_value for each in self.parts)


@dataclass(frozen=True, eq=False)
class Restored(RandomizationDistribution):
    """A distribution corrected for the noise that is lost when estimated effects are subtracted.

    Each assignment's statistic is scaled up to the variance that it would have had.
    """

    inner: RandomizationDistribution
    factors: Floats
    enumerated: bool = True

    @classmethod
    def of(
        cls,
        inner: RandomizationDistribution,
        removed: Floats,
        estimators: Floats,
        variances: Floats,
    ) -> Self:
        """The values have lost `removed[k]` times the dot product of `estimators[k]` with them."""
        whole = inner.weights(slice(None))
        left = np.square(whole - whole @ removed.T @ estimators) @ variances
        ratios = np.divide(np.square(whole) @ variances, left, np.ones(len(left)), where=left > 0)
        return cls(inner, np.sqrt(ratios / ratios[0]))

    @property
    def shape(self) -> tuple[int, int]:
        return self.inner.shape

    def weights(self, rows: slice) -> Floats:
        return self.inner.weights(rows) * self.factors[rows, None]

    @property
    def least_p_value(self) -> float:
        return self.inner.least_p_value
