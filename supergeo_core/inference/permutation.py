"""The permutation test of a ratio, inverted exactly.

If the ratio is t, swapping a pair's arms only changes the sign of its e = y - t x. Swapping the set
F is at least as extreme as what was observed when e(F) * e(rest) <= 0, which changes only at
t = y(F) / x(F) and t = y(rest) / x(rest). So p(t) is a count of closed intervals that contain t.
For any other linear statistic, half its difference from and half its sum with the observed one
take the places of F and the rest.
"""

import math

import numpy as np

from supergeo_core.arrays import Floats
from supergeo_core.inference.distribution import RandomizationDistribution
from supergeo_core.inference.ratio import ROUNDING, Ratio, least_count, ratio_of_sums, snap


def invert(
    y: Floats, x: Floats, confidence: float, distribution: RandomizationDistribution
) -> Ratio:
    """Estimates the ratio of response `y` to spend `x`, such as each pair's differences in them."""
    estimate = ratio_of_sums(distribution.observed(y), distribution.observed(x))
    starts, ends = _extreme_intervals(np.array([y, x], dtype=np.float64), distribution, estimate)
    starts.sort()
    ends.sort()
    needed = least_count(confidence, len(distribution))
    p_value = float(np.count_nonzero(starts <= 0) - np.count_nonzero(ends < 0)) / len(distribution)

    # At least `needed` intervals contain t if starts[i + needed - 1] <= t <= ends[i] for some i.
    lows, highs = starts[needed - 1 :], ends[: len(ends) - needed + 1]
    accepted = lows <= highs
    lows, highs = lows[accepted], highs[accepted]
    if math.isnan(estimate) or not len(lows):
        return Ratio(estimate, -math.inf, math.inf, p_value)
    has_hole = bool((lows[1:] > highs[:-1]).any())
    return Ratio(estimate, float(lows[0]) + 0.0, float(highs[-1]) + 0.0, p_value, has_hole)


def _extreme_intervals(
    values: Floats, distribution: RandomizationDistribution, estimate: float
) -> tuple[Floats, Floats]:
    """For each assignment, the one or two intervals of t on which it is at least as extreme."""
    scale = np.abs(values).sum(axis=1, keepdims=True)
    switched = distribution.sums(values)
    whole = distribution.observed(values).sum(axis=1, keepdims=True)
    # Axis 0 is the swapped set and the rest; axis 1 is y and x.
    sums = snap(np.array([switched, whole - switched]), scale)
    y, x = sums[:, 0], sums[:, 1]

    # y - t x has the sign of `falls` below its root. A constant has its root at +infinity.
    flat = x == 0
    falls = np.where(flat, y, x) > 0
    roots = np.divide(y, x, out=np.full_like(y, np.inf), where=~flat)
    always = (flat & (y == 0)).any(axis=0)
    if not math.isnan(estimate):
        # A root at the estimate must not be rounded to its wrong side.
        fits = np.abs(y - estimate * x) <= ROUNDING * (scale[0] + abs(estimate) * scale[1])
        roots[fits & ~flat & (y != 0)] = estimate
    first, last = np.minimum(*roots), np.maximum(*roots)

    between = (falls[0] == falls[1]) & ~always
    always |= ~between & (first == last)
    outside = ~between & ~always
    between &= first < np.inf
    upper = last[outside & (last < np.inf)]
    lines = np.count_nonzero(always)
    starts = [first[between], np.full(lines + np.count_nonzero(outside), -np.inf), upper]
    ends = [last[between], first[outside], np.full(lines + len(upper), np.inf)]
    return np.concatenate(starts), np.concatenate(ends)


def p_value_of(y: Floats, distribution: RandomizationDistribution) -> float:
    """The share of assignments whose statistic is at least as far from zero as the observed."""
    sizes = np.abs(distribution.statistics(y))
    return float(np.mean(sizes >= sizes[0] - ROUNDING * np.abs(y).sum()))


def lower_ends(a: Floats, b: Floats, confidence: float) -> Floats:
    """The interval's lower end in many simulated tests at once, test i having drawn assignment i.

    `a` is every assignment's statistic of the response, and `b[i]` of test i's spend, which
    must raise its own.
    """
    own = np.arange(len(b))
    own_a, own_b = a[own, None], b[own, own][:, None]
    with np.errstate(divide="ignore", invalid="ignore"):
        roots = np.minimum((own_a - a) / (own_b - b), (own_a + a) / (own_b + b))
    # An assignment that the spend moves as far as the observed one stays at least as extreme.
    roots[~(np.abs(b) < own_b * (1 - 1e-9))] = -np.inf
    rank = least_count(confidence, len(a)) - 1
    return np.partition(roots, rank, axis=1)[:, rank]
