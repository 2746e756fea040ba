"""From files or DataFrames to a panel."""

from dataclasses import replace

import numpy as np

from supergeo_core.arrays import Floats
from supergeo_core.errors import DataError
from supergeo_core.formatting import quoted
from supergeo_core.panel import (
    Panel,
    channel_measure,
    channel_of,
    check_panel,
    find_period,
    total_spend,
    with_spend,
)
from supergeo_core.reading.config import ReadConfig
from supergeo_core.reading.formats.paths import Source, expand
from supergeo_core.reading.limits import check_grid, within_memory
from supergeo_core.reading.merge import merge_records
from supergeo_core.reading.tidying.columns import named
from supergeo_core.reading.tidying.geo_values import Records
from supergeo_core.reading.tidying.read_source import read_records
from supergeo_core.reading.understood import Reading


def read_panel(source: Source, config: ReadConfig | None = None) -> Panel:
    """Read response and spend by geo and date from files or DataFrames.

    It reads ordinary exports as they are. Where one is ambiguous, it raises an error that names
    the line and the setting that decides.

    Args:
        source: A file, a folder, a glob, a DataFrame, or a list of these. A later one replaces an
            earlier one's values.
        config: How to read what the data itself does not say.

    Returns:
        The panel. Its `findings` say how each source was read, what was changed, and what looks
        wrong.

    Example:
        >>> import pandas as pd
        >>> import supergeo_core as sg
        >>> days, sales = ["2025-03-03", "2025-03-04"], ["$1,200.50", "$900"]
        >>> rows = pd.DataFrame({"Day": days, "DMA": "Boston", "Sales": sales})
        >>> sg.read_panel(rows).response.tolist()
        [[1200.5, 900.0]]
    """
    return read_explained(source, config).panel


def read_explained(source: Source, config: ReadConfig | None = None) -> Reading:
    """As `read_panel`, with the choices that were made on the way."""
    config = config or ReadConfig()
    sources = [read_records(item, config) for item in expand(source)]
    records = merge_records(sources, config)
    require_measures(records, config)
    origins = [each.origin for each in sources if each.origin.columns]
    del sources
    return Reading(build_panel(records, config), origins, records.origin)


def require_measures(records: Records, config: ReadConfig) -> None:
    """Refuses settings that no source bore out. One source alone may lack any of them."""
    origin = records.origin
    columns = f" The columns are {quoted(origin.header, 12)}." if origin.header else ""
    wanted = {
        "response": ("response_column", config.response_column),
        "spend": ("spend_column", config.spend_column),
        **{channel_measure(name): ("channels", each) for name, each in config.channels.items()},
        **{kpi: ("kpi_columns", (kpi,)) for kpi in config.kpi_columns},
    }
    for measure, (setting, names) in wanted.items():
        if names and measure not in origin.columns:
            raise DataError(
                f"{records.name} has no column {quoted(names)}.{columns} Correct {setting}."
            )
    for setting in ("sum_spend", "geo_within", "channel_column"):
        if lacking := [n for n in getattr(config, setting) if not named(origin.header, [n])]:
            raise DataError(
                f"{records.name} has no column {quoted(lacking)}.{columns} Correct {setting}."
            )
    if unused := [name for name in config.where if name not in origin.filters]:
        raise DataError(f"{records.name} has no column {quoted(unused)}.{columns} Correct where.")
    if "response" not in records.values:
        if "spend" in records.values and not origin.columns.get("spend", True):
            columns = " Its table with a column per geo or date is named as spend."
        raise DataError(
            f"{records.name} has no response values.{columns} Set response_column, or add the "
            "file that holds the response."
        )


@within_memory("The data")
def build_panel(records: Records, config: ReadConfig | None = None) -> Panel:
    """Lays records on an unbroken daily or weekly grid, and checks their quality."""
    config = config or ReadConfig()
    records, dropped = records.split_dropped()
    reported = records.reported()
    if np.isnan(records.values.get("response", np.nan)).all():
        reasons = [f.message for f in records.findings if f.code in ("filtered", "geos_dropped")]
        raise DataError(
            " ".join([f"{records.name} has no response values.", *reasons[:3]])
            + (" Check those settings." if reasons else " Supply some.")
        )
    # A template's empty rows for days to come are not the end of the data.
    filled = np.any(reported, axis=0)
    inside = np.logical_or.accumulate(filled) & np.logical_or.accumulate(filled[::-1])[::-1]
    records = records.select(np.ones(len(records.geos), dtype=bool), inside)
    period = find_period(records.name, records.dates, config.period)
    dates = np.arange(records.dates[0], records.dates[-1] + 1, period)
    check_grid(records.name, len(records.geos), len(dates))
    columns = np.searchsorted(dates, records.dates)

    def on_grid(cells: Floats) -> Floats:
        grid = np.full((len(cells), len(dates)), np.nan)
        grid[:, slice(None) if len(columns) == len(dates) else columns] = cells
        return grid

    values = {m: on_grid(cells) for m, cells in records.values.items() if not np.isnan(cells).all()}
    aside = on_grid(dropped.values["spend"][:, inside]) if dropped.geos else ()
    response, spend = values.pop("response"), values.pop("spend", None)
    channels = {name: values.pop(m) for m in sorted(values) if (name := channel_of(m))}
    if channels:
        # Dates from before the channels were told apart may have only a total.
        total = total_spend([*channels.values()])
        spend = total if spend is None else np.where(np.isnan(total), spend, total)
    week_date = records.origin.week_date if config.week_date == "auto" else config.week_date
    panel = Panel(
        records.geos,
        dates,
        response,
        spend,
        values,
        period,
        config.absent,
        week_date=week_date if period == 7 else None,
        response_name=records.origin.columns.get("response", ""),
        dropped_spend=with_spend(dict(zip(dropped.geos, aside, strict=True))),
        channels=channels,
    )
    return replace(panel, findings=(*records.findings, *check_panel(panel)))
