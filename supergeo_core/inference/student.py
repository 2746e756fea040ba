"""Student's t interval for a ratio, with or without trimming (Chen and Au, section 5.2).

It holds every t at which the trimmed mean of e = y - t x is within a threshold of zero, in units
of its winsorised standard error. While the same pairs are trimmed, that is a quadratic in t.
"""

import math

import numpy as np

from supergeo_core.arrays import Floats, Ints
from supergeo_core.inference.ratio import Ratio, snap


def t_threshold(confidence: float, kept: int | Ints) -> Floats:
    from scipy.special import stdtrit

    return np.asarray(stdtrit(np.asarray(kept) - 1.0, (1 + confidence) / 2))


def t_test(
    y: Floats,
    x: Floats,
    confidence: float,
    estimate: float,
    per_tail: int = 0,
    threshold: float | None = None,
) -> Ratio:
    """The t interval and p-value of the ratio. `threshold` replaces Student's quantile."""
    from scipy.special import stdtr

    kept = len(y) - 2 * per_tail
    if kept < 2:
        return Ratio(estimate, -math.inf, math.inf, 1.0)
    p_value = float(2 * stdtr(kept - 1, -studentized(y[None], np.array([per_tail]))[0]))
    if math.isnan(estimate):
        return Ratio(estimate, -math.inf, math.inf, p_value)
    if threshold is None:
        threshold = float(t_threshold(confidence, kept))

    # Measuring t from the estimate keeps the quadratics' digits when the fit is close.
    e = snap(y - estimate * x, np.abs(y) + np.abs(estimate * x))
    if per_tail:
        from supergeo_core.inference.trim_sweep import segments

        rows = segments(e, x, per_tail)
    else:
        de, dx = e - e.mean(), x - x.mean()
        rows = np.array([[-np.inf, np.inf, e.sum(), x.sum(), de @ de, de @ dx, dx @ dx]])
    pieces = [(0.0, 0.0)]
    weight = threshold**2 * kept / (kept - 1)
    for start, end, sum_e, sum_x, ee, ex, xx in rows.tolist():
        terms = sum_x**2 - weight * xx, sum_e * sum_x - weight * ex, sum_e**2 - weight * ee
        for low, high in _not_above_zero(*terms):
            if max(low, start) <= min(high, end):
                pieces.append((max(low, start), min(high, end)))

    lows, highs = np.array(sorted(pieces)).T
    reach = np.maximum.accumulate(highs)
    has_hole = bool(((lows[1:] > reach[:-1]) & ~np.isclose(lows[1:], reach[:-1], atol=0)).any())
    return Ratio(
        estimate, estimate + float(lows[0]), estimate + float(reach[-1]), p_value, has_hole
    )


def studentized(e: Floats, per_tail: Ints) -> Floats:
    """The size of each row's trimmed mean over its standard error."""
    pairs = e.shape[1]
    cut = per_tail[:, None]
    ordered = np.sort(e, axis=1)
    place = np.arange(pairs)
    source = np.clip(place, cut, pairs - 1 - cut)
    kept = pairs - 2 * per_tail
    inner = np.where(source == place, ordered, 0.0)
    sums = np.abs(snap(inner.sum(axis=1), np.abs(inner).sum(axis=1)))
    spread = np.take_along_axis(ordered, source, axis=1).var(axis=1) * pairs
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(sums == 0, 0.0, sums / np.sqrt(spread * kept / (kept - 1)))


def _not_above_zero(a: float, b: float, c: float) -> list[tuple[float, float]]:
    """The intervals of t on which a t^2 - 2 b t + c <= 0."""
    line = [(-math.inf, math.inf)]
    if a == 0:
        if b == 0:
            return line if c <= 0 else []
        return [(c / (2 * b), math.inf) if b > 0 else (-math.inf, c / (2 * b))]
    discriminant = b * b - a * c
    if discriminant <= 0:
        return line if a < 0 else []
    far = b + math.copysign(math.sqrt(discriminant), b)
    first, last = sorted((far / a, c / far))
    return [(first, last)] if a > 0 else [(-math.inf, first), (last, math.inf)]
