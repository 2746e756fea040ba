"""What a solver is given: small arrays that can travel to any worker."""

import copy
import math
from collections import Counter
from dataclasses import dataclass, field
from functools import cached_property
from typing import Self

import numpy as np

from supergeo_core.arrays import Floats, Ints
from supergeo_core.errors import ConfigError, DataError
from supergeo_core.formatting import count, quoted
from supergeo_core.solver.model.matching import BLOCK_UNITS, match
from supergeo_core.solver.model.packing import feasible_design
from supergeo_core.solver.model.rules import make_units
from supergeo_core.solver.model.settings import SolverConfig
from supergeo_core.solver.model.solution import Pairing
from supergeo_core.solver.model.units import EMPTY, Groups, Units, member_sums
from supergeo_core.solver.strategies import Strategy, choose_strategies

MAX_GEOS = 50_000
# Beyond these, squares leave the range of floating point.
_MAGNITUDES = (1e-140, 1e140)


@dataclass(frozen=True, eq=False)
class Problem:
    """A pair whose geos have signs s costs |sum of s_g * features[g]|^2.

    `sizes` are the pretest totals. `max_size` stands in for the config's, which may be "auto".
    Settings that no design can meet raise a `SupergeoError` here, before any solving.
    """

    geos: tuple[str, ...]
    features: Floats
    sizes: Floats
    max_size: int
    config: SolverConfig
    # How many units are matched at once, where there are too many for an exact matching.
    block: int = BLOCK_UNITS

    units: Units = field(init=False, repr=False)
    unit_of: Ints = field(init=False, repr=False)
    feasible: Groups = field(init=False, repr=False)
    strategies: tuple[Strategy, ...] = field(init=False, repr=False)

    def __post_init__(self) -> None:
        check_geo_count(len(self.geos))
        features = np.asarray(self.features, dtype=float).reshape(len(self.geos), -1)
        sizes = np.asarray(self.sizes, dtype=float)
        self._check_input(features, sizes)
        units, unit_of = make_units(self.geos, features, sizes, self.max_size, self.config)
        object.__setattr__(self, "units", units)
        object.__setattr__(self, "unit_of", unit_of)
        feasible = feasible_design(units, self.config.max_pair_share, self.name)
        object.__setattr__(self, "feasible", feasible)
        object.__setattr__(self, "strategies", choose_strategies(units, self.config))

    def _check_input(self, features: Floats, sizes: Floats) -> None:
        if not self.config.min_size <= self.max_size <= 8:
            raise ConfigError(
                f"max_size is {self.max_size}; set it between min_size "
                f"({self.config.min_size}) and 8."
            )
        repeated = [geo for geo, times in Counter(self.geos).items() if times > 1]
        if repeated:
            raise DataError(f"Each geo needs one row, and {quoted(repeated)} has several.")
        broken = np.flatnonzero(~(np.isfinite(features).all(axis=1) & np.isfinite(sizes)))
        if len(broken):
            raise DataError(
                f"The values to match on are missing or infinite for "
                f"{quoted(self.geos[geo] for geo in broken)}. Correct or exclude these geos."
            )
        largest = np.abs(features).max()
        if largest and not _MAGNITUDES[0] < largest < _MAGNITUDES[1]:
            raise DataError(
                f"The values to match on reach {largest:.3g}, which cannot be squared accurately. "
                "Express them in other units."
            )

    @cached_property
    def plain_pairs(self) -> Groups:
        return match(self.units, self.block)

    @cached_property
    def start(self) -> Groups:
        """The design that every strategy starts from: matched pairs, where the rules allow."""
        return self.plain_pairs if self.units.is_design(self.plain_pairs) else self.feasible

    def lean(self) -> Self:
        """A copy without the geos' own features, of which a search needs only the units'."""
        lean = copy.copy(self)
        object.__setattr__(lean, "features", np.empty((len(self.geos), 0)))
        return lean

    def name(self, units: Ints) -> str:
        """The geos of some units, for a message."""
        geos = np.flatnonzero(np.isin(self.unit_of, units))
        if len(units) == 1 and len(geos) > 1:
            return f"the same_arm set ({quoted(self.geos[geo] for geo in geos)})"
        return quoted(self.geos[geo] for geo in geos[np.argsort(self.unit_of[geos], kind="stable")])

    def pairing(self, groups: Groups) -> Pairing:
        """Groups of units as pairs of geos, each with its largest unit on side +1."""
        groups = groups[np.lexsort((groups[:, 0], -member_sums(self.units.loads, groups)))]
        scores, signs = self.units.best_splits(groups)
        filled = groups != EMPTY
        pair, side = np.zeros((2, len(self.units)), dtype=np.int64)
        pair[groups[filled]] = np.nonzero(filled)[0] + 1
        side[groups[filled]] = signs[filled]
        return Pairing(
            pair=pair[self.unit_of].tolist(),
            side=side[self.unit_of].tolist(),
            loss=math.fsum(scores) * self.units.scale,
        )


def check_geo_count(geos: int) -> None:
    """Cheap, so that callers can refuse before they prepare any features."""
    if geos < 2:
        raise DataError(f"A design needs at least 2 geos, and this one has {count(geos, 'geo')}.")
    if geos > MAX_GEOS:
        raise DataError(
            f"A design can have at most {MAX_GEOS:,} geos, and this one has {geos:,}. "
            "Sum them to a coarser level, such as counties or postal districts."
        )
