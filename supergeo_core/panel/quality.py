"""What looks wrong in a panel. Nothing here changes the data."""

from collections.abc import Iterable, Iterator

import numpy as np

from supergeo_core.arrays import Bools, Dates, Floats, Ints, cells_of, known_medians
from supergeo_core.formatting import amount, count, listing, percent, quoted
from supergeo_core.panel.geo_ids import is_placeholder, loose_key
from supergeo_core.panel.measure_names import looks_like_rate
from supergeo_core.panel.noise import FALSE_ALARMS, is_whole
from supergeo_core.panel.panel import Panel
from supergeo_core.results import Finding

# A run of absences less likely than this, given a geo's other gaps, is not a run of quiet days.
_UNLIKELY = 0.001
_PARTIAL_SHARE = 0.7
_OUTLIER_SPREADS = 6
_OUTLIER_RATIO = 1.5
_OUTLIERS_NAMED = 20
_POLICIES = {
    "auto": "They count as zero in history and are refused in a test; the absent setting decides.",
    "zero": "They count as zero.",
    "refuse": "A window that holds any is refused.",
}


def check_panel(panel: Panel) -> tuple[Finding, ...]:
    """Findings about the panel's own dates: `check_panel(panel.until(day))` sees nothing later."""
    if not panel.response.size:
        return ()
    # A missing row lacks every measure, which is one fault.
    alike: dict[tuple[bytes, str], list[str]] = {}
    for name, values in panel.measures.items():
        pattern = np.packbits(np.isnan(values)).tobytes()
        alike.setdefault((pattern, panel.policy(name)), []).append(name)
    findings = [finding for names in alike.values() for finding in _gaps(panel, names)]
    findings += late_starts(panel) + _early_stops(panel)
    findings += _negatives(panel)
    findings += _odd_geos(panel)
    findings += _similar_geos(panel)
    findings += rate_findings(panel, [name for name in panel.measures if name != "spend"])
    partial = partial_last_period(panel)
    return (*findings, *partial, *_outliers(panel, skip_last=bool(partial)))


def outlier_findings(panel: Panel) -> list[Finding]:
    """Only the outlying dates and values among `check_panel`'s findings."""
    if not panel.response.size:
        return []
    return [*_outliers(panel, skip_last=bool(partial_last_period(panel)))]


def has_missing_dates(panel: Panel, excluded: Bools) -> bool:
    """Whether every geo lacks a measure on some date that is not `excluded`."""
    return any((np.isnan(cells).all(axis=0) & ~excluded).any() for cells in panel.measures.values())


def date_spans(dates: Dates, period_days: int = 1) -> str:
    """'2025-03-01 to 2025-03-04, 2025-03-09'."""
    runs = np.split(dates, np.flatnonzero(np.diff(dates).astype(np.int64) > period_days) + 1)
    return listing(str(run[0]) if len(run) == 1 else f"{run[0]} to {run[-1]}" for run in runs)


def _unit(panel: Panel) -> str:
    return "day" if panel.period_days == 1 else "week"


def _names(panel: Panel, rows: Bools) -> str:
    return quoted(panel.geos[row] for row in np.flatnonzero(rows))


def _gaps(panel: Panel, measures: list[str]) -> Iterator[Finding]:
    absent, measure = np.isnan(panel.measures[measures[0]]), " or ".join(measures)
    empty = absent.all(axis=0)
    if empty.any():
        yield Finding(
            code="missing_dates",
            message=f"No geo has {measure} for {count(int(empty.sum()), _unit(panel))}: "
            f"{date_spans(panel.dates[empty], panel.period_days)}. Supply the data, or list the "
            "dates under exclude_dates, before a design or readout that spans them.",
        )
    absent = absent[:, ~empty]
    if absent.any():
        policy = panel.policy(measures[0])
        rows = np.any(absent, axis=1)
        yield Finding(
            code="absent_cells",
            message=f"There is no {measure} for {int(absent.sum()):,} of "
            f"{count(absent.size, f'geo-{_unit(panel)}')} ({percent(float(absent.mean()))}), in "
            f"{count(int(rows.sum()), 'geo')}: {_names(panel, rows)}. {_POLICIES[policy]}",
        )


