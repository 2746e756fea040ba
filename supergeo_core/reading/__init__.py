"""Reads what users export.

In: files, folders, globs or DataFrames. Out: a `Panel`, or a table with a row per geo.
"""

from supergeo_core.reading.config import DROPPED_SPEND, Names, ReadConfig
from supergeo_core.reading.flows import FlowsTable, flows_by_distance, read_flows
from supergeo_core.reading.formats.cells import Table
from supergeo_core.reading.formats.decoding import decode_text
from supergeo_core.reading.formats.detect import open_table
from supergeo_core.reading.formats.formula_escape import escape_cell, unescape_cell
from supergeo_core.reading.formats.number_text import is_missing
from supergeo_core.reading.formats.paths import File, Source, expand_one, find_files
from supergeo_core.reading.geo_tables import (
    TABLES,
    geo_rows,
    one_per_geo,
    read_covariates,
    read_regions,
    read_zones,
)
from supergeo_core.reading.limits import check_rows, within_memory
from supergeo_core.reading.location_ids import read_location_ids
from supergeo_core.reading.merge import merge_records
from supergeo_core.reading.places import Location, Places, read_places
from supergeo_core.reading.read import build_panel, read_explained, read_panel, require_measures
from supergeo_core.reading.tidying.columns import PanelRoles, Roles, name_key
from supergeo_core.reading.tidying.geo_values import Origin, Records
from supergeo_core.reading.tidying.read_source import read_records
from supergeo_core.reading.understood import Reading

__all__ = [
    "DROPPED_SPEND",
    "TABLES",
    "File",
    "FlowsTable",
    "Location",
    "Names",
    "Origin",
    "PanelRoles",
    "Places",
    "ReadConfig",
    "Reading",
    "Records",
    "Roles",
    "Source",
    "Table",
    "build_panel",
    "check_rows",
    "decode_text",
    "escape_cell",
    "expand_one",
    "find_files",
    "flows_by_distance",
    "geo_rows",
    "is_missing",
    "merge_records",
    "name_key",
    "one_per_geo",
    "open_table",
    "read_covariates",
    "read_explained",
    "read_flows",
    "read_location_ids",
    "read_panel",
    "read_places",
    "read_records",
    "read_regions",
    "read_zones",
    "require_measures",
    "unescape_cell",
    "within_memory",
]
