"""Which column is which: by a setting, or else by its usual names."""

import functools
import re
import unicodedata
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

from supergeo_core.errors import DataError
from supergeo_core.formatting import quoted
from supergeo_core.panel import channel_measure
from supergeo_core.reading.config import ReadConfig
from supergeo_core.reading.formats.cells import Table
from supergeo_core.reading.formats.number_text import CURRENCY_CODES

# Per role, lists of names in falling order of certainty. Two columns on one list are ambiguous.
_USUAL = {
    "date": (
        "date",
        "day, dt, ds, datum, fecha, data, jour, tag, dia, by day, event date, order date, "
        "report date, reporting date, transaction date, date day, segments date, date start, "
        "reporting starts, start date, timestamp, datetime, date time",
        "week, week start, week starting, week start date, week of, week beginning, "
        "week commencing, week end, week ending, week ended, week end date, week ending date, "
        "woche, semaine, semana",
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
_BRACKETS = re.compile(r"[(\[]([^)\]]*)[)\]]")
_LAST_CURRENCY = re.compile(rf"(?<![a-z])(in[ _])?({CURRENCY_CODES.lower()})$")
# What may follow a measure's name and leave it that measure. 'LY' and 'per click' do not.
_UNIT_WORD = re.compile(
    rf"{CURRENCY_CODES.lower()}|in|us|[acrs]|ca|au|nz|hk|mx|nt|kr|dollars?|euros?|pounds?|yen|currency|local|lc"
    r"|converted|account|reporting|net|gross|netto|brutto|ht|ttc|(in|ex)(c|cl|cluding)?|vat|tax"
    r"|total|sum|all|actuals?|daily|weekly|units?|count|qty|number|by|conv|time"
    r"|google|ads|meta|facebook|tiktok|microsoft|bing|amazon|shopify|ga4?|online|web|media|paid"
)
_METRIC = re.compile(
    r"impressions?|impr|clicks?|sessions|users|visits|visitors|(page)?views|reach|frequency|ctr"
    r"|cp[acilmv]|roas|roi|cvr|aov|rate|profit|margin|units|quantity|qty|refunds|returns|discounts"
    r"|cogs|budget|traffic|engagements|downloads|registrations|subscriptions|customers|calls"
    r"|likes|shares|checkouts|klicks|impressionen|sitzungen|nutzer|clics|impresiones|sesiones"
)
_SCALED = re.compile(r"%|000|\b(k|m|mn|thousands?|millions?|micros?|cents?)\b")


@functools.lru_cache(maxsize=50_000)
def name_key(name: str) -> str:
    """Equal for names that differ by case, spacing, accents or punctuation."""
    letters = unicodedata.normalize("NFKD", name).casefold()
    return "".join(char for char in letters if char.isalnum()) or name.strip()


@functools.lru_cache(maxsize=50_000)
def words(name: str) -> str:
    """'costPer_Click' as 'cost per click'."""
    spaced = re.sub(
        r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})", " ", unicodedata.normalize("NFKD", name)
    )
    return " ".join(re.findall(r"[^\W_]+", re.sub(r"[\u0300-\u036f]", "", spaced).casefold()))


@functools.lru_cache(maxsize=50_000)
def _usual_key(name: str) -> str:
    """Also without a unit, as in 'Cost (USD)'. What scales or changes a measure stays."""
    name = unicodedata.normalize("NFKC", name).strip().casefold()
    if _SCALED.search(name):
        return name_key(name)
    bare = name_key(_LAST_CURRENCY.sub("", _BRACKETS.sub("", name).strip()))
    remarks = words(" ".join(_BRACKETS.findall(name))).split()
    is_measure = bare in _RANKS["response"] or bare in _RANKS["spend"]
    return name_key(name) if is_measure and not all(map(_UNIT_WORD.fullmatch, remarks)) else bare


_RANKS = {
    role: {name_key(name): rank for rank, names in enumerate(lists) for name in names.split(",")}
    for role, lists in _USUAL.items()
}


def usual_role(name: str) -> str | None:
    return next((role for role, known in _RANKS.items() if _usual_key(name) in known), None)


def mentioned_roles(text: str) -> set[str]:
    """Which of response and spend a title or a longer name speaks of."""
    return set(measure_words(text).values())


def measure_words(text: str) -> dict[str, str]:
    """The words that speak of response or spend, each with which."""
    found = {
        word: "spend" if word in ("spending", "investment") else usual_role(word)
        for word in re.findall(r"[^\W\d_]{3,}", words(text))
    }
    return {word: role for word, role in found.items() if role in ("response", "spend")}


def is_measure_name(name: str) -> bool:
    """'Clicks', 'Paid sessions' or 'Cost per click', but not 'Sales region 4'."""
    last = words(_BRACKETS.sub("", name)).partition(" per ")[0].rpartition(" ")[2]
    return bool(_METRIC.fullmatch(last) or mentioned_roles(last)) or (
        usual_role(name) in ("response", "spend") and len(name.strip()) > 1
    )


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
        if not (known := _RANKS.get(role)):
            return []
        taken = named(header, [name for names in self.stated.values() for name in names])
        ranks = {
            index: known[key]
            for index, name in enumerate(header)
            if index not in taken and (key := _usual_key(name)) in known
        }
        best = min(ranks.values(), default=0)
        return [index for index, rank in ranks.items() if rank == best]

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
                + (" If they add up, set sum_spend to them." if role == "spend" else "")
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


@dataclass(frozen=True)
class PanelRoles(Roles):
    kpis: Sequence[str] = ()
    # The measures that take the place of spend.
    channels: Sequence[str] = ()

    @classmethod
    def of(cls, config: ReadConfig) -> "PanelRoles":
        stated = {
            "date": config.date_column,
            "geo": config.geo_column,
            "response": config.response_column,
            "spend": config.spend_column,
            "sum_spend": config.sum_spend,
            "geo_within": config.geo_within,
        }
        channels = {channel_measure(name): each for name, each in config.channels.items()}
        stated |= channels | {kpi: (kpi,) for kpi in config.kpi_columns}
        return cls(stated, config.kpi_columns, (*channels,))

    @property
    def measures(self) -> tuple[str, ...]:
        return ("response", *(self.channels or ["spend"]), *self.kpis)

    def numeric(self, header: Sequence[str]) -> Collection[int]:
        roles = (*self.measures, "sum_spend")
        return {index for role in roles for index in self.candidates(header, role)}

    def roles_of(self, name: str) -> set[str]:
        """The measures that this is a name of, by a setting or by custom."""
        stated = (
            role for role in (*self.measures, "sum_spend") if named([name], self.stated[role])
        )
        found = {"spend" if role == "sum_spend" else role for role in stated}
        return found or {usual_role(name) or ""} & {"response", "spend"}

    def is_measure(self, name: str) -> bool:
        return is_measure_name(name) or (len(name.strip()) > 1 and bool(self.roles_of(name)))
