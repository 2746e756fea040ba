"""Geos whose values fall to zero, collapse or jump against their own history.

A cell is expected at its geo's usual value for that weekday, times what its peers did that day.
That leaves alone a closed Sunday, a holiday, and an effect that a whole arm shares.
"""

import datetime as dt
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from supergeo_core.arrays import Bools, Dates, Floats, Ints, as_date, known_medians
from supergeo_core.formatting import listing, percent, quoted
from supergeo_core.panel.noise import FALSE_ALARMS, is_whole
from supergeo_core.panel.panel import Panel
from supergeo_core.results import Finding

Kind = Literal["zero", "collapse", "drop", "jump"]

HISTORY_DAYS = 364
_USUAL_WEEKS = {1: 8, 7: 13}
_LEAST_WEEKS = 2
_COLLAPSE, _JUMP = 0.5, 2.0
_SPREADS = 5.0
# A new extreme must pass the geo's earlier ones by this factor.
_BEYOND = 1.25
# Shares of all geos' total in a usual week: what an odd run of dates must add up to, and zeros.
_MATTERS, _ZEROS_MATTER = 0.005, 0.001
_SCAN_DAYS = 28
_BLOCK_CELLS = 1 << 19
_VERBS = {"zero": "fell to zero", "collapse": "collapsed", "drop": "dropped", "jump": "jumped"}


@dataclass(frozen=True)
class Outage:
    """`found` and `expected` are totals from `start` to `end`."""

    geo: str
    measure: str
    kind: Kind
    start: dt.date
    end: dt.date
    found: float
    expected: float
    matters: bool

    def __str__(self) -> str:
        return told_together([self])


def told_together(outages: Sequence[Outage]) -> str:
    """Outages of one measure and kind on the same dates, as one clause."""
    each = outages[0]
    dates = f"on {each.start}" if each.start == each.end else f"from {each.start} to {each.end}"
    left = sum(e.found for e in outages) / (sum(e.expected for e in outages) or np.inf)
    size = "" if each.kind == "zero" else f" to {percent(left)} of usual"
    geos = quoted((e.geo for e in outages), 20)
    return f"{each.measure} in {geos} {_VERBS[each.kind]}{size} {dates}"


def find_outages(
    geos: Sequence[str],
    measure: str,
    dates: Dates,
    values: Floats,
    first: int,
    period_days: int,
    arms: Ints | None = None,
) -> tuple[list[Outage], Floats]:
    """Those from column `first` on, largest first, and what those columns were expected to hold.

    `values` has no NaN. A geo's peers are the others in its arm.
    """
    expected = values[:, first:].copy()
    if first * period_days < 7 * _LEAST_WEEKS or first < 3 or not values[:, :first].any():
        return [], expected
    usual, own, every = _against_peers(dates, values, first, period_days, arms, measure)
    expected = every[:, first:]
    week = np.abs(usual[:, first:]).sum(axis=0).mean() * 7 / period_days
    odd = (own[:, first:] < _COLLAPSE) | (own[:, first:] > _JUMP)
    recent = _USUAL_WEEKS[period_days] * 7 // period_days
    outages = []
    chance_zeros = _chance_zeros(values[:, max(0, first - recent) : first], expected.size)
    # Most small geos can hold nothing worth a mention, and are spared the search for runs.
    largest = np.abs(values[:, first:]).sum(axis=1) + np.abs(expected).sum(axis=1)
    longest = _longest_run((own[:, first:] == 0) | np.isnan(own[:, first:]))
    is_searched = (largest >= week * _ZEROS_MATTER) | (longest > chance_zeros)
    rows = np.flatnonzero(odd.any(axis=1) & is_searched)
    for place, runs in _runs(own[rows, :first], own[rows, first:], recent, period_days):
        row, found = rows[place], values[rows[place], first:]
        for kind, run in runs:
            total, normal = float(found[run].sum()), float(expected[row, run].sum())
            if kind == "zero" and normal < 10 and is_whole(values[row, :first]):
                continue
            lasting = kind == "zero" and len(run) * period_days >= 5
            matters = abs(total - normal) >= week * (_ZEROS_MATTER if lasting else _MATTERS)
            if matters or (kind == "zero" and len(run) > chance_zeros[row]):
                start, end = (as_date(dates[first + run[i]]) for i in (0, -1))
                outages.append(Outage(geos[row], measure, kind, start, end, total, normal, matters))
    return sorted(outages, key=lambda each: -abs(each.found - each.expected)), expected


