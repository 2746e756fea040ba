"""Rows to records: one value for each geo, date and measure."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from supergeo_core.arrays import Floats, Ints
from supergeo_core.panel import channel_of, looks_like_rate
from supergeo_core.reading.config import ReadConfig
from supergeo_core.reading.formats.cells import remark
from supergeo_core.reading.limits import check_grid
from supergeo_core.reading.tidying.channels import completed
from supergeo_core.reading.tidying.geo_values import Origin, Records
from supergeo_core.reading.tidying.summing.repeats import drop_repeats
from supergeo_core.reading.tidying.summing.rows import Locate, Rows, folded
from supergeo_core.reading.tidying.summing.splits import TIME_OF_DAY, divide
from supergeo_core.reading.tidying.summing.subtotals import Subtotals
from supergeo_core.results import Finding


def to_records(
    name: str, rows: Rows, origin: Origin, config: ReadConfig, locate: Locate, *, whole: bool = True
) -> Records:
    """Without `whole`, the rows are one part of an export, too few to tell totals or copies."""
    geos = sorted(set(rows.geo.texts))
    occurs = np.zeros(len(rows.days), dtype=bool)
    occurs[rows.date] = True
    dates = np.unique(rows.days[occurs])
    check_grid(name, len(geos), len(dates))
    place = {geo: index for index, geo in enumerate(geos)}
    row = np.array([place[text] for text in rows.geo.texts], dtype=np.int32)
    cell = (np.searchsorted(dates, rows.days) * len(geos))[rows.date]
    cell += row[rows.geo.codes]

    main = [measure for measure in rows.values if measure in ("response", "spend")]
    additive = [m for m in main or rows.values if not looks_like_rate(origin.columns.get(m, m))]
    subtotals = Subtotals(name, additive, config.subtotals if whole else "keep", locate)
    size, findings = len(dates) * len(geos), subtotals.findings
    grids = _placed(rows, cell, size)
    if grids is None:
        grids, summed = _summed(rows, cell, size, origin, config, subtotals, whole=whole)
        origin = origin.model_copy(update={"summed": summed})
    grids = {measure: grid.reshape(len(dates), len(geos)) for measure, grid in grids.items()}
    order = np.array(list(dict.fromkeys(row.tolist())), dtype=np.intp)
    totals = subtotals.geos(geos, order, grids)
    grids = completed(grids) if config.channel_column else grids
    values = {measure: grid.T for measure, grid in grids.items()}
    records = Records(name, tuple(geos), dates, values, tuple(findings), origin)
    return records.select(~totals, np.ones(len(dates), dtype=bool))


def summed_rates(source: str, measures: Iterable[str], origin: Origin, over: str) -> list[Finding]:
    """A warning for each of these summed measures that is named like a rate or an average."""
    names = (origin.columns.get(measure) or measure for measure in measures)
    advice = (
        "Read its numerator and denominator as kpi_columns, and list them under the readout's "
        "ratios setting."
    )
    return [
        remark(
            source,
            "rate_summed",
            f"{name!r} looks like a rate or an average, and its sum over {over} means nothing. "
            + advice,
            warn=True,
        )
        for name in names
        if looks_like_rate(name)
    ]


def _placed(rows: Rows, cell: Ints, size: int) -> dict[str, Floats] | None:
    """The flat grids, if no two rows share a cell."""
    taken = np.zeros(size, dtype=bool)
    taken[cell] = True
    if np.count_nonzero(taken) < len(cell):
        return None
    grids = {name: np.full(size, np.nan) for name in rows.values}
    for name, values in rows.values.items():
        grids[name][cell] = values
    return grids


def _summed(
    rows: Rows,
    cell: Ints,
    size: int,
    origin: Origin,
    config: ReadConfig,
    subtotals: Subtotals,
    *,
    whole: bool,
) -> tuple[dict[str, Floats], tuple[str, ...]]:
    """The flat grids, and the columns over which rows were added."""
    name, findings = subtotals.source, subtotals.findings
    splits = {key: folded(cells) for key, cells in rows.splits.items() if len(cells.texts) > 1}
    rows = replace(rows, splits=splits, stack=rows.stack and folded(rows.stack))
    rows = subtotals.labels(rows, cell)
    reported = rows.reported()
    rows, cell, columns = rows.take(reported), cell[reported], []
    if len(rows):
        names = origin.keys | origin.columns
        division = divide(name, rows, cell, names, config if whole else None)
        once, notes = drop_repeats(name, rows, division.part, config.duplicates, subtotals.locate)
        # Copies of some rows hide a total until they are gone.
        rows = subtotals.leftovers(once if once is rows else subtotals.labels(once, cell), cell)
        findings += [*division.findings, *notes]
        columns = division.columns
    grids, added = {}, []
    for measure, values in rows.values.items():
        filled = ~np.isnan(values)
        if channel_of(measure) and "spend" in rows.values:
            # A row whose spend was left out as a total is no channel.
            filled &= ~np.isnan(rows.values["spend"])
        counts = np.bincount(cell[filled], minlength=size)
        grids[measure] = np.bincount(cell[filled], values[filled], size).astype(
            np.float64, copy=False
        )
        grids[measure][counts == 0] = np.nan
        added += [measure] * int(counts.max(initial=0) > 1)
    findings += summed_rates(name, added, origin, "rows")
    return grids, tuple(column for column in columns if column != TIME_OF_DAY)
