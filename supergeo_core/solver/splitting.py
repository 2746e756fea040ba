"""Many different splits of the geos into parts that track each other, for arms of any share."""

import math
from collections.abc import Sequence

import numpy as np

from supergeo_core.arrays import Bools, Floats, Ints
from supergeo_core.parallel import end_if_stopped
from supergeo_core.solver.model.solution import Pairing
from supergeo_core.solver.problem import Problem

_ASSIGNMENTS = 1000
_LEAST_SPLITS = 60
_SWEEPS = 40
_MOST_STEPS = 40_000
# Tried in turn until the list is varied enough. The last accepts every proposal.
_HEATS = (0.01, 0.03, 0.1, 0.3, 1e9)
_TOO_ALIKE = 0.8
_MOST_ALIKE = 0.02
# Random splits of as many equal units as this never resemble each other.
_EFFECTIVELY_MANY = 2_000


def split_geos(
    problem: Problem,
    pairing: Pairing,
    arms: Sequence[str],
    geos: Bools | None = None,
    effort: float = 1.0,
) -> Ints:
    """A row per split, of the part of each of `geos`. Any rotation of `arms` is balanced.

    Each run starts from the pairing's supergeos, dealt out in order of size, so that the sides
    of a pair begin in different parts. An `effort` below 1 gives a shorter, rougher list.
    """
    from supergeo_core.solver.kernels.split import anneal_split

    chosen = np.ones(len(problem.geos), dtype=bool) if geos is None else geos
    units, unit_of = np.unique(problem.unit_of[chosen], return_inverse=True)
    parts, loads = len(arms), np.abs(problem.units.loads[units])
    sizes = loads / loads.sum()
    features, coupling = _features(problem)[units], _coupling(arms)
    side = np.empty(len(sizes), dtype=np.int64)
    side[unit_of] = (2 * np.array(pairing.pair) + (np.array(pairing.side) < 0))[chosen]
    side = np.unique(side, return_inverse=True)[1]
    if side.max() + 1 < parts:
        side = np.argsort(np.argsort(-sizes, kind="stable"))
    blocks = side.max() // parts + 1
    steps = math.ceil(math.sqrt(effort) * min(_SWEEPS * len(sizes), _MOST_STEPS))
    count = math.ceil(effort * max(_LEAST_SPLITS, _ASSIGNMENTS / parts))
    rng = np.random.default_rng([problem.config.seed, parts])
    splits = np.empty((count, len(sizes)), dtype=np.int64)
    for heat in _HEATS:
        for split in splits:
            end_if_stopped()
            dealt = rng.permuted(np.tile(np.arange(parts), (blocks, 1)), axis=1)
            split[:] = dealt.ravel()[side]
            anneal_split(features, coupling, split, rng.random((steps, 3)), heat)
        if _is_varied(splits, sizes, arms):
            break
    return splits[:, unit_of]


def arm_members(splits: Ints, arms: Sequence[str], arm: str) -> Bools:
    """A row per split and rotation, true for the geos that it puts in this arm."""
    is_arm = np.array(arms) == arm
    rotated = [np.roll(is_arm, -shift)[splits] for shift in range(len(arms))]
    return np.stack(rotated, axis=1).reshape(len(splits) * len(arms), -1)


def _features(problem: Problem) -> Floats:
    """With regions, each region's size is balanced as well as the whole."""
    units = problem.units
    features = units.features
    regions = np.unique(units.region)
    if len(regions) == 1:
        return features
    return np.hstack([features, units.features[:, :1] * (units.region[:, None] == regions)])


def _coupling(arms: Sequence[str]) -> Floats:
    """Makes the loss each cell's squared gap to control, per part, summed over rotations."""
    names = np.array(arms)
    control = (names == arms[-1]) / np.sum(names == arms[-1])
    gaps = [
        np.roll((names == cell) / np.sum(names == cell) - control, shift)
        for cell in dict.fromkeys(arms[: arms.index(arms[-1])])
        for shift in range(len(arms))
    ]
    coupling: Floats = (np.transpose(gaps) @ np.array(gaps)).round(12)
    return coupling


def _is_varied(splits: Ints, sizes: Floats, arms: Sequence[str]) -> bool:
    """Assignments that nearly repeat the drawn one cannot be told from it, and widen intervals."""
    if sizes @ sizes < 1 / _EFFECTIVELY_MANY:
        return True
    names, parts = np.array(arms), len(arms)
    smallest = min(dict.fromkeys(arms), key=arms.count)
    inside = np.vstack([np.roll(names == smallest, -shift)[splits] for shift in range(parts)])
    shares = np.einsum("rg,g->r", inside, sizes)
    sampled = slice(None, None, max(1, len(inside) // 100))
    # The covariance of two assignments over the geos, whose sizes sum to one.
    shared = (inside[sampled] * sizes) @ inside.T - np.outer(shares[sampled], shares)
    overlap = np.abs(shared) / np.maximum(shares * (1 - shares), 1e-300)[sampled, None]
    return bool(np.mean(overlap > _TOO_ALIKE) <= _MOST_ALIKE)
