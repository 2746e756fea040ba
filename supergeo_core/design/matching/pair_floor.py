"""Enough pairs for an interval: the least p-value that K pairs can give is 2 / 2**K."""

import contextlib

from supergeo_core.arrays import Floats
from supergeo_core.design.config import DesignConfig
from supergeo_core.errors import ConfigError
from supergeo_core.formatting import count
from supergeo_core.results import Finding
from supergeo_core.solver import Problem

PAIRS_FOR_90, PAIRS_FOR_95 = 5, 6
# Zones are few, and pooling them into the fewest pairs would cost more than the match gains.
_PAIRS_OF_ZONES = 10


def problem_with_floor(
    geos: tuple[str, ...],
    features: Floats,
    sizes: Floats,
    max_size: int,
    config: DesignConfig,
    *,
    is_zoned: bool = False,
) -> Problem:
    """Turns min_pairs "auto" into the most useful floor that the other rules allow."""

    def with_floor(pairs: int) -> Problem:
        return Problem(geos, features, sizes, max_size, config.replace(min_pairs=pairs))

    if config.min_pairs != "auto":
        return with_floor(config.min_pairs)
    # Asking for "total" is asking for the paper's method, whose kappa is 1.
    floors = [_PAIRS_OF_ZONES] * is_zoned + [PAIRS_FOR_95, PAIRS_FOR_90]
    for pairs in () if config.objective == "total" else floors:
        with contextlib.suppress(ConfigError):
            return with_floor(pairs)
    return with_floor(1)


def too_few_pairs(pairs: int) -> list[Finding]:
    if pairs >= PAIRS_FOR_95:
        return []
    message = (
        f"The design has only {count(pairs, 'pair')}. A 90% interval needs {PAIRS_FOR_90} and a "
        f"95% interval needs {PAIRS_FOR_95}, whatever the effect. Set min_pairs, or use finer geos."
    )
    return [Finding(code="few_pairs", message=message)]
