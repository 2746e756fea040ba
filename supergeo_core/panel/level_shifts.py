"""Lasting changes in how geos are measured: lost tracking, and geos that merge or split."""

import datetime as dt
import itertools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from supergeo_core.arrays import Bools, Dates, Floats, Ints, as_date
from supergeo_core.panel.noise import forecast_error, is_whole
from supergeo_core.panel.outages import Outage, expected_values, usual_values

_LEAST_WEEKS, _RECENT_DAYS = 4, 56
# A drop leaves less than this share of what was expected.
_DROP = 0.8
# A geo is steady if its weeks vary by less than this share.
_STEADY = 0.08
# In standard errors: a drop that stands alone, and one that other geos share.
_ALONE, _SHARED = 5.0, 3.0
# Among more geos than this, drops count if this share of the geos has one, or one is this large.
_MANY_GEOS, _SHARE_BY_CHANCE, _ALONE_OF_MANY = 1_000, 0.005, 6.0
# The log likelihood ratio that names a partner, beyond the log of how many geos were tried.
_MATCH = 2.0
# Small geos open and close all the time. One counts from this share of all response.
_LEAST_SHARE = 0.001


@dataclass(frozen=True)
class Transfer:
    """From `start`, about `amount` of one geo's response is reported under another."""

    source: str
    target: str
    start: dt.date
    amount: float
    is_merger: bool

    def __str__(self) -> str:
        if self.is_merger:
            seen = f"{self.source!r} reports nothing and {self.target!r} rises by about its amount"
        else:
            seen = f"{self.target!r} appears and {self.source!r} falls by about its amount"
        return (
            f"From {self.start}, {seen}, as if they had {'merged' if self.is_merger else 'split'}"
        )


def find_drops(
    geos: Sequence[str],
    dates: Dates,
    values: Floats,
    first: int,
    period_days: int,
    arms: Ints | None = None,
) -> list[Outage]:
    """Responses that fall by a fifth or more for weeks from column `first` on, as tracking fails.

    One geo's drop must be far beyond its own history. Less will do if others drop with it.
    """
    week = 7 // period_days
    if first < _LEAST_WEEKS * week:
        return []
    expected = expected_values(dates, values, first, period_days, arms)
    expected[:, first:] *= _unharmed_level(dates, values, expected, first, period_days, arms)
    gaps, rows = values - expected, len(dates) - first
    loss, normal = (
        np.c_[np.zeros(len(geos)), each[:, first:].cumsum(axis=1)] for each in (-gaps, expected)
    )
    edges = sorted({*range(0, rows - week + 1, week), rows})
    lengths = {last - begin for begin in edges for last in edges if last > begin}
    errors = {each: forecast_error(gaps[:, :first], each, period_days) for each in lengths}
    is_count = is_whole(values[:, :first])
    best: tuple[float, Bools, int, int] = (0.0, np.zeros(len(geos), dtype=bool), 0, 0)
    for begin in edges:
        for last in (each for each in edges if each > begin):
            lost, usual = loss[:, last] - loss[:, begin], normal[:, last] - normal[:, begin]
            error = np.maximum(errors[last - begin], 0.02 * np.abs(usual))
            scores = np.divide(lost, error, out=np.zeros(len(geos)), where=usual > 0)
            dropped = (scores > _SHARED) & (lost > (1 - _DROP) * usual)
            if len(geos) > _MANY_GEOS:
                dropped = _beyond_chance(dropped, scores, lost, usual * is_count)
            if np.square(scores[dropped]).sum() > _ALONE**2 and lost[dropped].sum() > best[0]:
                best = (float(lost[dropped].sum()), dropped, begin, last)
    _, dropped, begin, last = best
    if not dropped.any():
        return []
    depth = best[0] / (normal[dropped, last] - normal[dropped, begin]).sum()
    run = largest_run(np.diff((loss - depth / 2 * normal)[dropped].sum(axis=0)))
    start, end = (as_date(dates[first + each]) for each in (run.start, run.stop - 1))
    found, usual = (each[:, first:][:, run].sum(axis=1) for each in (values, expected))
    return [
        Outage(geos[row], "response", "drop", start, end, found[row], usual[row], matters=True)
        for row in np.flatnonzero(dropped & (usual > 0)).tolist()
    ]


