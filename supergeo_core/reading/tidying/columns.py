"""Which column is which: by a setting, or else by its usual names."""

import functools
import re
import unicodedata
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

from supergeo_core.errors import DataError
from supergeo_core.formatting import quoted
from supergeo_core.reading.formats.cells import Table

# Per role, lists of names in falling order of certainty. Two columns on one list are ambiguous.
_USUAL = {
    "date": (
        "date",
        "day, dt, ds, datum, fecha, data, jour, tag, dia, by day, event date, order date, "
        "report date, reporting date, transaction date, date day, segments date, date start, "
        "reporting starts, start date, timestamp, datetime, date time",
        "week, week start, week starting, week start date, week of, week beginning, "
        "week commencing, week end, week ending, week end date, week ending date, woche, "
        "semaine, semana",
        "time, period, time period",
    ),
    "geo": (
        "geo",
        "geo id, geo name, geo code, geo unit, geography, location, location id, location name, "
        "region, region id, region name, region code, market, market id, market name, dma, "
        "dma id, dma code, dma name, dma region, metro, metro area, state, province, county, "
        "fips, city, zip, zip code, postal code, postcode, plz, area, territory, store, "
        "store id, gebiet, bundesland, stadt, ville, ciudad",
        "country, country territory, country code",
    ),
    "response": (
        "response",
        "revenue, sales, conversions, conv value, conversion value, conversions value, y, kpi, "
        "outcome, orders, purchases, transactions, bookings, installs, signups, leads, gmv, "
        "turnover, total revenue, total sales, net sales, net revenue, gross sales, "
        "gross revenue, purchase revenue, total conv value, purchases conversion value, "
        "purchase conversion value, umsatz, ventes, chiffre d affaires, ventas, ingresos, receita",
        "value",
    ),
    "spend": (
        "spend",
        "cost, costs, ad spend, ad cost, media spend, media cost, marketing spend, total spend, "
        "total cost, amount spent, spent, kosten, ausgaben, cout, depenses, coste, costo, gasto",
    ),
    "pair": ("pair", "pair id, pair number, pair no, pair index, supergeo pair, geo pair, block"),
    "arm": (
        "arm",
        "assignment, group, geo group, treatment, treated, is treated, is treatment, variant, "
        "condition, cell, test group, treatment group, experiment group",
    ),
}
_UNIT = re.compile(r"[(\[][^)\]]*[)\]]|(?<![a-z])(in[ _])?(usd|eur|gbp|cad|aud|chf|jpy|brl|inr)$")
_SCALED = re.compile(r"%|000|\b(k|m|mn|thousands?|millions?|micros?|cents?)\b")


@functools.lru_cache(maxsize=50_000)
def name_key(name: str) -> str:
    """Equal for names that differ by case, spacing, accents or punctuation."""
    letters = unicodedata.normalize("NFKD", name).casefold()
    return "".join(char for char in letters if char.isalnum()) or name.strip()


def _usual_key(name: str) -> str:
    """Also without a unit, as in 'Cost (USD)'. A unit that scales the numbers stays."""
    name = name.strip().casefold()
    return name_key(name if _SCALED.search(name) else _UNIT.sub("", name))


_RANKS = {
    role: {name_key(name): rank for rank, names in enumerate(lists) for name in names.split(",")}
    for role, lists in _USUAL.items()
}


def usual_role(name: str) -> str | None:
    return next((role for role, known in _RANKS.items() if _usual_key(name) in known), None)


def named(header: Sequence[str], names: Collection[str]) -> list[int]:
    """The columns with one of these names: spelled exactly if any is, or else loosely."""
    exact = [index for index, name in enumerate(header) if name.strip() in names]
    keys = {name_key(name) for name in names}
    return exact or [index for index, name in enumerate(header) if keys and name_key(name) in keys]


@dataclass(frozen=True)
class Roles:
    """The roles that a kind of table has, each with the names that settings give it."""

    stated: Mapping[str, Sequence[str]]

    def candidates(self, header: Sequence[str], role: str) -> list[int]:
        if self.stated[role]:
            return named(header, self.stated[role])
        taken = named(header, [name for names in self.stated.values() for name in names])
        known = _RANKS.get(role, {})
        ranks = {
            index: known[key]
            for index, name in enumerate(header)
            if index not in taken and (key := _usual_key(name)) in known
        }
        return [index for index, rank in ranks.items() if rank == min(ranks.values())]

    def score(self, row: Sequence[str]) -> int:
        return sum(bool(self.candidates(row[:50], role)) for role in self.stated)

    def numeric(self, header: Sequence[str]) -> Collection[int]:
        return ()

    def find(self, table: Table, role: str) -> int | None:
        found = self.candidates(table.header, role)
        names = [table.header[index] for index in found]
        if len({name.strip() for name in names}) < len(names):
            raise DataError(f"{table.name} has two columns named {names[0]!r}. Rename one.")
        if len(found) > 1:
            raise DataError(
                f"{table.name} has several columns that could be the {role}: {quoted(names)}. "
                f"Set {role}_column to one of them."
            )
        return found[0] if found else None

    def require(self, table: Table, role: str) -> int:
        if (index := self.find(table, role)) is None:
            raise self.lacking(table, role)
        return index

    def lacking(self, table: Table, role: str) -> DataError:
        stated = self.stated[role]
        problem = f"column {quoted(stated)}" if stated else f"{role} column that is known by name"
        return DataError(
            f"{table.name} has no {problem}. Its columns are "
            f"{quoted((name[:40] for name in table.header), 12)}. Set {role}_column to the right "
            "one, or add a header row if there is none."
        )
