"""The tables that people are handed, and CSV that a spreadsheet opens safely."""

import datetime as dt
import re
from typing import Any

import pandas as pd

from supergeo_core.assignment import Assignment
from supergeo_core.planning import Plan
from supergeo_core.reading import escape_cell
from supergeo_core.readout import Readout

# Any separator that a spreadsheet might split on, which would lay bare a formula behind it.
_NEEDS_QUOTES = re.compile(r'[,;|\t"\r\n]|^\s|\s$')


def to_csv(frame: pd.DataFrame) -> str:
    """Text cannot run as a formula, and Supergeo's own readers undo the escape."""
    rows = [tuple(frame.columns), *frame.itertuples(index=False, name=None)]
    text = "".join(",".join(map(_cell, row)) + "\n" for row in rows)
    # Excel needs a byte-order mark to see UTF-8, and upload forms are happier without one.
    return text if text.isascii() else "\ufeff" + text


def _cell(value: Any) -> str:
    if isinstance(value, str):
        text = escape_cell(value)
        return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text
    if pd.isna(value):
        return ""
    return value.isoformat()[:10] if isinstance(value, dt.date) else str(value)


def geo_list(assignment: Assignment, *, treated: bool) -> pd.DataFrame:
    """One arm's geos, in one column, to paste into an ad platform."""
    arms = zip(assignment.geos, assignment.treated, strict=True)
    return pd.DataFrame({"geo": sorted(geo for geo, arm in arms if arm == treated)})


def spend_by_geo(plan: Plan) -> pd.DataFrame:
    """Each treated geo's totals over the test, and their daily averages."""
    geos = sorted(plan.spend_change)
    current = pd.Series([plan.current_daily_spend[geo] * plan.test_days for geo in geos])
    change = pd.Series([plan.spend_change[geo] for geo in geos])
    # Adding zero turns the -0.0 of a full cut into 0.0.
    planned = (current + change).round(2) + 0.0
    frame = pd.DataFrame(
        {
            "geo": geos,
            "start_date": plan.test_start,
            "end_date": plan.test_end,
            "current_spend": current.round(2),
            "spend_change": change,
            "planned_spend": planned,
            "daily_spend_change": (change / plan.test_days).round(2) + 0.0,
            "planned_daily_spend": (planned / plan.test_days).round(2),
        }
    )
    return _without_guesses(frame, plan)


def spend_by_day(plan: Plan) -> pd.DataFrame:
    return _without_guesses(plan.to_frame(), plan)


def _without_guesses(frame: pd.DataFrame, plan: Plan) -> pd.DataFrame:
    """A heavy-up adds to some spend. If the data shows none, a total would understate it."""
    if plan.config.test_type != "heavy_up" or any(plan.current_daily_spend.values()):
        return frame
    totals = [name for name in frame.columns if name.startswith(("current_", "planned_"))]
    return frame.assign(**dict.fromkeys(totals, float("nan")))


def pair_results(readout: Readout) -> pd.DataFrame:
    """Each pair's gaps between treatment and control."""
    return pd.DataFrame(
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
