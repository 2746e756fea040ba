"""Whether the column that tells two rows of one geo and date apart makes them parts of a sum."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from supergeo_core.arrays import Bools, Floats, Ints
from supergeo_core.errors import DataError
from supergeo_core.formatting import quoted
from supergeo_core.reading.config import ReadConfig
from supergeo_core.reading.formats.cells import Coded, Codes, remark
from supergeo_core.reading.tidying import labels
from supergeo_core.reading.tidying.columns import name_key, named, words
from supergeo_core.reading.tidying.layouts.measures import is_plain_value
from supergeo_core.reading.tidying.summing.rows import Rows, refine
from supergeo_core.results import Finding

# Places from small to large. A name is unique only within the larger ones.
_LEVELS = tuple(
    re.compile(rf"\b({names})\b")
    for names in (
        "store|shop|branch|outlet",
        "zip|zipcode|postal|postcode|plz",
        "city|town|municipality|stadt|ville|ciudad",
        "county|district|kreis",
        "dma|metro|msa|cbsa",
        "state|province|region|bundesland|canton|prefecture",
        "country|nation|land|pays|pais",
    )
)
_CITY, _STATE, _COUNTRY = 2, 5, 6
_CROSSES_STATES = (1, 4)
_VIEW = re.compile(r"\b(scenario|attribution|lookback|comparison)\b")
_VIEWS = (
    {"actual", "actuals", "budget", "forecast", "plan", "target", "ist", "soll"},
    {"thisyear", "lastyear", "prioryear", "previousyear", "currentyear", "ty", "ly", "py", "cy"},
    {"current", "previous", "prior", "currentperiod", "previousperiod"},
    {"gross", "net"},
    {"preliminary", "provisional", "estimated", "final"},
)
TIME_OF_DAY = "time of day"


@dataclass(frozen=True)
class Division:
    """Rows with one `part` repeat each other. `columns` told the others apart."""

    part: Ints
    columns: list[str]
    findings: list[Finding]


def divide(
    source: str, rows: Rows, cell: Ints, names: dict[str, str], config: ReadConfig | None
) -> Division:
    """`names` has the source's name for each role. Without `config`, any label divides."""
    start = pd.factorize(cell)[0]
    start = start if rows.stack is None else refine(start, rows.stack.codes)
    part, used = start, []
    findings: list[Finding] = []
    listed = config.split_by or () if config else ()

    def rank(name: str) -> tuple[bool, int]:
        return not (named([name], listed) or labels.is_part(name)), len(rows.splits[name].texts)

    if (times := pd.factorize(rows.seconds)[0]).any():
        part = refine(part, times[rows.date])
        used += [TIME_OF_DAY] * int(part.max() > start.max())
    for name in sorted(rows.splits, key=rank):
        finer = refine(part, rows.splits[name].codes)
        if finer.max() == part.max():
            continue
        if config and not named([name], listed):
            split = _Split(source, name, rows, part, finer)
            if not split.adds_up(names, config):
                continue
        part = finer
        used.append(name)
    if used and config:
        split = _Split(source, " and ".join(used), rows, start, part)
        part, findings = split.summed(used, names, config)
    return Division(part, used, findings)


