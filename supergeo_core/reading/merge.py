"""Several sources as one: split by date, geo or measure, overlapping, or restated."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from supergeo_core.arrays import Bools, Floats
from supergeo_core.errors import DataError
from supergeo_core.formatting import count, listing, quoted
from supergeo_core.panel import spelling_findings, unify
from supergeo_core.reading.agreement import check_names, check_renamed, check_units, check_weeks
from supergeo_core.reading.config import ReadConfig
from supergeo_core.reading.limits import check_grid, within_memory
from supergeo_core.reading.parts import join_parts
from supergeo_core.reading.rollup import regroup
from supergeo_core.reading.tidying.columns import name_key
from supergeo_core.reading.tidying.geo_values import Origin, Records
from supergeo_core.reading.tidying.summing.grid import summed_rates
from supergeo_core.results import Finding


@within_memory("The data")
def merge_records(
    sources: Sequence[Records], config: ReadConfig | None = None, known_geos: Iterable[str] = ()
) -> Records:
    """A later source replaces an earlier one's value for the same geo, date and measure.

    What it does not report stays, so a late spend file leaves response alone. A geo keeps its
    spelling in `known_geos`, or else in the first source that has its response. The parts of one
    export are one source.
    """
    config = config or ReadConfig()
    if not sources:
        raise DataError("No data was given. Pass at least one file.")
    known, files = tuple(known_geos), sources
    check_weeks(files, config)
    findings = check_units(files, config)
    sources = join_parts(files, config)
    if len(sources) < len(files):
        check_weeks(sources, config)
    by_priority = sorted(sources, key=lambda source: "response" not in source.values)
    spelling = unify((geo for source in by_priority for geo in source.geos), known)
    if len(sources) == 1 and all(old == new for old, new in spelling.items()):
        merged = sources[0]
    else:
        merged = _overlay(sources, spelling, config.overlap)
    findings += check_names(files, config) + check_renamed(files)
    merged = regroup(merged, config, known)
    return replace(merged, findings=(*merged.findings, *findings, *_one_sided(merged)))


def _overlay(sources: Sequence[Records], spelling: dict[str, str], policy: str) -> Records:
    name = sources[0].name if len(sources) == 1 else "The data"
    geos = tuple(sorted(set(spelling.values())))
    dates = np.unique(np.concatenate([source.dates for source in sources]))
    check_grid(name, len(geos), len(dates))
    place = {geo: row for row, geo in enumerate(geos)}
    findings = [finding for source in sources for finding in source.findings]
    findings += spelling_findings(spelling)
    measures = dict.fromkeys(measure for source in sources for measure in source.values)
    origin, values = Origin.of_all([source.origin for source in sources]), {}
    for measure in sorted(measures, key=lambda m: (m != "response", m != "spend")):
        grid = np.full((len(dates), len(geos)), np.nan)
        owner = np.zeros(grid.shape, dtype=np.min_scalar_type(len(sources)))
        for index, source in enumerate(sources):
            if measure not in source.values:
                continue
            rows = np.array([place[spelling[geo]] for geo in source.geos], dtype=np.intp)
            cells = np.ix_(np.searchsorted(dates, source.dates), rows)
            old, new = grid[cells], source.values[measure].T
            reported = ~np.isnan(new)
            if (shared := reported & ~np.isnan(old)).any():
                earlier = [sources[at] for at in np.unique(owner[cells][shared])]
                findings.append(_overlap(source, earlier, measure, old, shared, policy))
                if policy == "sum":
                    new = np.where(shared, old + new, new)
                    findings += summed_rates(source.name, [measure], source.origin, "files")
            grid[cells] = np.where(reported, new, old)
            owner[cells] = np.where(reported, index, owner[cells])
        values[measure] = grid.T
    return Records(name, geos, dates, values, tuple(findings), origin)


def _overlap(
    source: Records, earlier: list[Records], measure: str, old: Floats, shared: Bools, policy: str
) -> Finding:
    names = listing((other.name for other in earlier), 3)
    cells = count(int(shared.sum()), "geo-date")
    if policy == "sum":
        message = f"{source.name}: Added its {measure} to that of {names} on {cells}."
        return Finding(code="sources_summed", message=message, level="note")
    new = source.values[measure].T
    changed = shared & ~np.isclose(old, new, rtol=1e-12, atol=0)
    # Equal amounts of different orders are no repeat either.
    for other in earlier if policy == "auto" else ():
        reason = _other_parts(other.origin, source.origin)
        if changed.any():
            reason = _other_column(other.origin, source.origin, measure) or reason
        if reason:
            raise DataError(
                f"{other.name} and {source.name} both give {measure} for the same geos and "
                f"dates, {reason}. Set overlap to 'sum' to add them or to 'replace' to keep the "
                f"later, or set {measure if measure == 'spend' else 'response'}_column to read "
                "only one."
            )
    if not changed.any():
        message = f"{source.name}: Repeats the {measure} of {names} on {cells}, counted once."
        return Finding(code="overlap", message=message, level="note")
    days = source.dates[changed.any(axis=1)]
    message = (
        f"{source.name}: Replaces the {measure} of {names} on "
        f"{count(int(changed.sum()), 'geo-date')} ({listing(days, 3)}), whose sum goes from "
        f"{old[changed].sum():,.2f} to {new[changed].sum():,.2f}."
    )
    if policy == "auto":
        message += " If the files hold different campaigns, set overlap to 'sum'."
    return Finding(
        code="restated", message=message, level="warning" if policy == "auto" else "note"
    )


def _other_column(first: Origin, second: Origin, measure: str) -> str | None:
    a, b = first.columns.get(measure), second.columns.get(measure)
    if a is not None and b is not None and name_key(a) != name_key(b) and a and b:
        return f"in columns with different names ({a!r} and {b!r})"
    return None


def _other_parts(first: Origin, second: Origin) -> str | None:
    """Why the second source is probably no restatement of the first."""
    for column, values in first.campaigns.items():
        if (others := second.campaigns.get(column)) and set(values).isdisjoint(others):
            return f"for different values of {column!r} ({quoted(values, 2)}; {quoted(others, 2)})"
    return None


def _one_sided(records: Records) -> list[Finding]:
    if not {"response", "spend"} <= records.values.keys():
        return []
    has = {m: ~np.isnan(records.values[m]).all(axis=1) for m in ("response", "spend")}
    geos = np.array(records.geos, dtype=object)
    only = {"response": geos[has["response"] & ~has["spend"]]}
    only["spend"] = geos[has["spend"] & ~has["response"]]
    numbers = [{geo.lstrip("0") for geo in side if geo.isdigit()} for side in only.values()]
    hint = "Check the spelling in both files; geo_map can join two names."
    if numbers[0] & numbers[1]:
        hint = "Some differ only by leading zeros, which spreadsheets drop. Export ids as text."
    return [
        Finding(
            code=f"geos_without_{lacking}",
            message=f"There is {present} and no {lacking} for {count(len(only[present]), 'geo')}: "
            f"{quoted(only[present])}. {hint}",
        )
        for present, lacking in (("response", "spend"), ("spend", "response"))
        if len(only[present])
    ]
