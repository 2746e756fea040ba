"""Runs the compiled annealer on a cooling schedule."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from supergeo_core.arrays import Floats, Ints
from supergeo_core.parallel import in_parallel
from supergeo_core.solver.kernels.anneal import Space, Walk, anneal
from supergeo_core.solver.model.budget import Clock
from supergeo_core.solver.model.units import EMPTY, Groups, Units, group_sizes, tidy

# The Gram matrix makes a score a few look-ups. At this size it takes 128 MB.
_MAX_GRAM_UNITS = 4_000
# Up to this size it stays in the processor's cache.
_CACHED_GRAM_UNITS = 400
_STEPS = 20
_COLD = 0.003
_MOVES_PER_STEP = 500_000
# Few enough to stop soon when asked. Between calls a thread must wait for the GIL.
_MOVES_PER_CALL = 2_500_000
# Beyond this many cells, a move spends most of its time waiting for memory.
_CACHED_CELLS = 2_000_000


def _compact(features: Floats) -> Any:
    """In single precision if they are many and lose nothing by it. Sums stay in double."""
    if features.size <= _CACHED_CELLS:
        return features
    single = features.astype(np.float32)
    return single if np.array_equal(single, features) else features


class Annealer:
    def __init__(self, units: Units, rng: np.random.Generator, clock: Clock) -> None:
        self.units, self.rng, self.clock = units, rng, clock
        tabled = units.features.shape[1] > 1 and len(units) <= _MAX_GRAM_UNITS
        self.space = Space(
            features=_compact(units.features),
            gram=units.gram(np.arange(len(units) if tabled else 0)),
            loads=units.loads,
            first=np.searchsorted(units.region, units.region, side="left"),
            last=np.searchsorted(units.region, units.region, side="right"),
            max_load=units.max_load,
            min_size=units.min_size,
            max_size=units.max_size,
            min_pairs=units.min_pairs,
        )

    @property
    def move_cost(self) -> float:
        """Roughly the time of a move, relative to one on totals with groups of four."""
        columns = self.units.features.shape[1]
        lookups = max(1.0, columns / 12)
        if len(self.space.gram):
            lookups = 1.0 if len(self.units) <= _CACHED_GRAM_UNITS else 2.5
        return lookups * max(1.0, 1.7 ** (self.units.max_size - 4))

    def moves(self, per_unit: int) -> int:
        """Fewer for a handful of units, which have few designs."""
        return len(self.units) * min(per_unit, 5 * len(self.units) ** 2)

    def run(self, start: Groups, moves: int, hot: float, seed: int | None = None) -> Groups:
        """The best design seen while cooling. When time runs out, it cools at once."""
        walk = self._walk(start, self._seed() if seed is None else seed)
        best, least = start, walk.costs.sum()
        steps = max(_STEPS, moves // _MOVES_PER_STEP)
        heats, each = np.append(np.geomspace(hot, _COLD, steps - 1), 0.0), moves // steps
        at_once = max(1, int(_MOVES_PER_CALL / self.move_cost / max(each, 1)))
        for first in range(0, steps, at_once):
            late = self.clock.expired()
            batch = np.zeros(1) if late else heats[first : first + at_once]
            for design, loss in self._cool(walk, each, batch):
                if loss < least:
                    best, least = tidy(design), loss
                if least == 0:
                    return best
            if late:
                break
        return best

    def run_each(self, starts: Sequence[Groups], moves: int, hot: float) -> list[Groups]:
        """Side by side. Runs that the time limit leaves no room for return their start."""

        def run(job: tuple[Groups, int]) -> Groups:
            start, seed = job
            return start if self.clock.expired() else self.run(start, moves, hot, seed)

        return in_parallel(run, [(start, self._seed()) for start in starts])

    def _seed(self) -> int:
        return int(self.rng.integers(2**63))

    def _cool(self, walk: Walk, moves: int, heats: Floats) -> Iterator[tuple[Ints, float]]:
        """The design and its loss after each heat."""
        members = np.full((len(heats), *walk.members.shape), EMPTY, dtype=np.int64)
        costs, groups = np.empty(members.shape[:2]), np.empty(len(heats), dtype=np.int64)
        anneal(self.space, walk, moves, heats, members, costs, groups)
        for step, count in enumerate(groups):
            yield members[step, :count], costs[step, :count].sum()

    def _walk(self, groups: Groups, seed: int) -> Walk:
        spare = len(self.units) // 2 - len(groups)
        group_of = np.empty(len(self.units), dtype=np.int64)
        group_of[groups[groups != EMPTY]] = np.nonzero(groups != EMPTY)[0]
        return Walk(
            members=np.pad(groups, ((0, spare), (0, 0))),
            sizes=np.pad(group_sizes(groups), (0, spare)),
            costs=np.pad(self.units.scores(groups), (0, spare)),
            group_of=group_of,
            groups=np.array([len(groups)]),
            random=np.array([seed], dtype=np.int64),
        )
