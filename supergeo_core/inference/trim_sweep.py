"""Compiled sweeps over the order of the residuals e = y - t x as t runs along the line.

The order changes only when two neighbours cross. A tournament tree holds each neighbouring
couple's crossing time. Every swap undoes one inversion of x, so ties need no special care, and
a sweep of K pairs takes at most K (K - 1) / 2 swaps.
"""

import numpy as np

from supergeo_core.arrays import Floats, Ints
from supergeo_core.inference.jit import compiled
from supergeo_core.inference.ratio import ROUNDING


@compiled
def _schedule(place: int, y: Floats, x: Floats, times: Floats, first: Ints) -> None:
    """Record when `place` crosses its upper neighbour, and replay its way up the tree."""
    gap = x[place + 1] - x[place]
    node = len(times) // 2 + place
    times[node] = (y[place + 1] - y[place]) / gap if gap > 0 else np.inf
    first[node] = place
    while node > 1:
        winner = (node & ~1) + (times[node | 1] < times[node & ~1])
        node >>= 1
        times[node] = times[winner]
        first[node] = first[winner]


@compiled
def _begin(y: Floats, x: Floats) -> tuple[Floats, Floats, Floats, Ints]:
    """Copies of y and x in the residuals' order at t = -infinity, and the tree."""
    y, x = y.copy(), x.copy()
    for end in range(1, len(y)):
        for i in range(end, 0, -1):
            if x[i - 1] < x[i] or (x[i - 1] == x[i] and y[i - 1] <= y[i]):
                break
            x[i - 1], x[i] = x[i], x[i - 1]
            y[i - 1], y[i] = y[i], y[i - 1]
    leaves = 2
    while leaves < len(y) - 1:
        leaves *= 2
    times = np.full(2 * leaves, np.inf)
    first = np.zeros(2 * leaves, dtype=np.int64)
    for place in range(len(y) - 1):
        _schedule(place, y, x, times, first)
    return y, x, times, first


@compiled
def _swap(place: int, y: Floats, x: Floats, times: Floats, first: Ints) -> None:
    y[place], y[place + 1] = y[place + 1], y[place]
    x[place], x[place + 1] = x[place + 1], x[place]
    for near in range(max(place - 1, 0), min(place + 2, len(y) - 1)):
        _schedule(near, y, x, times, first)


@compiled
def _judge(y: Floats, x: Floats, cut: int, start: float, end: float, best: Floats) -> None:
    """Keep the present order's root if it is the most symmetric so far for this cut."""
    stop = len(y) - cut
    sum_y = sum_x = size_x = 0.0
    for i in range(cut, stop):
        sum_y += y[i]
        sum_x += x[i]
        size_x += abs(x[i])
    if abs(sum_x) <= ROUNDING * size_x:
        return
    root = sum_y / sum_x
    slack = 1e-10 * abs(root)
    if not start - slack <= root <= end + slack:
        return
    # The same pairs are kept all along the segment, but their order at the root may differ.
    e = np.empty(stop - cut)
    for i in range(cut, stop):
        e[i - cut] = y[i] - root * x[i]
    e.sort()
    skew, squares = 0.0, cut * (e[0] ** 2 + e[-1] ** 2)
    for i in range(len(e)):
        skew += abs(e[i] + e[-1 - i])
        squares += e[i] ** 2
    if skew < best[2]:
        best[0], best[1], best[2] = root, np.sqrt(squares) / abs(sum_x), skew


@compiled
def roots(y: Floats, x: Floats, most: int) -> Floats:
    """A row for each cut up to `most`: estimate, standard error and asymmetry, or infinities."""
    pairs = len(y)
    best = np.full((most + 1, 3), np.inf)
    y, x, times, first = _begin(y, x)
    size_y = size_x = 0.0
    for i in range(pairs):
        size_y += abs(y[i])
        size_x += abs(x[i])
    # Running sums of the kept pairs only screen for roots; `_judge` sums afresh.
    sum_y, sum_x = np.zeros(most + 1), np.zeros(most + 1)
    for cut in range(most + 1):
        for i in range(cut, pairs - cut):
            sum_y[cut] += y[i]
            sum_x[cut] += x[i]
    since = np.full(most + 1, -np.inf)
    while times[1] < np.inf:
        now, place = times[1], first[1]
        cut = min(place + 1, pairs - 1 - place)
        if cut <= most:
            start = since[cut]
            before, after = sum_y[cut] - start * sum_x[cut], sum_y[cut] - now * sum_x[cut]
            noise = 1e-9 * (size_y + max(abs(start), abs(now)) * size_x)
            if start == -np.inf or (min(before, after) <= noise and max(before, after) >= -noise):
                _judge(y, x, cut, start, now, best[cut])
            since[cut] = now
            sign = 1.0 if cut == place + 1 else -1.0
            sum_y[cut] += sign * (y[place] - y[place + 1])
            sum_x[cut] += sign * (x[place] - x[place + 1])
        _swap(place, y, x, times, first)
    for cut in range(most + 1):
        _judge(y, x, cut, since[cut], np.inf, best[cut])
    return best


@compiled
def segments(y: Floats, x: Floats, cut: int) -> Floats:
    """A row per segment of t with one winsorised sample: its start and end, the kept sums of
    y and x, and the winsorised sample's centred sums of yy, yx and xx.
    """
    pairs = len(y)
    top = pairs - 1 - cut
    y, x, times, first = _begin(y, x)
    rows = []
    start = -np.inf
    while start < np.inf:
        now, place = times[1], first[1]
        if now > start and (now == np.inf or cut - 1 <= place <= cut or top - 1 <= place <= top):
            sum_y = sum_x = yy = yx = xx = 0.0
            for i in range(cut, top + 1):
                sum_y += y[i]
                sum_x += x[i]
            mean_y = (sum_y + cut * (y[cut] + y[top])) / pairs
            mean_x = (sum_x + cut * (x[cut] + x[top])) / pairs
            for i in range(cut, top + 1):
                copies = 1 + cut * (i == cut) + cut * (i == top)
                yy += copies * (y[i] - mean_y) ** 2
                yx += copies * (y[i] - mean_y) * (x[i] - mean_x)
                xx += copies * (x[i] - mean_x) ** 2
            rows.append((start, now, sum_y, sum_x, yy, yx, xx))
            start = now
        if now < np.inf:
            _swap(place, y, x, times, first)
    return np.array(rows)
