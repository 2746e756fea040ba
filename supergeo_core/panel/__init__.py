"""The data in memory: geos by dates.

In: arrays of values. Out: a `Panel`, gapless `Window`s of it, and findings about its quality.
"""

from supergeo_core.panel.date_grid import find_period, looks_weekly, stray_date
from supergeo_core.panel.flows import Flows, SpillOver
from supergeo_core.panel.geo_ids import (
    assigned_rows,
    clean_name,
    geo_key,
    is_placeholder,
    match_geos,
    spelling_findings,
    unify,
)
from supergeo_core.panel.level_shifts import Transfer, find_drops, find_transfers, largest_run
from supergeo_core.panel.measure_names import looks_like_count, looks_like_rate, looks_like_spend
from supergeo_core.panel.noise import USUAL_DAYS, forecast_error
from supergeo_core.panel.outages import (
    HISTORY_DAYS,
    Outage,
    check_outages,
    expected_values,
    find_outages,
    told_together,
    usual_values,
)
from supergeo_core.panel.panel import (
    ROW_SHIFT,
    AbsentPolicy,
    Panel,
    WeekDate,
    channel_measure,
    channel_of,
    known_channels,
    total_spend,
    with_spend,
)
from supergeo_core.panel.quality import (
    check_panel,
    date_spans,
    doubtful_geos,
    has_missing_dates,
    late_starts,
    outlier_findings,
    rate_findings,
    silent_since,
    vanished_geos,
)
from supergeo_core.panel.window import (
    Window,
    idle_exclusions,
    is_excluded,
    partial_weeks,
    take_window,
)

__all__ = [
    "HISTORY_DAYS",
    "ROW_SHIFT",
    "USUAL_DAYS",
    "AbsentPolicy",
    "Flows",
    "Outage",
    "Panel",
    "SpillOver",
    "Transfer",
    "WeekDate",
    "Window",
    "assigned_rows",
    "channel_measure",
    "channel_of",
    "check_outages",
    "check_panel",
    "clean_name",
    "date_spans",
    "doubtful_geos",
    "expected_values",
    "find_drops",
    "find_outages",
    "find_period",
    "find_transfers",
    "forecast_error",
    "geo_key",
    "has_missing_dates",
    "idle_exclusions",
    "is_excluded",
    "is_placeholder",
    "known_channels",
    "largest_run",
    "late_starts",
    "looks_like_count",
    "looks_like_rate",
    "looks_like_spend",
    "looks_weekly",
    "match_geos",
    "outlier_findings",
    "partial_weeks",
    "rate_findings",
    "silent_since",
    "spelling_findings",
    "stray_date",
    "take_window",
    "told_together",
    "total_spend",
    "unify",
    "usual_values",
    "vanished_geos",
    "with_spend",
]
