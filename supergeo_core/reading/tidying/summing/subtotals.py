"""Geos and labels that add up or average others, and would count them twice."""

from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cache, partial, reduce

import numpy as np
import pandas as pd

from supergeo_core.arrays import Bools, Floats, Ints
from supergeo_core.errors import DataError
from supergeo_core.formatting import count, quoted
from supergeo_core.panel import geo_key
from supergeo_core.reading.formats.cells import Coded, Codes, remark
from supergeo_core.reading.tidying.filler import is_summary, is_total
from supergeo_core.reading.tidying.labels import is_event
from supergeo_core.reading.tidying.summing.rows import Locate, Rows, refine
from supergeo_core.reading.tidying.summing.statistics import find_statistic
from supergeo_core.reading.tidying.summing.sums import Siblings, Sum, find_sum, says_total
from supergeo_core.results import Finding

_MOST_LABELS = 10_000
_SAMPLE_ROWS, _SAMPLE_DATES = 20_000, 8


@dataclass
class Subtotals:
    """`additive` names the measures that totals add up. `policy` is the setting `subtotals`."""

    source: str
    additive: Collection[str]
    policy: str
    locate: Locate
    findings: list[Finding] = field(default_factory=list)

    def geos(self, names: list[str], order: Codes, grids: dict[str, Floats]) -> Bools:
        """Which geos are totals. Grids are dates by geos, and `order` is the source's."""
        dropped = np.zeros(len(names), dtype=bool)
        added = [grid for name, grid in grids.items() if name in self.additive]
        while added and len(added[0]) and len(order) > 2 and self.policy != "keep":
            step = -(-len(added[0]) // _SAMPLE_DATES)
            own = [names[at] for at in order.tolist()]
            whole = partial(_by_date, added, order, 1)
            found = _find(own, _by_date(added, order, step), whole)
            # Geos of fixed sizes add up to one another by chance.
            if not found or found.verdict == "proportional":
                break
            self._decide(found, own, "the geo", "on every date")
            dropped[order[found.totals]] = True
            order = order[~found.totals]
        left = [names[at] for at in order.tolist()] if self.policy != "keep" else []
        if totals := [name for name in left if not name.isdigit() and is_summary(name)]:
            message = (
                f"Kept {quoted(totals)} as geos, since they do not follow from the others. If they "
                "are totals or averages, list them under drop_geos."
            )
            self._note("possible_totals", message, warn=True)
        return dropped

    def labels(self, rows: Rows, cell: Ints) -> Rows:
        """The rows, with no values in those that are the sum of others of their geo and date."""
        searched = [name for name, cells in rows.splits.items() if len(cells.texts) > 1]
        for _ in range(_MOST_LABELS if self.policy != "keep" else 0):
            found = (self._without_one(rows, cell, name) for name in searched)
            if (fewer := next((each for each in found if each is not None), None)) is None:
                break
            rows = fewer
        return rows

    def _without_one(self, rows: Rows, cell: Ints, column: str) -> Rows | None:
        cells = rows.splits[column]
        added = [values for name, values in rows.values.items() if name in self.additive]
        if not added or len(cells.texts) > _MOST_LABELS:
            return None
        live = rows.reported()
        # Hashing keeps the sample from falling in step with the geos.
        share = _SAMPLE_ROWS / len(cell)
        sampled = live & (
            (cell * 2654435761 % 2**32 < share * 2**32) | (cell == cell[live.argmax()])
        )
        if not sampled.any():
            return None
        for keys in _groupings(rows, column):
            siblings = partial(_by_group, cells, [cell, *keys], added)
            whole = partial(_among, cache(partial(siblings, live)))
            found = _find(cells.texts, siblings(sampled), whole, named_only=is_event(column))
            if found is None:
                continue
            is_all = (found.totals | found.parts)[cells.codes[live]].all()
            if found.verdict == "proportional" and not is_all and self.policy == "auto":
                message = f"{self._equation(found, cells.texts, repr(column))}, and counts too."
                self._note("possible_totals", f"{message} If not, set where.", warn=True)
                continue
            self._decide(found, cells.texts, f"the {column!r}", "wherever both occur")
            group = reduce(refine, keys, cell)
            return _emptied(rows, found.totals[cells.codes], found.parts[cells.codes], group)
        return None

    def leftovers(self, rows: Rows, cell: Ints) -> Rows:
        """Rows that are called a total, and are not the sum of the others in each geo and date."""
        first = next((v for name, v in rows.values.items() if name in self.additive), None)
        for column, cells in rows.splits.items() if self.policy != "keep" else ():
            if first is None or not 1 < len(cells.texts) <= _MOST_LABELS:
                continue
            live = ~np.isnan(first)
            called = cells.where(says_total) & live
            if not called.any():
                continue
            own, rest = (
                np.bincount(cell[r], first[r], cell.max() + 1) for r in (called, live & ~called)
            )
            if not (both := (own != 0) & (rest != 0)).any():
                continue
            row = int(np.argmax(called & both[cell]))
            label = geo_key(cells[row]).strip("()<>[]*")
            is_plain = (
                is_total(label) or label == "all" or label.startswith(f"all {geo_key(column)}")
            )
            if is_plain and np.isclose(own.sum(), rest.sum(), rtol=0.005):
                self._note("total_rows", f"Left out {count(int(called.sum()), 'subtotal row')}.")
                rows = _emptied(rows, called, ~called, np.zeros_like(cell))
                return self.leftovers(rows, cell)
            covers = bool((own >= rest)[both].all())
            if is_total(label) or (is_plain and covers and geo_key(cells[row]) != "all"):
                raise DataError(
                    f"{self.source}, {self.locate([rows.position(row)])}, column {column!r}: the "
                    f"{cells[row]!r} rows are not the sum of the others. Set where to the values "
                    "of that column that should count."
                )
            if is_plain or covers:
                message = (
                    f"Rows with {cells[row]!r} in {column!r} are not the sum of the others, so "
                    "they count too. If they should not, set where to the values that should."
                )
                self._note("possible_totals", message, warn=True)
        return rows

    def _decide(self, found: Sum, names: Collection[str], kind: str, where: str) -> None:
        is_off = found.verdict == "mostly"
        equation = f"{self._equation(found, names, kind)} {'nearly always' if is_off else where}"
        if found.verdict != "total" and self.policy == "auto":
            other = "with a few wrong or missing rows" if is_off else "or be as large by chance"
            raise DataError(
                f"{self.source}: {equation}. It may be their total, {other}. "
                "Set subtotals to 'drop' to leave it out, or to 'keep' to count it."
            )
        is_news = not found.is_named and self.policy == "auto"
        advice = " If it is no total, set subtotals to 'keep'." if is_news else ""
        noun = "a total" if found.statistic == "sum" else "a summary"
        self._note("total_rows", f"Left out {noun}: {equation}.{advice}", warn=is_news)

    @staticmethod
    def _equation(found: Sum, names: Collection[str], kind: str) -> str:
        totals, parts = (np.array(names, dtype=object)[at] for at in (found.totals, found.parts))
        return f"{kind} {quoted(totals, 3)} equals the {found.statistic} of {quoted(parts, 4)}"

    def _note(self, code: str, message: str, *, warn: bool = False) -> None:
        if (finding := remark(self.source, code, message, warn=warn)) not in self.findings:
            self.findings.append(finding)


def _find(
    names: Sequence[str],
    sample: Siblings,
    whole: Callable[[Bools], Siblings],
    *,
    named_only: bool = False,
) -> Sum | None:
    """A statistic comes first, since a total is not the sum of the others while it is there."""
    statistic = find_statistic(names, sample, whole)
    if statistic and (statistic.is_named or not named_only):
        return statistic
    return find_sum(names, sample, whole, named_only=named_only)


def _by_date(
    grids: list[Floats], order: Codes, step: int, members: Bools | None = None
) -> Siblings:
    chosen = np.arange(len(order)) if members is None else np.flatnonzero(members)
    values = [grid[::step].take(order[chosen], axis=1) for grid in grids]
    dates = np.arange(len(values[0]), dtype=np.int32)
    geos = np.tile(chosen.astype(np.int32), len(dates))
    return Siblings(geos, dates.repeat(len(chosen)), [each.ravel() for each in values], len(dates))


def _by_group(cells: Coded, keys: list[Codes], values: list[Floats], rows: Bools) -> Siblings:
    group = reduce(refine, (key[rows] for key in keys[1:]), pd.factorize(keys[0][rows])[0])
    return Siblings(cells.codes[rows], group, [own[rows] for own in values], int(group.max()) + 1)


def _among(everything: Callable[[], Siblings], members: Bools) -> Siblings:
    return everything().among(members)


def _groupings(rows: Rows, column: str) -> Iterator[list[Codes]]:
    """A subtotal's siblings share its other labels, or one of them, or only its geo and date."""
    others = [c.codes for name, c in rows.splits.items() if name != column and len(c.texts) > 1]
    yield []
    if others:
        yield others
    if 1 < len(others) < 5:
        yield from ([codes] for codes in others)


def _emptied(rows: Rows, totals: Bools, parts: Bools, group: Codes) -> Rows:
    """A total stays where nothing else reports its measure, as when only spend is by channel."""
    values = {}
    for name, own in rows.values.items():
        covered = np.bincount(group[parts & ~np.isnan(own)], minlength=group.max() + 1) > 0
        values[name] = np.where(totals & covered[group], np.nan, own)
    return replace(rows, values=values)
