"""A date range of a panel with nothing missing: the only form in which statistics see data."""

import datetime as dt
import hashlib
import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from supergeo_core.arrays import Bools, Dates, Floats, as_date, cells_of
from supergeo_core.errors import DataError, IncompleteDataError
from supergeo_core.formatting import count, listing, quoted
from supergeo_core.panel.date_grid import MAX_YEARS
from supergeo_core.panel.geo_ids import match_geos
from supergeo_core.panel.panel import Panel
from supergeo_core.panel.quality import date_spans, partial_last_period, silent_runs
from supergeo_core.results import Finding
from supergeo_core.settings import DateRange

_WITHOUT_GEOS = " To read out the rest, list those geos under exclude_geos."


@dataclass(frozen=True, eq=False)
class Window:
    """`values[measure]` has one row per geo and one column per date. Excluded dates are gone."""

    geos: tuple[str, ...]
    dates: Dates
    values: Mapping[str, Floats]
    findings: tuple[Finding, ...]

    def digest(self) -> str:
        """SHA-256 of the geos, dates and values."""
        labels = [self.geos, self.dates.astype(str).tolist(), sorted(self.values)]
        digest = hashlib.sha256(json.dumps(labels).encode())
        for name in sorted(self.values):
            digest.update(np.ascontiguousarray(self.values[name] + 0.0, dtype="<f8").tobytes())
        return digest.hexdigest()


def is_excluded(dates: Dates, ranges: Sequence[DateRange]) -> Bools:
    excluded = np.zeros(len(dates), dtype=bool)
    for span in ranges:
        excluded |= (dates >= np.datetime64(span.start)) & (dates <= np.datetime64(span.end))
    return excluded


def take_window(
    panel: Panel,
    start: dt.date,
    end: dt.date,
    *,
    purpose: Literal["pretest", "test"],
    measures: Sequence[str] = ("response",),
    geos: Sequence[str] | None = None,
    exclude: Sequence[DateRange] = (),
) -> Window:
    """The periods dated `start` to `end`, with rows in the order of `geos`.

    Raises `IncompleteDataError`, naming what is missing, unless the panel's policy covers it.
    No policy covers a date that every geo lacks, or a geo that stops reporting during a test.
    """
    span = f"The {purpose} window {start} to {end}"
    chosen = panel.geos if geos is None else tuple(geos)
    rows, findings = _find_rows(panel, chosen, span, purpose)
    if not len(panel.dates) or (end - start).days > 366 * MAX_YEARS:
        raise IncompleteDataError(f"{span} reaches far outside the data. Check its dates.")

    dates = panel.grid(start, end)
    dates = dates[~is_excluded(dates, exclude)]
    columns = (dates - panel.dates[0]).astype(np.int64) // panel.period_days
    if not len(dates):
        raise DataError(f"{span} holds none of the data's dates. Widen it or exclude less.")

    inside = (columns >= 0) & (columns < len(panel.dates))
    values = {}
    for name in measures:
        if name not in panel.measures:
            raise IncompleteDataError(f"{span} has no {name}. Supply it.")
        # A copy in one layout, so that sums do not depend on how the panel was made.
        cells = np.full((len(rows), len(dates)), np.nan)
        if inside.any():
            first = inside.argmax()
            cells[:, first : first + inside.sum()] = cells_of(
                panel.measures[name], rows, columns[inside]
            )
        if (absent := np.isnan(cells)).any():
            findings += _Gaps(panel, name, span, rows, dates, absent).as_zero(purpose)
        values[name] = cells if np.isfinite(cells).all() else np.nan_to_num(cells, copy=False)
    findings += _between_rows(panel, start, end, exclude)
    if "response" in measures and dates[-1] == panel.dates[-1]:
        findings += partial_last_period(panel)
    return Window(chosen, dates, values, tuple(findings))


def _find_rows(
    panel: Panel, names: Sequence[str], span: str, purpose: str
) -> tuple[list[int], list[Finding]]:
    matches = match_geos(names, panel.geos)
    if unknown := [name for name in names if name not in matches]:
        raise IncompleteDataError(
            f"{span} has no data for {quoted(unknown)}. Supply their rows, or spell them as the "
            f"data does ({quoted(panel.geos, 3)}).{_WITHOUT_GEOS * (purpose == 'test')}"
        )
    if len(set(matches.values())) < len(matches):
        raise DataError(f"{span} is asked for one geo under two spellings. Keep one of them.")
    row_of = {geo: row for row, geo in enumerate(panel.geos)}
    findings = []
    if respelled := [f"{name!r} to {geo!r}" for name, geo in matches.items() if name != geo]:
        message = f"Matched geos that the data spells differently: {listing(respelled)}."
        findings.append(Finding(code="geo_spellings", message=message))
    return [row_of[matches[name]] for name in names], findings