@dataclass(frozen=True)
class _Split:
    """Rows in groups before a column is heeded, and after."""

    source: str
    name: str
    rows: Rows
    before: Ints
    after: Ints

    def pieces(self) -> Ints:
        """Into how many each group is divided."""
        parent = np.zeros(self.after.max() + 1, dtype=np.int64)
        parent[self.after] = self.before
        return np.bincount(parent)

    def repeats(self, values: Floats) -> tuple[Bools, Bools]:
        """The divided groups with several amounts other than zero, and those with all equal."""
        low, high = (np.full(self.before.max() + 1, np.nan) for _ in range(2))
        np.fmin.at(low, self.before, values)
        np.fmax.at(high, self.before, values)
        several = np.bincount(self.before, ~np.isnan(values)) > 1
        divided = several & (self.pieces() > 1) & ((low != 0) | (high != 0))
        return divided, divided & (low == high)

    def copied_share(self) -> float:
        found = [self.repeats(values) for values in self.rows.values.values()]
        divided = np.any([divided for divided, _ in found], axis=0)
        differs = np.any([divided & ~equal for divided, equal in found], axis=0)
        return float((divided & ~differs).sum() / max(divided.sum(), 1))

    def adds_up(self, names: dict[str, str], config: ReadConfig) -> bool:
        """Stops where the rows could as well be other places, other views, or copies."""
        cells, name = self.rows.splits[self.name], self.name
        to_add = f"set split_by to {name!r} to add them"
        if self._may_be_copies(cells):
            if config.duplicates != "auto":
                return config.duplicates == "sum"
            raise DataError(
                f"{self.source}: {self._example(cells)}. They may be separate sales, or one row "
                f"that was loaded again. Set duplicates to 'last' to count it once, or {to_add}."
            )
        if config.duplicates == "sum":
            return True
        if self._may_be_places(cells, names.get("geo", "")):
            raise DataError(
                f"{self.source}: {self._example(cells)}. They may be different places with one "
                f"name, or parts of one place. Set geo_within to {name!r} to keep them apart, or "
                f"{to_add}."
            )
        keys = {name_key(text) for text in cells.texts[:50]}
        if _VIEW.search(words(name)) or any(2 * len(keys & v) > max(len(keys), 2) for v in _VIEWS):
            raise DataError(
                f"{self.source}: {self._example(cells)}. They may be versions of one amount, or "
                f"parts of it. Set where to keep one, or {to_add}."
            )
        is_unnamed = is_plain_value(names.get("response", "")) and len(cells.texts) <= 50
        if is_unnamed and not labels.is_plain_part(name) and _level(name) is None:
            raise DataError(
                f"{self.source}: {self._example(cells)}. They may be different measures, or parts "
                f"of one. Set where to keep one, or {to_add}."
            )
        if config.split_by is not None:
            raise DataError(
                f"{self.source}: {self._example(cells)}, which split_by does not list. Set "
                f"split_by to include {name!r} if they add up, or set where to keep one."
            )
        return True

    def _may_be_copies(self, cells: Coded) -> bool:
        if labels.is_part(self.name):
            return False
        if labels.is_no_evidence(self.name, cells):
            return True
        if labels.is_row_key(self.name) and self.pieces().max() < 3:
            return True
        if 2 * len(cells.texts) <= self.after.max() + 1:
            return self.copied_share() > 0.9
        # An id for each row. Sales come in any number a day; a table of days has one in most.
        pieces, rows = self.pieces(), self.rows
        is_full = len(pieces) >= 0.9 * len(np.unique(rows.days)) * len(rows.geo.texts)
        return self.copied_share() > 0.5 or bool(is_full and 2 * (pieces == 1).sum() >= len(pieces))

    def _may_be_places(self, cells: Coded, geo_column: str) -> bool:
        own, geo = _level(self.name), _level(geo_column)
        stem = re.sub(r"(id|code|key|name)$", "", name_key(self.name))
        is_own_id = stem in (name_key(geo_column).removesuffix("name"), "geo", "location")
        if is_own_id or (own is not None and own == geo):
            return True
        if own is not None and (geo is not None or not _CITY <= own < _STATE):
            least = _COUNTRY if geo in _CROSSES_STATES else _STATE if geo is None else geo + 1
            return own >= least
        if labels.is_part(self.name):
            return False
        # Parts recur across geos. What most geos have just one of, and not the same, is a place.
        pairs = _distinct_pairs(self.rows.geo.codes, cells.codes)
        has_one = (np.bincount(pairs[0]) == 1)[pairs[0]]
        alone, shared = set(pairs[1][has_one].tolist()), set(pairs[1][~has_one].tolist())
        most = 2 * has_one.sum() >= len(self.rows.geo.texts)
        are_codes = all(re.fullmatch("[A-Z]{2,3}", text) for text in cells.texts)
        return bool(most and (are_codes or len(alone) > 1 or not alone <= shared))

    def _example(self, cells: Coded) -> str:
        row = int(np.argmax(self.pieces()[self.before] > 1))
        found = cells.take(self.before == self.before[row]).texts
        return (
            f"{self.rows.geo[row]!r} has several rows on {self.rows.days[self.rows.date[row]]}, "
            f"with {quoted(found, 3)} in {self.name!r}"
        )

    def summed(
        self, used: list[str], names: dict[str, str], config: ReadConfig
    ) -> tuple[Ints, list[Finding]]:
        """The parts, and what to say about adding them."""
        columns = " and ".join(name if name == TIME_OF_DAY else repr(name) for name in used)
        message = f"Summed rows split by {columns}."
        listed = (*(config.split_by or ()), *config.channel_column)
        unlisted = [name for name in used if not named([name], listed)]
        if warn := any(not labels.is_usual_split(name) for name in unlisted):
            message += " If they are not parts of one geo's day, set where or geo_column."
        findings = [remark(self.source, "rows_summed", message, warn=warn)]
        if config.duplicates == "sum" or any(map(labels.is_event, used)):
            return self.after, findings
        found = {name: self.repeats(values) for name, values in self.rows.values.items()}
        same = [name for name, (some, equal) in found.items() if some.sum() == equal.sum() > 3]
        if not same:
            return self.after, findings
        problem = f"Within each geo and date, all rows by {columns} have the same {same[0]}"
        differs = any((some & ~equal).any() for some, equal in found.values())
        # A join to campaigns copies a geo's sales to each of them.
        if same[0] == "response" and differs and len(np.unique(self.rows.values["response"])) > 3:
            raise DataError(
                f"{self.source}: {problem}. It may be the day's total, copied to each row. If so, "
                "export it in a file of its own; if not, set duplicates to 'sum'."
            )
        message = f"{problem}, which was added up. If it is a copy, set where to keep one."
        return self.after, [*findings, remark(self.source, "equal_parts", message, warn=True)]


def _level(name: str) -> int | None:
    return next((level for level, kind in enumerate(_LEVELS) if kind.search(words(name))), None)


def _distinct_pairs(first: Codes, second: Codes) -> tuple[Ints, Ints]:
    size = int(second.max()) + 1
    return np.divmod(pd.unique(first.astype(np.int64) * size + second), size)
