"""Joins geos that exchange much, two groups at a time.

Graph libraries' community detection has no limit on a community's size and gives no sequence of
ever fewer communities, and zones need both.
"""

import heapq
import itertools
from typing import TYPE_CHECKING

import numpy as np

from supergeo_core.arrays import Floats, Ints

if TYPE_CHECKING:
    from scipy.sparse import csr_array


def joins(exchange: "csr_array", sizes: Floats, largest: float) -> list[tuple[int, int]]:
    """The groups to join, in order: always the two that exchange most for the smaller one's size.

    `exchange` is symmetric. No join makes a group above `largest`, and the first of the two stands
    for the joined group from then on.
    """
    size, ends = sizes.tolist(), exchange.indptr.tolist()
    others, amounts = exchange.indices.tolist(), exchange.data.tolist()
    links = [
        dict(zip(others[first:last], amounts[first:last], strict=True))
        for first, last in itertools.pairwise(ends)
    ]

    def best(group: int) -> tuple[float, int, int] | None:
        room = largest - size[group]
        fits = [(v, -k) for k, v in links[group].items() if k != group and size[k] <= room]
        amount, other = max(fits, default=(0.0, 0))
        return (-amount / size[group], group, -other) if amount > 0 else None

    queue = [entry for group in range(len(size)) if (entry := best(group))]
    heapq.heapify(queue)
    made = []
    while queue:
        entry = heapq.heappop(queue)
        if (current := best(entry[1])) != entry:
            # A join since has changed it.
            if current and current > entry:
                heapq.heappush(queue, current)
            continue
        gone, kept = sorted(entry[1:], key=lambda group: len(links[group]))
        moved, links[gone] = links[gone], {}
        size[kept] += size[gone]
        for other, amount in moved.items():
            links[other].pop(gone, None)
            if other not in (gone, kept):
                links[other][kept] = links[kept][other] = links[kept].get(other, 0.0) + amount
                if size[other] + size[kept] <= largest:
                    heapq.heappush(queue, (-links[kept][other] / size[other], other, kept))
        if current := best(kept):
            heapq.heappush(queue, current)
        made.append((kept, gone))
    return made


def labels_after(made: list[tuple[int, int]], groups: int) -> Ints:
    """A label from 0 for each of the first `groups`, once these joins are made."""
    parent = np.arange(groups)
    for kept, gone in reversed(made):
        parent[gone] = parent[kept]
    return np.unique(parent, return_inverse=True)[1]
