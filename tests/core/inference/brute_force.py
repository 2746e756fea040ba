"""Every assignment, and randomization tests by their definition."""

import itertools

import numpy as np

from supergeo_core.inference import PairRerandomizations


def every_sign(pairs):
    """A row per assignment. The first is the observed one."""
    return np.array(list(itertools.product([1.0, -1.0], repeat=pairs)))


def every_swap(pairs):
    return PairRerandomizations(every_sign(pairs) < 0, enumerated=True)


def share_as_extreme(statistics):
    """The p-value of the first statistic on the last axis."""
    sizes = np.abs(statistics)
    return np.mean(sizes >= sizes[..., :1] * (1 - 1e-11), axis=-1)


def assert_spans(result, grid, accepted):
    """Each end lies between the outermost accepted value of the grid and the next."""
    first, last = np.flatnonzero(accepted)[[0, -1]]
    assert 0 < first < last < len(grid) - 1
    assert grid[first - 1] < result.low <= grid[first]
    assert grid[last] <= result.high < grid[last + 1]
