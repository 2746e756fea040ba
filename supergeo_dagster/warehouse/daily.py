"""geo_daily, its channels, KPIs and dropped spend, and the ledger of what came from where."""

import datetime as dt
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np
import pandas as pd

from supergeo_core.panel import WeekDate, channel_measure, channel_of, total_spend
from supergeo_core.reading import Origin, Records
from supergeo_dagster.warehouse import rows
from supergeo_dagster.warehouse.engines import Connection
from supergeo_dagster.warehouse.keys import key_of

_COLUMNS = ("response", "spend")
_MANY_ROWS = 2_000_000
_Table = Literal["geo_daily", "dropped_spend"]


@dataclass(frozen=True)
class Entry:
    """One measure on one date. `digest` changes exactly when the values do.

    An entry without geos records that the date's sources had no spend in dropped geos.
    """

    date: dt.date
    measure: str
    period_days: int
    geos: int
    total: float
    sources: list[str]
    source_versions: list[str]
    settings_key: str
    digest: str
    loaded_at: dt.datetime


@dataclass(frozen=True)
class Labels:
    """What the sources' headers said of the values."""

    response_name: str = ""
    week_date: WeekDate | None = None


@dataclass(frozen=True)
class Ledger:
    """Says what the warehouse holds without reading the values."""

    entries: Sequence[Entry]
    labels: Labels = Labels()

    @cached_property
    def period_days(self) -> int:
        return max(self.entries, key=lambda e: e.loaded_at).period_days if self.entries else 1

    @cached_property
    def dates(self) -> list[dt.date]:
        """The dates that have response, in order."""
        return [entry.date for entry in self.entries if entry.measure == "response"]

    @property
    def is_large(self) -> bool:
        """Whether reading all of it would be most of the work of loading one more day."""
        return sum(each.geos for each in self.entries if each.measure == "response") > _MANY_ROWS

    def has(self, measure: str) -> bool:
        return any(entry.measure == measure for entry in self.entries)

    @cached_property
    def channels(self) -> list[str]:
        return sorted({name for entry in self.entries if (name := channel_of(entry.measure))})

    def key(
        self, first: dt.date = dt.date.min, last: dt.date = dt.date.max, measure: str | None = None
    ) -> str:
        return key_of(
            [
                entry.digest
                for entry in self.entries
                if entry.geos and first <= entry.date <= last and measure in (None, entry.measure)
            ]
        )


def read_ledger(connection: Connection) -> Ledger:
    found = rows.select(connection, "SELECT * FROM loaded_days ORDER BY date, measure")
    return Ledger([Entry(**row) for row in found], _read_labels(connection))


def _read_labels(connection: Connection) -> Labels:
    return Labels(*connection.execute("FROM data_labels").fetchone() or ())


def write_labels(connection: Connection, labels: Labels) -> None:
    rows.replace_all(connection, "data_labels", [vars(labels)])


def read_geos(connection: Connection, table: _Table = "geo_daily") -> list[str]:
    found = connection.execute(f"SELECT DISTINCT geo FROM {table} ORDER BY geo").fetchall()
    return [geo for (geo,) in found]


def _read_rows(connection: Connection, table: _Table, span: list[dt.date]) -> pd.DataFrame:
    # Geos travel as numbers: a Python string per row would take most of the time.
    within = f"(SELECT * FROM {table} WHERE date BETWEEN $1 AND $2)"
    geos = connection.execute(f"SELECT DISTINCT geo FROM {within} ORDER BY geo", span).fetchall()
    codes = "(SELECT unnest($3::VARCHAR[]) AS geo, unnest(range($4))::INTEGER AS code)"
    coded = f"{within} JOIN {codes} USING (geo)"
    names = [geo for (geo,) in geos]
    values = [*span, names, len(names)]
    frame = connection.execute(f"SELECT * EXCLUDE (geo) FROM {coded}", values).df()
    frame["geo"] = pd.Categorical.from_codes(frame.pop("code"), pd.Index(names, dtype=object))
    return frame


def read_records(connection: Connection, first: dt.date, last: dt.date) -> Records:
    span = [first, last]
    frame = _read_rows(connection, "geo_daily", span)
    further = connection.execute(
        """SELECT date, geo, kpi AS measure, value FROM geo_daily_kpis WHERE date BETWEEN $1 AND $2
        UNION ALL SELECT date, geo, $3 || channel, spend FROM geo_daily_channels
        WHERE date BETWEEN $1 AND $2""",
        [*span, channel_measure("")],
    ).df()
    if len(further):
        wide = further.set_index(["date", "geo", "measure"])["value"].unstack().reset_index()
        frame = frame.merge(wide, on=["date", "geo"], how="left")
        # Their total is stored for those who query, and is no measure of its own.
        by_channel = frame[[name for name in frame if channel_of(str(name))]].notna().any(axis=1)
        frame["spend"] = frame["spend"].mask(by_channel)
    labels = _read_labels(connection)
    origin = Origin(columns={"response": labels.response_name}, week_date=labels.week_date)
    dropped = Records.from_frame(_read_rows(connection, "dropped_spend", span))
    return Records.from_frame(frame, name="geo_daily", origin=origin).with_dropped(dropped)


def replace_days(
    connection: Connection, days: Collection[dt.date], records: Records, entries: Sequence[Entry]
) -> None:
    """`records` and `entries` become all that there is for these days."""
    for table in (
        "geo_daily",
        "geo_daily_kpis",
        "geo_daily_channels",
        "dropped_spend",
        "loaded_days",
    ):
        connection.execute(
            f"DELETE FROM {table} WHERE date IN (SELECT unnest(?::DATE[]))", [list(days)]
        )
    records, dropped = records.split_dropped()
    frame = records.to_frame()
    # Keeping the order would keep the insert on one core, and no reader relies on it.
    connection.execute("SET preserve_insertion_order = false")
    if channels := [frame[name].to_numpy() for name in records.values if channel_of(name)]:
        total = total_spend(channels)
        frame["spend"] = np.where(np.isnan(total), frame.get("spend", np.nan), total)
    rows.append(connection, "geo_daily", frame.filter(["date", "geo", *_COLUMNS]))
    for name in records.values.keys() - set(_COLUMNS):
        known = frame.loc[frame[name].notna(), ["date", "geo"]]
        if channel := channel_of(name):
            rows.append(
                connection, "geo_daily_channels", known.assign(channel=channel, spend=frame[name])
            )
        else:
            rows.append(connection, "geo_daily_kpis", known.assign(kpi=name, value=frame[name]))
    rows.append(connection, "dropped_spend", dropped.to_frame())
    rows.append(connection, "loaded_days", pd.DataFrame([vars(entry) for entry in entries]))