def _chance_zeros(past: Floats, cells: int) -> Floats:
    """The longest run of zeros that Poisson counts at each geo's rate leave among so many cells."""
    rate = past.mean(axis=1)
    is_count = is_whole(past) & (rate > 0)
    runs: Floats = np.log(cells / FALSE_ALARMS) * is_count / np.where(is_count, rate, 1.0)
    return runs


def _longest_run(flags: Bools) -> Ints:
    counted = flags.cumsum(axis=1)
    longest: Ints = (counted - np.maximum.accumulate(counted * ~flags, axis=1)).max(axis=1)
    return longest


def expected_values(
    dates: Dates, values: Floats, first: int, period_days: int, arms: Ints | None = None
) -> Floats:
    """What every cell of a response was expected to hold, from the weeks before column `first`."""
    return _against_peers(dates, values, first, period_days, arms, "response")[2]


def _against_peers(
    dates: Dates, values: Floats, first: int, period_days: int, arms: Ints | None, measure: str
) -> tuple[Floats, Floats, Floats]:
    """Each cell's usual value, its ratio to the expected value, and the expected value."""
    usual = usual_values(dates, values, first, period_days)
    ratio = np.divide(values, usual, out=np.full(values.shape, np.nan), where=usual > 0)
    peers = _peer_ratios(ratio, first, arms, is_spend=measure == "spend")
    # Where the peers are shut too, as on a holiday, nothing is expected.
    np.copyto(peers, np.nan, where=peers <= 0.2)
    # In place, since each of these is as large as the panel.
    own, expected = np.divide(ratio, peers, out=ratio), np.multiply(usual, peers, out=peers)
    np.copyto(expected, values, where=np.isnan(own))
    return usual, own, expected


def usual_values(dates: Dates, values: Floats, first: int, period_days: int) -> Floats:
    """For every cell, its geo's median on that weekday in the weeks before `first`."""
    weekday = dates.astype(np.int64) % 7
    medians = np.zeros((len(values), 7))
    for day in np.unique(weekday):
        alike = np.flatnonzero(weekday[:first] == day)[-_USUAL_WEEKS[period_days] :]
        if len(alike):
            medians[:, day] = np.median(values[:, alike], axis=1)
    return medians.take(weekday, axis=1)


