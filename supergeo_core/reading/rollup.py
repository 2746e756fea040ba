"""Geos left out on request, and fine geos summed to coarse ones."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from supergeo_core.arrays import Bools
from supergeo_core.errors import DataError
from supergeo_core.formatting import count, percent, quoted
from supergeo_core.panel import geo_key, match_geos, unify
from supergeo_core.reading.config import ReadConfig
from supergeo_core.reading.geo_tables import read_geo_map
from supergeo_core.reading.tidying.geo_values import Records
from supergeo_core.reading.tidying.summing.grid import summed_rates
from supergeo_core.results import Finding


def regroup(records: Records, config: ReadConfig, known: Sequence[str]) -> Records:
    """Applies `drop_geos` and then `geo_map`, and keeps aside the spend of the geos left out."""
    keys = {geo_key(name) for name in config.drop_geos}
    named = [geo for geo in records.geos if keys and geo_key(geo) in keys]
    kept = _without(records, named, "as drop_geos says", warn=False)
    kept, unmapped = _roll_up(kept, config, known)
    gone = {*named, *unmapped}
    rows = np.array([geo in gone for geo in records.geos], dtype=bool)
    return kept.with_dropped(records.select(rows, np.ones(len(records.dates), dtype=bool)))


def _without(records: Records, geos: list[str], why: str, *, warn: bool) -> Records:
    if not geos:
        return records
    gone = set(geos)
    dropped = np.array([geo in gone for geo in records.geos])
    shares = [
        f"{percent(np.nansum(np.abs(values[dropped])) / total)} of {measure}"
        for measure, values in records.values.items()
        if (total := np.nansum(np.abs(values)))
    ]
    message = f"Left out {count(len(geos), 'geo')}, {why}: {quoted(geos)}."
    if shares:
        message += f" That is {', '.join(shares)}."
    finding = Finding(code="geos_dropped", message=message, level="warning" if warn else "note")
    kept = records.select(~dropped, np.ones(len(records.dates), dtype=bool))
    return replace(kept, findings=(*records.findings, finding))


def _roll_up(
    records: Records, config: ReadConfig, known: Sequence[str]
) -> tuple[Records, list[str]]:
    """The sums by `geo_map`, and the geos that it lacks.

    Geos that are coarse already stay, so response by ZIP can meet spend by DMA.
    """
    if config.geo_map is None:
        return records, []
    mapping = config.geo_map
    if isinstance(mapping, Path):
        mapping = read_geo_map(mapping, encoding=config.encoding)
    spelling = unify(mapping.values(), known)
    coarse = {geo_key(name): name for name in spelling.values()}
    target = {geo: coarse[geo_key(geo)] for geo in records.geos if geo_key(geo) in coarse}
    for geo, fine in match_geos(records.geos, list(mapping)).items():
        # DMA 501 is not ZIP 00501.
        if geo not in target or geo_key(geo) == geo_key(fine):
            target[geo] = spelling[mapping[fine]]
    unmapped = [geo for geo in records.geos if not target.get(geo)]
    if unmapped and config.unmapped == "refuse":
        raise DataError(
            f"geo_map has no entry for {count(len(unmapped), 'geo')}: {quoted(unmapped)}. Add "
            "them (a geo may map to itself), or set unmapped to 'drop' to leave them out."
        )
    records = _without(records, unmapped, "which geo_map lacks", warn=True)
    geos = tuple(sorted({target[geo] for geo in records.geos}))
    place = {geo: row for row, geo in enumerate(geos)}
    rows = np.array([place[target[geo]] for geo in records.geos], dtype=np.intp)
    message = f"Summed {count(len(records.geos), 'geo')} to {len(geos):,}, by geo_map."
    findings = [Finding(code="rolled_up", message=message, level="note")]
    values = {}
    for measure, cells in records.values.items():
        reported = ~np.isnan(cells)
        sums = np.zeros((len(geos), len(records.dates)))
        parts = np.zeros(sums.shape, dtype=np.int32)
        for row, into in enumerate(rows):
            sums[into] += np.where(reported[row], cells[row], 0)
            parts[into] += reported[row]
        values[measure] = np.where(parts > 0, sums, np.nan)
        if parts.max(initial=0) > 1:
            findings += summed_rates("geo_map", [measure], records.origin, "geos")
        hidden = ~reported & reported.any(axis=1, keepdims=True) & (parts > 0)[rows]
        if hidden.any():
            findings.append(_hidden_gaps(records, measure, hidden, config))
    summed = replace(records, geos=geos, values=values, findings=(*records.findings, *findings))
    return summed, unmapped


def _hidden_gaps(records: Records, measure: str, hidden: Bools, config: ReadConfig) -> Finding:
    """Once summed, a fine geo's gap cannot be seen, so the policy applies here."""
    geos = [geo for geo, gap in zip(records.geos, np.any(hidden, axis=1), strict=True) if gap]
    gaps = (
        f"Before geo_map is applied, {measure} is absent for "
        f"{count(int(hidden.sum()), 'geo-date')}, in {quoted(geos)}."
    )
    if config.absent == "refuse":
        raise DataError(f"{gaps} Supply them, or set absent to 'zero' if no row means zero.")
    return Finding(code="absent_before_rollup", message=f"{gaps} They count as zero in the sums.")