@dataclass(frozen=True)
class _Gaps:
    """The absent cells of one measure in a window."""

    panel: Panel
    measure: str
    span: str
    rows: list[int]
    dates: Dates
    absent: Bools

    def as_zero(self, purpose: str) -> list[Finding]:
        """Says that they count as zero, or raises where that would be a guess."""
        policy = self.panel.policy(self.measure)
        self._refuse_empty_dates(policy)
        gaps = (
            f"{self.span} lacks {self.measure} for {count(int(self.absent.sum()), 'geo-date')}: "
            f"{self._names(np.any(self.absent, axis=1))}, on {self._days(np.any(self.absent, 0))}."
        )
        stops = self._stops() if purpose == "test" and self.measure != "spend" else []
        if policy == "refuse" or (policy == "auto" and purpose == "test"):
            setting = "zero_spend" if self.measure == "spend" else "zero"
            raise IncompleteDataError(
                f"{gaps} Supply them, or set absent to '{setting}' if no row means zero."
                + _WITHOUT_GEOS * (purpose == "test")
            )
        return [Finding(code="absent_as_zero", message=f"{gaps} They count as zero."), *stops]

    def _refuse_empty_dates(self, policy: str) -> None:
        empty = np.all(self.absent, axis=0)
        fix = "Supply those dates, or list them under exclude_dates."
        if self.measure == "spend":
            # Before a campaign's first day, an export has no rows at all.
            launch = self.panel.dates[np.isnan(self.panel.measures["spend"]).all(axis=0).argmin()]
            before_launch = (self.dates >= self.panel.dates[0]) & (self.dates < launch)
            if policy == "zero":
                empty &= ~before_launch
                fix += " If nothing was spent, one row with a zero for each date says so."
            elif (empty & before_launch).any():
                fix += " If nothing was spent yet, set absent to 'zero_spend'."
        if empty.any():
            raise IncompleteDataError(
                f"{self.span} has no {self.measure} for {self._days(empty)}. {fix}"
            )

    def _stops(self) -> list[Finding]:
        """A broken feed looks like a collapse in sales, so no policy turns it into zeros."""
        reported = ~np.isnan(self.panel.measures[self.measure][self.rows])
        any_geo = np.any(reported, axis=0)
        _, for_good = silent_runs(reported[:, any_geo])
        silent = self.absent[:, -1]
        if (stopped := silent & (for_good | ~np.any(reported, axis=1))).any():
            seen = self.panel.dates[reported[stopped].any(axis=0)]
            since = f"from {seen[-1] + self.panel.period_days}" if len(seen) else "at all"
            raise IncompleteDataError(
                f"{self.span} lacks {self.measure} for {self._names(stopped)}, which stopped "
                f"reporting (nothing {since}). Supply the rows, with zeros if zero is true, or "
                "list them under exclude_geos to read out the rest."
            )
        if not silent.any():
            return []
        message = (
            f"{self.span} ends without {self.measure} for {self._names(silent)}. That counts as "
            "zero, as they have other gaps or report again later; check that it is no outage."
        )
        return [Finding(code="geos_silent", message=message)]

    def _names(self, rows: Bools) -> str:
        return quoted(self.panel.geos[self.rows[row]] for row in np.flatnonzero(rows))

    def _days(self, columns: Bools) -> str:
        dates = self.dates[columns]
        return listing(dates) if len(dates) <= 5 else date_spans(dates, self.panel.period_days)


def idle_exclusions(ranges: Sequence[DateRange], why: str) -> list[Finding]:
    """The warning for excluded ranges that match no date."""
    if not ranges:
        return []
    names = (
        span.start if span.start == span.end else f"{span.start}..{span.end}" for span in ranges
    )
    message = f"exclude_dates leaves nothing out for {listing(names)}: {why}."
    return [Finding(code="nothing_excluded", message=message)]


def _between_rows(
    panel: Panel, start: dt.date, end: dt.date, exclude: Sequence[DateRange]
) -> list[Finding]:
    """A holiday that falls between two weekly rows' dates excludes neither."""
    idle = [
        span
        for span in exclude
        if span.start <= end and span.end >= start and not len(panel.grid(span.start, span.end))
    ]
    why = f"the data is weekly, and no row has such a date. Give its week's, a {panel.start:%A}"
    return idle_exclusions(idle, why)


def partial_weeks(panel: Panel, start: dt.date, end: dt.date) -> list[Finding]:
    """Where nothing says which end of its week a row is dated by, either alignment passes."""
    first, last = ((day - panel.start).days % panel.period_days for day in (start, end))
    whole = {"start": [(0, 6)], "end": [(1, 0)], None: [(0, 6), (1, 0)]}[panel.week_date]
    dates = panel.grid(*panel.row_span(start, end))
    if panel.period_days == 1 or (first, last) in [(0, 0), *whole] or not len(dates):
        return []
    message = (
        f"The data is weekly, and the test window {start} to {end} cuts through its weeks. "
        f"The weeks dated {dates[0]} to {dates[-1]} count in full, and no others."
    )
    if panel.week_date:
        since, until = panel.days_of(as_date(dates[0]))[0], panel.days_of(as_date(dates[-1]))[1]
        message += (
            f" They cover {since} to {until}. Days without the change weaken the lift; start "
            f"tests on a {since:%A}."
        )
    return [Finding(code="partial_weeks", message=message)]