def _beyond_chance(dropped: Bools, scores: Floats, lost: Floats, counts: Floats) -> Bools:
    """Among thousands of geos some always drop, above all those with few orders."""
    scores = np.minimum(scores, lost / np.sqrt(np.maximum(counts, 1e-300)))
    dropped = dropped & (scores > _SHARED)
    return dropped if dropped.mean() > _SHARE_BY_CHANCE else dropped & (scores > _ALONE_OF_MANY)


def _unharmed_level(
    dates: Dates, values: Floats, expected: Floats, first: int, period_days: int, arms: Ints | None
) -> Floats:
    """By how much to raise what was expected, where so much of an arm fell that its median did."""
    week = 7 // period_days
    usual = usual_values(dates, values, first, period_days)[:, first:]
    error = forecast_error((values - expected)[:, :first], week, period_days)
    is_steady = error < _STEADY * week * usual.mean(axis=1)
    groups, level = np.zeros(len(values)) if arms is None else arms, np.ones(usual.shape)
    for begin, arm in itertools.product(range(0, usual.shape[1], week), np.unique(groups)):
        days, members = slice(begin, begin + week), (groups == arm) & is_steady
        found, normal, own = (
            v[members, days].sum(axis=1) for v in (values[:, first:], expected[:, first:], usual)
        )
        if members.sum() < 2 or not (normal > 0).all():
            continue
        ratio = found / normal
        fell = (ratio < _DROP * np.quantile(ratio, 0.8, method="higher")) & (found < 0.9 * own)
        if 1 / 3 <= fell.mean() < 1:
            level[groups == arm, days] = max(1.0, np.median(ratio[~fell]))
    return level


def largest_run(values: Floats) -> slice:
    """The neighbouring values with the largest sum."""
    running = np.r_[0.0, values.cumsum()]
    stop = int((running - np.minimum.accumulate(running))[1:].argmax()) + 1
    return slice(int(running[:stop].argmin()), stop)


def find_transfers(
    geos: Sequence[str],
    dates: Dates,
    values: Floats,
    first: int,
    period_days: int,
    arms: Ints | None = None,
) -> list[Transfer]:
    """Geos that vanish or appear from column `first` on, each with the geo that makes up for it."""
    week = 7 // period_days
    active = values != 0
    often = active[:, max(0, first - _RECENT_DAYS // period_days) : first]
    if first < 2 * week:
        return []
    gone_from = len(dates) - active[:, ::-1].argmax(axis=1)
    gone = (often.mean(axis=1) > 0.7) & (gone_from >= first) & (gone_from < len(dates))
    new = ~often.any(axis=1) & active[:, first:].any(axis=1)
    if not (gone | new).any():
        return []
    expected = expected_values(dates, values, first, period_days, arms)
    gaps, transfers = values - expected, []
    least = _LEAST_SHARE * np.abs(values[:, first:]).sum()
    for row in np.flatnonzero(gone | new).tolist():
        since = int(gone_from[row] if gone[row] else first + active[row, first:].argmax())
        moved = (expected[row] if gone[row] else -values[row])[since:].sum()
        if abs(moved) < least:
            continue
        change = gaps[:, since:].sum(axis=1)
        error = forecast_error(gaps[:, :first], len(dates) - since, period_days)
        error = np.hypot(error, 0.15 * moved) + 1e-100
        fits = (np.abs(change - moved) < abs(moved) / 2) & ~gone & ~new
        evidence = np.where(fits, (change * moved - moved**2 / 2) / error**2, -np.inf)
        if evidence.max() > _MATCH + np.log(len(geos)):
            ends = (geos[row], geos[int(evidence.argmax())])
            source, target = ends if gone[row] else ends[::-1]
            start = as_date(dates[since])
            transfers.append(Transfer(source, target, start, abs(moved), bool(gone[row])))
    return sorted(transfers, key=lambda each: -each.amount)
