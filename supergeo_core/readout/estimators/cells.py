"""Several cells against one control, and against each other.

A rerandomization moves the other cells' geos too, so their estimated effects are taken out first.
That is why these comparisons are approximate, while the test that no cell did anything is exact.
"""

import itertools
import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from supergeo_core.arrays import Bools, Floats
from supergeo_core.assignment import Contrast
from supergeo_core.design import CONTROL
from supergeo_core.inference import ROUNDING, Mixture, Restored, invert
from supergeo_core.readout.estimators.effects import Measure, interval
from supergeo_core.readout.estimators.overlap import VARIANCE_POWER
from supergeo_core.readout.figures import Comparison, Interval, SpendSummary
from supergeo_core.results import Finding

# Below this share of its geos' summed changes, a cell's change in spend is noise.
_DELIBERATE = 0.7


@dataclass(frozen=True, eq=False)
class Cells:
    """A test's treatments: here just one. `arms`, `sizes` and `spend` are per geo.

    That spend is beyond the usual, and lies where and when it takes effect.
    """

    names: tuple[str, ...]
    arms: np.ndarray
    sizes: Floats
    spend: Floats | None
    contrast: Callable[[str, str], Contrast]

    @property
    def pairs(self) -> list[tuple[str, str]]:
        """Each cell against control, and then against each earlier cell."""
        between = [(later, earlier) for earlier, later in itertools.combinations(self.names, 2)]
        return [*((cell, CONTROL) for cell in self.names), *between]

    def isolated(self, measure: Measure, cell: str, versus: str) -> Measure:
        """The measure as if every other arm had been treated like `versus`."""
        return measure

    def comparisons(
        self, response: Measure, spent: Mapping[tuple[str, str], SpendSummary]
    ) -> tuple[Comparison, ...]:
        return ()

    def joint_p_value(self, response: Measure) -> float | None:
        """The exact test that no cell did anything."""
        return None

    def findings(self, by_cell: Iterable[tuple[str, Finding]]) -> list[Finding]:
        return [finding for _, finding in by_cell]