def _medians(ratio: Floats, *, without_zeros: bool = False) -> Floats:
    """By date, over the geos that have a ratio."""
    medians, step = np.empty(ratio.shape[1]), max(1, _BLOCK_CELLS // max(1, len(ratio)))
    for first in range(0, len(medians), step):
        ordered = ratio[:, first : first + step].T.copy()
        if without_zeros:
            ordered[ordered == 0] = np.nan
        medians[first : first + step] = known_medians(ordered)
    return medians


def _peer_ratios(ratio: Floats, first: int, arms: Ints | None, *, is_spend: bool) -> Floats:
    # A feed that fails in most geos is no holiday, so zeros have no say in the response's level.
    market, peers = _medians(ratio, without_zeros=not is_spend), np.empty(ratio.shape)
    peers[:] = market
    for arm in () if arms is None else np.unique(arms):
        members = arms == arm
        if is_spend or members.sum() >= 3:
            own = _medians(ratio[members, first:], without_zeros=not is_spend)
            peers[members, first:] = np.where(np.isnan(own), market[first:], own)
    return peers


def _runs(
    past: Floats, now: Floats, recent: int, period_days: int
) -> Iterator[tuple[int, list[tuple[Kind, Ints]]]]:
    """For each row, the runs of dates in `now` that `past` does not explain.

    Both are ratios to the expected, by geo and date.
    """
    is_open = past > 0
    # Weeks before a launch are no evidence that the geo is often quiet.
    judged = (np.logical_or.accumulate(is_open, axis=1) & ~np.isnan(past)).sum(axis=1)
    opened = is_open.sum(axis=1)
    zero_rate = (judged - opened) / np.maximum(judged, 1)
    ratios = np.where(is_open, past, np.nan)
    latest = np.where(is_open[:, ::-1].cumsum(axis=1)[:, ::-1] <= recent, ratios, np.nan)
    spread = 1.4826 * _medians(np.abs(np.log(latest)).T)
    least, most = _quantiles(ratios, (0.02, 0.995))
    low = np.minimum(np.minimum(_COLLAPSE, np.exp(-_SPREADS * spread)), least / _BEYOND)
    high = np.maximum(np.maximum(_JUMP, np.exp(_SPREADS * spread)), most * _BEYOND)
    is_steady = zero_rate < 0.25

    def is_unlikely(row: int | slice, zeros: int | Ints) -> Bools:
        is_week = is_steady[row] & (zeros * period_days >= 5)
        unlikely: Bools = (zero_rate[row] ** zeros < 0.001) | is_week
        return unlikely

    odd: dict[Kind, Bools] = {
        "zero": (now == 0) & is_unlikely(slice(None), (now == 0).sum(axis=1))[:, None],
        "collapse": (now < low[:, None]) & (now != 0) & is_steady[:, None],
        "jump": (now > high[:, None]) & is_steady[:, None],
    }
    has_any = {kind: dates.any(axis=1) & (opened > 0) for kind, dates in odd.items()}
    for row in np.flatnonzero(np.any([*has_any.values()], axis=0)).tolist():
        runs = (
            (k, run) for k in odd if has_any[k][row] for run in _consecutive(odd[k][row], now[row])
        )
        yield row, [(k, run) for k, run in runs if k != "zero" or is_unlikely(row, len(run))]


def _quantiles(values: Floats, shares: Sequence[float]) -> Floats:
    """Of each row's values that are not NaN. `nanquantile` would loop over the rows."""
    ordered = np.sort(values, axis=1)
    places = np.outer(np.maximum(np.count_nonzero(~np.isnan(values), axis=1) - 1, 0), shares)
    below, above = (
        np.take_along_axis(ordered, each(places).astype(np.intp), axis=1)
        for each in (np.floor, np.ceil)
    )
    quantiles: Floats = (below + (above - below) * (places % 1)).T
    return quantiles


def _consecutive(odd: Bools, ratio: Floats) -> list[Ints]:
    """Runs of odd dates, which carry on across dates on which nothing is expected."""
    judged = np.flatnonzero(~np.isnan(ratio))
    places = np.flatnonzero(odd[judged])
    runs = np.split(places, np.flatnonzero(np.diff(places) > 1) + 1)
    return [judged[run] for run in runs if len(run)]


def check_outages(panel: Panel, since: dt.date | None = None) -> list[Finding]:
    """All of a panel, or its dates from `since`, four weeks at a time against the year before."""
    findings: list[Finding] = []
    for measure, cells in panel.measures.items():
        reported = ~np.isnan(cells).all(axis=0)
        dates, values = panel.dates[reported], np.nan_to_num(cells[:, reported])
        step, reach = _SCAN_DAYS // panel.period_days, HISTORY_DAYS // panel.period_days
        begin = step if since is None else max(step, int(np.sum(dates < np.datetime64(since))))
        outages: list[Outage] = []
        for first in range(begin, len(dates), step):
            span = slice(max(0, first - reach), first + step)
            found, _ = find_outages(
                panel.geos,
                measure,
                dates[span],
                values[:, span],
                first - span.start,
                panel.period_days,
            )
            # Spend that changes in many geos at once is a campaign's doing, or a test's.
            if measure != "spend" or len({each.geo for each in found}) < max(3, len(values) / 5):
                outages += found
        findings += _findings(_joined(outages, panel.period_days))
    return findings


def _joined(outages: list[Outage], period_days: int) -> list[Outage]:
    joined: list[Outage] = []
    for each in sorted(outages, key=lambda each: (each.geo, each.kind, each.start)):
        last = joined[-1] if joined else None
        if (
            last
            and (last.geo, last.kind) == (each.geo, each.kind)
            and (each.start - last.end).days <= period_days + 2
        ):
            joined[-1] = replace(
                last,
                end=each.end,
                found=last.found + each.found,
                expected=last.expected + each.expected,
                matters=last.matters or each.matters,
            )
        else:
            joined.append(each)
    return sorted(joined, key=lambda each: each.end, reverse=True)


def _findings(outages: list[Outage]) -> Iterator[Finding]:
    if large := [each for each in outages if each.matters]:
        yield Finding(
            code="outage",
            message=f"Against its geo's own history, {listing(large, 8)}. If that is a fault, "
            "correct the rows, or leave it out with exclude_dates or exclude_geos.",
        )
    if small := [each for each in outages if not each.matters]:
        yield Finding(
            code="small_outage",
            level="note",
            message=f"Too small to matter, {listing(small, 3)}.",
        )