def silent_runs(reported: Bools) -> tuple[Ints, Bools]:
    """Per geo, the periods since its last report, and whether its earlier gaps rule out chance."""
    periods = reported.shape[1]
    ever = reported.any(axis=1)
    run = np.where(ever, reported[:, ::-1].argmax(axis=1), periods)
    span = periods - run - reported.argmax(axis=1)
    gap_rate = 1 - reported.sum(axis=1) / np.maximum(span, 1)
    return run, ever & (run > 0) & (gap_rate**run < _UNLIKELY)


def _fading(panel: Panel, step: int, *, sparse_too: bool = False) -> dict[str, np.datetime64]:
    """Geos whose response ends early (`step` 1) or starts late (-1), with that date."""
    days = ~np.isnan(panel.response).all(axis=0)
    if not days.any():
        return {}
    # Only a geo that lacks the very last date, or has no value but zero for weeks, can have faded.
    least_zeros = max(4, 14 // panel.period_days)
    edge = panel.response[:, np.flatnonzero(days)[::step][-least_zeros:]]
    quiet = np.flatnonzero(np.isnan(edge[:, -1]) | ~np.nan_to_num(edge).any(axis=1))
    values = cells_of(panel.response, quiet, days)[:, ::step]
    run, unlikely = silent_runs(~np.isnan(values))
    # An export that fills its grid shows a closed store as zeros.
    values = np.nan_to_num(values)
    zero_run, unlikely_zeros = silent_runs(values != 0)
    run = np.where(unlikely, run, zero_run)
    rows = np.flatnonzero(unlikely | (unlikely_zeros & (zero_run >= least_zeros)))
    if not sparse_too:
        chance = _chance_of_silence(values[rows])
        rows = rows[chance < min(_UNLIKELY, FALSE_ALARMS / len(panel.geos))]
    dates = panel.dates[days][::step]
    return {panel.geos[quiet[row]]: dates[-1 - run[row]] for row in rows}


def _chance_of_silence(values: Floats) -> Floats:
    """That orders at a steady rate would all fall up to a geo's last one, and none after it.

    Counts say how many orders there were. A sparse geo has about one on each of its dates.
    """
    active = values != 0
    dates, known = active.sum(axis=1), values.shape[1] - active.argmax(axis=1)
    span = known - active[:, ::-1].argmax(axis=1)
    is_count = is_whole(values) & (values >= 0).all(axis=1)
    orders = np.where(is_count, values.sum(axis=1), np.inf)
    orders = np.where((dates <= 3) | (dates < span / 2), dates, orders)
    chance: Floats = np.where((dates > 0) & (span < known), (span / known) ** (orders - 1), 0.0)
    return chance


def vanished_geos(panel: Panel) -> dict[str, np.datetime64]:
    """Geos whose response has stopped, each with its last date."""
    return _fading(panel, 1)


def silent_since(panel: Panel) -> dict[str, np.datetime64]:
    """As `vanished_geos`, with those whose orders are too rare to tell that they have stopped."""
    return _fading(panel, 1, sparse_too=True)


def doubtful_geos(panel: Panel) -> list[Finding]:
    """Warnings of geos that have stopped, are placeholders or are the total of the others."""
    return [*_early_stops(panel), *_odd_geos(panel)]


def late_starts(panel: Panel) -> list[Finding]:
    return _faded(_fading(panel, -1), "geos_appear", "starts late", "first")


def _early_stops(panel: Panel) -> list[Finding]:
    return _faded(_fading(panel, 1), "geos_vanish", "stops early", "last")


def _faded(found: dict[str, np.datetime64], code: str, verb: str, word: str) -> list[Finding]:
    geos = (f"{geo!r} ({word} on {day})" for geo, day in found.items())
    message = (
        f"Response {verb} in {count(len(found), 'geo')}: {listing(geos, 3)}. "
        "Check for renamed or closed geos; exclude_geos keeps them out of a design."
    )
    return [Finding(code=code, message=message)] if found else []


def _negatives(panel: Panel) -> Iterator[Finding]:
    for measure, values in (("spend", panel.spend), ("response", panel.response)):
        if values is not None and (negative := values < 0).any():
            row, column = np.unravel_index(np.nanargmin(values), values.shape)
            yield Finding(
                code=f"negative_{measure}",
                message=f"{measure.capitalize()} is negative on "
                f"{count(int(negative.sum()), f'geo-{_unit(panel)}')}, down to "
                f"{amount(values[row, column])} for {panel.geos[row]!r} on {panel.dates[column]}. "
                "The values are used as they are; check for credits and refunds.",
                level="warning" if measure == "spend" else "note",
            )


def rate_findings(panel: Panel, measures: Iterable[str]) -> Iterator[Finding]:
    """Rates give themselves away by their name, or by being alike in large and small geos."""
    for measure in measures:
        name = panel.response_name or measure if measure == "response" else measure
        if looks_like_rate(name):
            clue = "its name"
        elif _ignores_size(panel, measure):
            clue = "its being as high in small geos as in large ones"
        else:
            continue
        yield Finding(
            code="looks_like_rate",
            message=f"{name!r} looks like a rate or an average, by {clue}. Its sum over geos and "
            "dates means nothing, and so does a lift in that sum. Read its numerator and "
            "denominator as KPIs, and name them under ratios.",
        )


def _ignores_size(panel: Panel, measure: str) -> bool:
    if not panel.kpis and np.nanmax(panel.response[:, -7:], initial=0) > 1:
        return False
    recent = {name: np.nan_to_num(cells[:, -28:]) for name, cells in panel.measures.items()}
    values = recent.pop(measure)
    if is_whole(values).all():
        return False
    for other in recent.values():
        levels = np.array([values.mean(axis=1), other.mean(axis=1)])
        own, size = np.log(levels[:, (levels > 0).all(axis=0)])
        if len(size) >= 8 and size.std() > 0.3 and own.std() < 0.3 * size.std():
            return True
    return False


def _odd_geos(panel: Panel) -> Iterator[Finding]:
    totals = np.nansum(panel.response, axis=1)
    placeholders = np.array([is_placeholder(geo) for geo in panel.geos])
    if placeholders.any():
        whole = np.abs(totals).sum()
        share = np.abs(totals[placeholders]).sum() / whole if whole else 0.0
        yield Finding(
            code="placeholder_geos",
            message=f"Some geos look like placeholders, which no campaign can target: "
            f"{_names(panel, placeholders)} ({percent(share)} of response). "
            "List them under drop_geos.",
        )
    largest = int(totals.argmax())
    if len(totals) > 3 and totals[largest] > 0:
        own = np.nan_to_num(panel.response[largest])
        if np.allclose(np.nansum(panel.response, axis=0), 2 * own, rtol=0.002):
            yield Finding(
                code="total_geo",
                message=f"{panel.geos[largest]!r} equals the sum of all other geos on every date. "
                "If it is a total, list it under drop_geos.",
            )


def _similar_geos(panel: Panel) -> Iterator[Finding]:
    """Near-equal ids that never report on the same date, as after a trip through a spreadsheet."""
    groups: dict[str, list[int]] = {}
    for row, geo in enumerate(panel.geos):
        groups.setdefault(loose_key(geo), []).append(row)
    twins = [
        " and ".join(repr(panel.geos[row]) for row in rows)
        for rows in groups.values()
        if len(rows) > 1 and (~np.isnan(panel.response[rows])).sum(axis=0).max() < 2
    ]
    if twins:
        yield Finding(
            code="similar_geos",
            message=f"These ids look like one geo and are read as two: {listing(twins, 3)}. "
            "If they are one, spell them alike in the files.",
        )


def _daily_totals(values: Floats) -> Floats:
    return np.where(np.isnan(values).all(axis=0), np.nan, np.nansum(values, axis=0))


def partial_last_period(panel: Panel) -> list[Finding]:
    """An export made during its last day has less for that day than for the days like it."""
    lag = 7 if panel.period_days == 1 and len(panel.dates) > 7 else 1
    totals = _daily_totals(panel.response[:, ::-lag][:, :7])
    earlier = totals[1:][~np.isnan(totals[1:])]
    if len(earlier) < (1 if lag == 7 else 3) or earlier.min() <= 0:
        return []
    usual = float(np.median(earlier))
    if not totals[0] < min(_PARTIAL_SHARE * usual, 0.85 * earlier.min()):
        return []
    unit = _unit(panel)
    message = (
        f"The last {unit}, {panel.end}, may be partial: its response is "
        f"{percent(totals[0] / usual)} of the usual{' for that weekday' if lag == 7 else ''}. "
        f"Export it again once the {unit} is over, or set last_date to leave it out."
    )
    return [Finding(code="partial_last_period", message=message)]


def _ratios(totals: Floats, lag: int) -> Floats:
    """Each value over the median of up to six like it: the same weekday, in nearby weeks."""
    padded = np.pad(totals, [(0, 0), (3 * lag, 3 * lag)], constant_values=np.nan)
    periods = totals.shape[1]
    near = np.stack([padded[:, k * lag : k * lag + periods] for k in (0, 1, 2, 4, 5, 6)], axis=-1)
    usual = known_medians(near)
    usable = (np.count_nonzero(~np.isnan(near), axis=-1) >= 2) & (usual > 0)
    return totals / np.where(usable, usual, np.nan)


def _outliers(panel: Panel, *, skip_last: bool) -> Iterator[Finding]:
    totals = _daily_totals(panel.response)[: -1 if skip_last else None]
    lag = 7 if panel.period_days == 1 and len(totals) >= 28 else 1
    ratio = _ratios(totals[None], lag)[0]
    if np.count_nonzero(~np.isnan(ratio)) < 8:
        return
    distance = np.abs(np.log(np.maximum(ratio, 1e-6)))
    spread = 1.4826 * np.nanmedian(distance)
    odd = np.flatnonzero(distance > max(_OUTLIER_SPREADS * spread, np.log(_OUTLIER_RATIO)))
    if len(odd):
        worst = odd[np.argsort(-distance[odd], kind="stable")]
        days = (f"{panel.dates[day]} ({percent(ratio[day])} of the usual)" for day in worst[:3])
        others = listing(map(str, panel.dates[np.sort(worst[3:])]), _OUTLIERS_NAMED)
        yield Finding(
            code="outlier_dates",
            message=f"Total response is an outlier on {count(len(odd), _unit(panel))}: "
            f"{listing(days, 3)}{f', and less so on {others}' * bool(others)}. If that is an error "
            "or a one-off event, list the dates under exclude_dates in the design and the plan.",
        )
    yield from _spikes(panel)


def _spikes(panel: Panel) -> Iterator[Finding]:
    """One cell far above all else that its geo reports, as a slipped decimal mark gives."""
    values = np.nan_to_num(panel.response)
    column = values.argmax(axis=1)
    rows = np.arange(len(values))
    peak = values[rows, column]
    steady = (values > 0).mean(axis=1) > 0.9
    values[rows, column] = 0
    second = values.max(axis=1)
    if len(odd := np.flatnonzero(steady & (peak > 8 * second))):
        cells = (
            f"{panel.geos[row]!r} on {panel.dates[column[row]]} ({amount(peak[row])}, against at "
            f"most {amount(second[row])})"
            for row in odd
        )
        yield Finding(
            code="outlier_values",
            message=f"One response is an outlier in {count(len(odd), 'geo')}: "
            f"{listing(cells, 3)}. Check those values.",
        )
