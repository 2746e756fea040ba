"""The tables that people are handed, and CSV that a spreadsheet opens safely."""

import datetime as dt
import re
from collections.abc import Iterable
from functools import lru_cache
from typing import Any

import pandas as pd

from supergeo_core.assignment import Assignment
from supergeo_core.experiment import Schedule, SpendPlan, arm_lists
from supergeo_core.planning import Plan
from supergeo_core.reading import escape_cell
from supergeo_core.readout import Readout
from supergeo_core.report.file_names import safe_name
from supergeo_core.report.text.methods import Method

# Any separator that a spreadsheet might split on, which would lay bare a formula behind it.
_NEEDS_QUOTES = re.compile(r'[,;|\t"\r\n]|^\s|\s$')


def to_csv(frame: pd.DataFrame) -> str:
    """Text cannot run as a formula, and Supergeo's own readers undo the escape."""
    columns = [[_cell(name), *_cells(values)] for name, values in frame.items()]
    text = "\n".join(map(",".join, zip(*columns, strict=True))) + "\n"
    # Excel needs a byte-order mark to see UTF-8, and upload forms are happier without one.
    return text if text.isascii() else "\ufeff" + text


def _cells(values: "pd.Series[Any]") -> Iterable[str]:
    """A daily plan repeats its few dates, geos and amounts, so each is written out once."""
    return map(lru_cache(maxsize=None, typed=True)(_cell), values.tolist())


def _cell(value: Any) -> str:
    if isinstance(value, str):
        text = escape_cell(value)
        return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text
    if pd.isna(value):
        return ""
    if isinstance(value, float):
        return str(value + 0.0)
    return value.isoformat()[:10] if isinstance(value, dt.date) else str(value)


def geo_lists(assignment: Assignment, schedule: Schedule | None) -> dict[str, list[str]]:
    """By name, the geos to paste into an ad platform: each arm's, or each side's of a crossover."""
    lists = schedule.geo_lists(assignment) if schedule else arm_lists(assignment)
    return {
        re.sub(r"(?s)^(cell_)(.*)", lambda cell: cell[1] + safe_name(cell[2]), name): geos
        for name, geos in lists.items()
    }


def spend_by_geo(plan: Plan, spend: SpendPlan | None = None) -> pd.DataFrame:
    """Each treated geo's totals and their daily averages, by default under the current plan.

    After an amendment a geo has a row for the days that kept their plan, and one for the rest.
    Their status is past and current.
    """
    replanned, spend = None if spend else plan.replanned_from, spend or plan.protocol.spend_plan
    rows = sorted(
        (geo, *flight.in_force, change)
        for flight in spend.flights
        for geo, change in flight.totals().items()
    )
    geos, starts, ends, changes = zip(*rows, strict=True)
    days = pd.Series([(end - start).days + 1 for start, end in zip(starts, ends, strict=True)])
    current = pd.Series([spend.current_daily_spend[geo] for geo in geos]) * days
    change = pd.Series(changes)
    # Adding zero turns the -0.0 of a full cut into 0.0.
    planned = (current + change).round(2) + 0.0
    frame = pd.DataFrame(
        {
            "geo": geos,
            "start_date": starts,
            "end_date": ends,
            "current_spend": current.round(2),
            "spend_change": change,
            "planned_spend": planned,
            "daily_spend_change": (change / days).round(2) + 0.0,
            "planned_daily_spend": (planned / days).round(2),
        }
    )
    if replanned:
        frame["status"] = _status(ends, replanned)
    return _with_channel(_without_guesses(plan.labelled(frame), plan), plan)


def spend_by_day(plan: Plan) -> pd.DataFrame:
    frame = plan.to_frame()
    if replanned := plan.replanned_from:
        frame["status"] = _status(frame["date"].dt.date, replanned)
    return _with_channel(_without_guesses(frame, plan), plan)


def _status(last_days: Iterable[dt.date], replanned: dt.date) -> list[str]:
    return ["past" if day < replanned else "current" for day in last_days]


def _with_channel(frame: pd.DataFrame, plan: Plan) -> pd.DataFrame:
    cell_of = plan.cell_of
    channels = {geo: plan.config.channel_of(cell_of.get(geo)) for geo in plan.spend_change}
    return frame.assign(channel=frame.geo.map(channels)) if any(channels.values()) else frame


def _without_guesses(frame: pd.DataFrame, plan: Plan) -> pd.DataFrame:
    """A heavy-up adds to some spend. If the data shows none, a total would understate it."""
    if plan.config.test_type != "heavy_up" or any(plan.current_daily_spend.values()):
        return frame
    totals = [name for name in frame.columns if name.startswith(("current_", "planned_"))]
    return frame.assign(**dict.fromkeys(totals, float("nan")))


def pair_results(readout: Readout) -> pd.DataFrame:
    """Each pair's gaps between treatment and control."""
    frame = pd.DataFrame(
        {
            "pair": pair.pair,
            "treatment_geos": " + ".join(pair.treatment),
            "control_geos": " + ".join(pair.control),
            "response_gap": pair.response,
            "spend_gap": pair.spend,
            "planned_spend_change": pair.planned_change,
            "actual_spend_change": pair.spend_change,
            "trimmed": pair.trimmed,
        }
        for pair in readout.by_pair
    )
    if readout.excluded_geos:
        frame["excluded_geos"] = " + ".join(readout.excluded_geos)
    return frame.assign(**Method.of(readout).columns)