class SeveralCells(Cells):
    def findings(self, by_cell: Iterable[tuple[str, Finding]]) -> list[Finding]:
        message = (
            "With several cells, only the test that no cell did anything is exact. Each comparison "
            "first takes out the other cells' estimated effects, so its interval is approximate."
        )
        named = (finding.about(f"Cell {cell!r}") for cell, finding in by_cell)
        return [*named, Finding(code="cells_approximate", level="note", message=message)]

    def isolated(self, measure: Measure, cell: str, versus: str) -> Measure:
        shares = self.sizes if measure.shares is None else measure.shares
        contrast, measure = self.contrast(cell, versus), self._unmixed(measure, (cell, versus))
        others = [name for name in (*self.names, CONTROL) if name not in (cell, versus)]
        distribution = Restored.of(
            contrast.distribution,
            np.array([self.sizes * (self.arms == name) for name in others]),
            np.array([self._mean(name) - self._mean(versus) for name in others]),
            self.sizes**VARIANCE_POWER,
        )
        return replace(
            measure,
            contrast=replace(contrast, distribution=distribution),
            values=self._levelled(measure.values, shares, cell, versus),
            exposures=tuple(
                replace(each, spend=self._levelled(each.spend, self.sizes, cell, versus))
                for each in measure.exposures
            ),
        )

    def _unmixed(self, measure: Measure, kept: tuple[str, str]) -> Measure:
        """Without what the other cells' spend returns in any geo, each at its own iROAS."""
        if not (measure.exposures and (sent_by := measure.exposures[0].sent_by)):
            return measure
        sent = {name: sent_by(self.arms == name) for name in self.names}
        moved = [name for name in self.names if self._moved(self.arms == name)]
        if not (others := [name for name in moved if name not in kept]):
            return measure
        gaps = np.array([self._mean(name) - self._mean(CONTROL) for name in moved])
        spent = gaps @ np.transpose([measure.totals(sent[name]) for name in moved])
        returns = np.linalg.lstsq(spent, gaps @ measure.totals(measure.values), rcond=None)[0]
        removed = sum(returns[moved.index(name)] * sent[name] for name in others)
        exposures = tuple(
            replace(each, spend=each.spend - each.sent_by(np.isin(self.arms, others)))
            for each in measure.exposures
            if each.sent_by
        )
        return replace(measure, values=measure.values - removed, exposures=exposures)

    def _mean(self, arm: str) -> Floats:
        """The weights that give an arm's total per unit of its size."""
        inside = self.arms == arm
        weights: Floats = inside / (self.sizes[inside].sum() or np.inf)
        return weights

    def _levelled(self, values: Floats, shares: Floats, cell: str, versus: str) -> Floats:
        values = values.copy()

        def level(cells: Floats, arm: Bools) -> Floats:
            by_date: Floats = cells[arm].sum(axis=0) / (shares[arm].sum() or np.inf)
            return by_date

        control = self.arms == CONTROL
        for other in (self.arms == name for name in self.names if name not in (cell, versus)):
            # An effect follows the change in spend, where there is one.
            if self.spend is not None and self._moved(other):
                moved = (level(self.spend, other) - level(self.spend, control)).sum()
                gap = (level(values, other) - level(values, control)).sum()
                values[other] -= gap / (moved or np.inf) * self.spend[other]
        for other in (
            self.arms == name for name in (*self.names, CONTROL) if name not in (cell, versus)
        ):
            gap = level(values, other) - level(values, self.arms == versus)
            values[other] -= np.outer(shares[other], gap)
        return values

    def _moved(self, arm: Bools) -> bool:
        change = np.zeros(1) if self.spend is None else self.spend[arm].sum(axis=1)
        return bool(abs(change.sum()) > _DELIBERATE * np.abs(change).sum())

    def comparisons(
        self, response: Measure, spent: Mapping[tuple[str, str], SpendSummary]
    ) -> tuple[Comparison, ...]:
        effects = {p: self.isolated(response, *p).fit().over(spent.get(p)) for p in self.pairs}
        returns = {c: each.per_spend for (c, v), each in effects.items() if v == CONTROL}
        adjusted = holm([each.p_value for each in effects.values()])
        return tuple(
            Comparison(
                cell=cell,
                versus=versus,
                effect=effect,
                iroas_difference=self._difference(response, cell, versus, returns),
                spend=spent.get((cell, versus)) if versus == CONTROL else None,
                adjusted_p_value=p_value,
                exact=False,
            )
            for ((cell, versus), effect), p_value in zip(effects.items(), adjusted, strict=True)
        )

    def _difference(
        self, response: Measure, cell: str, versus: str, returns: dict[str, Interval | None]
    ) -> Interval | None:
        """Each cell's gap to control per unit of its own spend, so that unequal budgets compare."""
        own, other = returns[cell], returns.get(versus)
        if not (own and other and own.bounded and other.bounded) or self.spend is None:
            return None
        if response.config.sequential:
            return None
        extra, residual = response.totals(self.spend), response.totals(response.values)
        for name, found in returns.items():
            rate = other if name == cell else found
            residual -= (rate.estimate if rate else 0.0) * extra * (self.arms == name)
        pair = [self.contrast(name, CONTROL).distribution for name in (cell, versus)]
        changes = [each.observed(response.gaps(extra)).sum() for each in pair]
        mixture = Mixture(tuple(pair), (1 / changes[0], -1 / changes[1]))
        x = response.gaps(extra * (self.arms == cell))
        fitted = [name for name, found in returns.items() if found and name != cell]
        removed = [extra * np.isin(self.arms, [n, cell] if n == versus else n) for n in fitted]
        gaps = np.array([self._mean(name) - self._mean(CONTROL) for name in fitted])
        estimators = gaps / (gaps @ extra)[:, None]
        distribution = Restored.of(
            mixture, np.array(removed), estimators, self.sizes**VARIANCE_POWER
        )
        ratio = invert(response.gaps(residual), x, response.config.confidence, distribution)
        gap = own.estimate - other.estimate
        below, above = ratio.estimate - ratio.low, ratio.high - ratio.estimate
        if math.isinf(below + above):
            # One geo that fills most of a cell does this. The two intervals still bound the gap.
            below = math.hypot(own.estimate - own.low, other.high - other.estimate)
            above = math.hypot(own.high - own.estimate, other.estimate - other.low)
        return interval(gap, gap - below, gap + above)

    def joint_p_value(self, response: Measure) -> float | None:
        """By the largest of the cells' standardised gaps to control."""
        if response.config.sequential:
            return None
        gaps = response.gaps(response.totals(response.values))
        # A scale that depended on the observed arms would cancel here, so the test is exact.
        each = np.array(
            [self.contrast(n, CONTROL).distribution.statistics(gaps) for n in self.names]
        )
        largest = np.abs(each / np.maximum(each.std(axis=1, keepdims=True), 1e-300)).max(axis=0)
        return float(np.mean(largest >= largest[0] * (1 - ROUNDING)))


def holm(p_values: list[float]) -> list[float]:
    order = np.argsort(p_values, kind="stable")
    raised = np.maximum.accumulate(np.array(p_values)[order] * np.arange(len(order), 0, -1))
    adjusted: list[float] = np.minimum(raised, 1.0)[np.argsort(order)].tolist()
    return adjusted
