"""Optimal matched pairs: the baseline that every design is compared with."""

import numpy as np

from supergeo_core.arrays import Floats, Ints
from supergeo_core.solver.model.units import EMPTY, Groups, Units, tidy

# Exact matching on several columns takes cubic time. Larger regions are matched in blocks.
MAX_EXACT_UNITS = 500
BLOCK_UNITS = 100


def match(units: Units, block: int = BLOCK_UNITS) -> Groups:
    """The cheapest plain pairs within each region, whatever the size limits and the cap.

    Of an odd number, the unit whose absence is cheapest joins the pair where it costs least.
    """
    parts = []
    for region in units.regions:
        if units.features.shape[1] == 1:
            pairs = _match_on_a_line(region, units.features[region, 0])
        else:
            step = len(region) if len(region) <= MAX_EXACT_UNITS else block
            blocks = np.split(region, range(step, len(region) - 1, step))
            pairs = np.concatenate([_match_in_space(b, units.features[b]) for b in blocks])
        groups = np.full((len(pairs), max(3, units.max_size)), EMPTY)
        groups[:, :2] = pairs
        for spare in np.setdiff1d(region, pairs):
            joined = groups.copy()
            joined[:, 2] = spare
            groups[(units.scores(joined) - units.scores(groups)).argmin(), 2] = spare
        parts.append(groups)
    # An odd count is refused when max_size is 2, so no triple is cut here.
    return tidy(np.concatenate(parts)[:, : units.max_size])


def is_exact(units: Units) -> bool:
    return units.features.shape[1] == 1 or max(map(len, units.regions)) <= MAX_EXACT_UNITS


def _match_on_a_line(members: Ints, values: Floats) -> Ints:
    """The cost is convex, so neighbours in sorted order are optimal."""
    order = np.argsort(values, kind="stable")
    if len(order) % 2:
        gaps = np.square(np.diff(values[order]))
        below = np.append(0.0, np.cumsum(gaps[0::2]))
        above = np.append(np.cumsum(gaps[::-2])[::-1], 0.0)
        order = np.delete(order, 2 * (below + above).argmin())
    return members[order].reshape(-1, 2)


def _match_in_space(members: Ints, rows: Floats) -> Ints:
    import rustworkx

    first, second = np.triu_indices(len(rows), 1)
    costs = np.concatenate(
        [np.square(rows[row + 1 :] - rows[row]).sum(axis=1) for row in range(len(rows))]
    )
    # The weights are 128-bit integers, wide enough for costs that span 25 orders of magnitude.
    steps = (costs / (costs.max() or 1.0) * 2.0**100).tolist()
    graph: rustworkx.PyGraph[int, float] = rustworkx.PyGraph()
    graph.add_nodes_from(range(len(rows)))
    graph.add_edges_from(list(zip(first.tolist(), second.tolist(), steps, strict=True)))
    pairs = rustworkx.max_weight_matching(
        graph, max_cardinality=True, weight_fn=lambda step: 2**101 - int(step)
    )
    return np.take(members, np.array(sorted(sorted(pair) for pair in pairs), dtype=np.int64))
