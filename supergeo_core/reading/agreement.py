"""Whether several sources measure the same thing, in the same units, over the same periods."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np

from supergeo_core.errors import DataError
from supergeo_core.formatting import quoted
from supergeo_core.panel import looks_weekly
from supergeo_core.reading.config import ReadConfig
from supergeo_core.reading.formats.cells import remark
from supergeo_core.reading.tidying.columns import usual_role
from supergeo_core.reading.tidying.geo_values import Records
from supergeo_core.reading.tidying.units import are_compatible, compare_names, mixed_currencies
from supergeo_core.results import Finding


def check_weeks(sources: Sequence[Records], config: ReadConfig) -> None:
    daily = [s for s in sources if (np.diff(s.dates).astype(np.int64) == 1).any()]
    said = {s.origin.week_date: s for s in sources if len(s.dates) and s not in daily}
    if config.week_date == "auto" and config.period != "daily" and {"start", "end"} <= said.keys():
        raise DataError(
            f"{said['start'].name} dates each week by its start, and {said['end'].name} by its "
            "end. Export both alike; if one is mislabelled, set week_date to 'start' or 'end'."
        )
    if config.period == "auto":
        _refuse_mixed_periods(sources, daily)


def _refuse_mixed_periods(sources: Sequence[Records], daily: Sequence[Records]) -> None:
    weekly = [s for s in sources if len(s.dates) > 2 and looks_weekly(s.dates)]
    if weekly and daily:
        raise DataError(
            f"{weekly[0].name} is weekly and {daily[0].name} is daily. Export both by day or both "
            "by week; if the first really holds single days, set period to 'daily'."
        )
    for other in weekly[1:]:
        if (other.dates[0] - weekly[0].dates[0]).astype(np.int64) % 7:
            raise DataError(
                f"{weekly[0].name} and {other.name} date their weeks on different weekdays "
                f"({weekly[0].dates[0]} and {other.dates[0]}). Export both with the same weeks."
            )


def check_units(sources: Sequence[Records], config: ReadConfig) -> list[Finding]:
    """Refuses a measure in two currencies. Warns if response and spend are in two."""
    if config.units == "same":
        return []
    found: dict[str, dict[str, str]] = {}
    for source in sources:
        for measure, unit in source.origin.units.items():
            found.setdefault(measure, {}).setdefault(unit, source.name)
    for measure, units in found.items():
        for first, second in combinations(units, 2):
            if not are_compatible([first, second]):
                raise mixed_currencies(
                    f"{units[first]} gives {measure} in {first} and {units[second]} in {second}"
                )
    response, spend = (max(found.get(m, [""]), key=len) for m in ("response", "spend"))
    if are_compatible([response, spend]):
        return []
    message = (
        f"Response is in {response} and spend in {spend}, so an iROAS of 1 is not break-even. "
        "Convert one, or set units to 'same' if they are in one currency already."
    )
    return [Finding(code="currencies_differ", message=message)]


def check_names(sources: Sequence[Records], config: ReadConfig) -> list[Finding]:
    """Sales in one file and orders in the next would make one series of the two."""
    if config.response_column or config.overlap == "sum":
        return []
    holders = [source for source in sources if "response" in source.origin.units]
    names = {s.origin.columns["response"] or s.origin.title: s.name for s in holders}
    # A file's name is weaker evidence than a column's.
    columns = {source.origin.columns["response"] for source in holders}
    findings = []
    for first, second in combinations(names, 2):
        problem = (
            f"{names[first]} has its response in {first!r}, and {names[second]} in {second!r}. "
            "They may be different measures. Set response_column to the one to read, or to both "
            "if they are the same."
        )
        likeness = compare_names(first, second)
        if likeness == "different" and config.overlap == "auto" and {first, second} <= columns:
            raise DataError(problem)
        if likeness == "different" or (likeness == "similar" and {first, second} <= columns):
            findings.append(Finding(code="response_names_differ", message=problem))
    return findings


def check_renamed(sources: Sequence[Records]) -> list[Finding]:
    """A later export calls a measure by another name than the settings, and nothing fills in."""
    findings = []
    for measure in ("response", "spend"):
        covered = [source.dates for source in sources if measure in source.origin.columns]
        for source in sources:
            names = [name for name in source.origin.unused if usual_role(name) == measure]
            if names and measure not in source.origin.columns:
                if covered and np.isin(source.dates, np.concatenate(covered)).all():
                    continue
                message = (
                    f"Did not read {quoted(names)}, and no other file has {measure} for all its "
                    f"dates. If that is the {measure}, add it to {measure}_column."
                )
                findings.append(remark(source.name, "column_not_read", message, warn=True))
    return findings
