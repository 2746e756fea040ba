"""Brute force, written from the definitions and sharing no code with the solver."""

import math
from functools import cache
from itertools import combinations, product

import numpy as np
import pytest

from supergeo_core.solver import Problem, SolverConfig


def geo(number):
    return f"g{number:03}"


def make(features, sizes=None, **settings):
    features = np.asarray(features, dtype=float).reshape(len(features), -1)
    config = SolverConfig(**{"effort": "quick"} | settings)
    sizes = features[:, 0] if sizes is None else np.asarray(sizes, dtype=float)
    return Problem(tuple(map(geo, range(len(features)))), features, sizes, config.max_size, config)


def lognormal(geos, seed=0):
    return np.random.default_rng(seed).lognormal(size=geos)


def trajectories(geos, columns=6, seed=0):
    rng = np.random.default_rng(seed)
    sizes = rng.lognormal(sigma=0.5, size=(geos, 1))
    return sizes * np.column_stack([np.ones(geos), 0.3 * rng.normal(size=(geos, columns - 1))])


def score(rows):
    return min(
        float(np.square(np.dot((1, *signs), rows)).sum())
        for signs in product((1, -1), repeat=len(rows) - 1)
        if -1 in signs
    )


def optimum(features, sizes=None, **settings):
    """The least loss of any design, or infinity when there is none."""
    features = np.asarray(features, dtype=float).reshape(len(features), -1)
    sizes = features[:, 0] if sizes is None else np.asarray(sizes, dtype=float)
    config = SolverConfig(**settings)
    blocks = [{geo(number)} for number in range(len(features))]
    for tied in map(set, config.same_arm):
        joined = set().union(*(block for block in blocks if block & tied))
        blocks = [block for block in blocks if not block & tied] + [joined]
    blocks = [tuple(int(name[1:]) for name in block) for block in blocks]

    @cache
    def cost(group):
        members = [number for block in group for number in block]
        if len({config.regions.get(geo(number)) for number in members}) > 1:
            return math.inf
        share = config.max_pair_share
        if share and sizes[members].sum() > share * sizes.sum() * (1 + 1e-12):
            return math.inf
        return score([features[list(block)].sum(axis=0) for block in group])

    @cache
    def least(left, needed):
        if not left:
            return math.inf if needed else 0.0
        return min(
            (
                cost((left[0], *others))
                + least(tuple(b for b in left[1:] if b not in others), max(0, needed - 1))
                for size in range(config.min_size, config.max_size + 1)
                for others in combinations(left[1:], size - 1)
            ),
            default=math.inf,
        )

    return least(tuple(blocks), config.min_pairs)


def close(problem, loss):
    """Equal to `loss`, up to the rounding of sums of these features."""
    return pytest.approx(loss, rel=1e-8, abs=1e-26 * np.square(problem.features).sum())


def check(problem, pairing):
    """Every geo is used once, every rule holds, and the loss is what the pairs cost."""
    config, pair, side = problem.config, np.array(pairing.pair), np.array(pairing.side)
    assert len(pair) == len(side) == len(problem.geos)
    assert set(pair) == set(range(1, pairing.pairs + 1))
    assert pairing.pairs >= config.min_pairs
    block = {name: name for name in problem.geos}
    for tied in config.same_arm:
        rows = [problem.geos.index(name) for name in tied]
        assert len(set(zip(pair[rows], side[rows], strict=True))) == 1
        merged = {block[name] for name in tied}
        block = {name: min(merged) if own in merged else own for name, own in block.items()}
    loss = 0.0
    for number in set(pair):
        rows = np.flatnonzero(pair == number)
        names = [problem.geos[row] for row in rows]
        assert set(side[rows]) == {1, -1}
        assert config.min_size <= len({block[name] for name in names}) <= problem.max_size
        assert len({config.regions.get(name) for name in names}) == 1
        if config.max_pair_share:
            share = problem.sizes[rows].sum() / problem.sizes.sum()
            assert share <= config.max_pair_share * (1 + 1e-11)
        loss += np.square(side[rows] @ problem.features[rows]).sum()
    assert pairing.loss == close(problem, loss)
