"""Per-geo values summed over the two sides of each pair."""

import numpy as np

from supergeo_core.arrays import Floats
from supergeo_core.solver import Pairing


def side_sums(pairing: Pairing, values: Floats) -> tuple[Floats, Floats]:
    """Rows of geos summed to rows of pairs: the plus sides, and the minus sides."""
    sums = np.zeros((2, pairing.pairs, *values.shape[1:]))
    minus = (np.array(pairing.side) < 0).astype(np.intp)
    np.add.at(sums, (minus, np.array(pairing.pair) - 1), values)
    return sums[0], sums[1]


def side_differences(pairing: Pairing, values: Floats) -> Floats:
    plus, minus = side_sums(pairing, values)
    return plus - minus
