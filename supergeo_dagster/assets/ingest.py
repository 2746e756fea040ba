"""geo_daily and its data-quality checks."""

import datetime as dt
from collections import defaultdict
from collections.abc import Iterator, Sequence

import dagster as dg

from supergeo_core.errors import ConfigError, DataError, IncompleteDataError
from supergeo_core.formatting import count, listing
from supergeo_core.reading import DROPPED_SPEND
from supergeo_core.results import Finding
from supergeo_core.settings import parse_day
from supergeo_dagster import dagster_internals, loading, workflow
from supergeo_dagster.assets import metadata
from supergeo_dagster.assets.scope import Scope
from supergeo_dagster.assets.upstream import upstream_frames
from supergeo_dagster.loading import Load, ingest
from supergeo_dagster.project import DAY, Project, days_from
from supergeo_dagster.warehouse import Ledger

_CHECKS = {
    "files_read_cleanly": "Reading and merging the sources raised no warning.",
    "no_gaps": "No date or geo is missing, and the last day looks whole.",
    "plausible_values": "No negative spend, placeholder geo, recent outage or outlier.",
    "fresh": "The response is no later than schedule.late_after_days allows.",
    "spend_on_plan": "Each running test's spend is as planned, by arm and geo, with no outage.",
}
_GAPS = {"missing_dates", "absent_cells", "geos_appear", "geos_vanish", "partial_last_period"}

Event = dg.MaterializeResult[None] | dg.AssetCheckResult


def geo_daily_asset(scope: Scope) -> dg.AssetsDefinition:
    key = scope.key("geo_daily")
    # The default mapping would refuse an upstream in another time zone, and with it the whole
    # code location. `upstream_frames` matches the partitions by date instead.
    every = dg.AllPartitionMapping()

    # Unlike @asset, @multi_asset has a stable backfill_policy.
    @dg.multi_asset(
        name=scope.op_name("geo_daily"),
        specs=[
            dg.AssetSpec(
                **scope.describe("geo_daily", "geo_daily"),
                description="Response and spend per geo and day, loaded into DuckDB.",
                partitions_def=scope.days,
                deps=[dg.AssetDep(scope.upstream, partition_mapping=every)]
                if scope.upstream
                else [],
                skippable=True,
            )
        ],
        backfill_policy=dg.BackfillPolicy.single_run(),
        check_specs=[dg.AssetCheckSpec(n, asset=key, description=d) for n, d in _CHECKS.items()],
        config_schema={
            "catch_up": dg.Field(
                bool, default_value=False, description="Also load new and restated earlier days."
            ),
            "reload": dg.Field(
                bool,
                default_value=False,
                description="Forget these days, and load just what the files hold now.",
            ),
            "since": dg.Field(
                str,
                is_required=False,
                description="With catch_up, read data.sql from this date, beyond its look-back.",
            ),
        },
    )
    def geo_daily(context: dg.AssetExecutionContext) -> Iterator[Event]:
        options = dagster_internals.op_context(context).op_config
        first, last = map(dt.date.fromisoformat, context.partition_key_range)
        with scope.opened(context) as project:
            if options["catch_up"] and options["reload"]:
                raise DataError("reload applies to the chosen days alone; turn catch_up off.")
            # Whoever asks for the latest day wants the data brought up to date.
            is_latest = first == last == project.calendar.last_day and not options["reload"]
            catch_up = options["catch_up"] or is_latest
            load = ingest(
                project,
                None if catch_up else first,
                last,
                reload=options["reload"],
                frames=upstream_frames(context, scope, project, first, last),
                since=_since(options.get("since")),
            )
            by_day = _day_metadata(load.ledger)
            asked = days_from(first, last)
            has_rows = any(day in by_day for day in asked)
            if not (has_rows or load.changed or catch_up):
                raise IncompleteDataError(
                    f"No source has rows from {first} to {last}. Add the file that holds them."
                )
            pacing = workflow.monitor_tests(project)
            # Marks the readouts that this load has made stale.
            workflow.publish(project, project.outputs)
            quality = loading.quality(project, load.ledger, load.changed)
            checks = _checks(project, load, quality, pacing)
            summary = _summary(project, load) | metadata.findings(
                context, [*load.findings, *quality, *pacing]
            )
        # Only days that have data count as materialized, so a gap shows in the UI.
        news = _covered(load.changed, load.ledger, last).intersection(by_day)
        if catch_up:
            news |= _unrecorded(context, scope, [day for day in by_day if day <= last])
        earlier = sorted(news.difference(asked))
        for day in earlier:
            shown = by_day.get(day, {}) | (summary if day == earlier[-1] and not has_rows else {})
            context.log_event(dg.AssetMaterialization(key, partition=str(day), metadata=shown))
        if has_rows:
            for day in asked:
                shown = by_day.get(day, {"dagster/partition_row_count": 0})
                shown = shown | (summary if day == last else {})
                context.add_asset_metadata(shown, asset_key=key, partition_key=str(day))
            yield dg.MaterializeResult(asset_key=key)
        yield from checks

    return geo_daily


def _since(text: str | None) -> dt.date | None:
    try:
        return parse_day(text) if text else None
    except ValueError as error:
        raise ConfigError(f"since: {error}") from None


def _covered(dates: list[dt.date], ledger: Ledger, last: dt.date) -> set[dt.date]:
    """A weekly row stands for seven daily partitions."""
    days = {date + DAY * offset for date in dates for offset in range(ledger.period_days)}
    return {day for day in days if day <= last}


def _unrecorded(
    context: dg.AssetExecutionContext, scope: Scope, days: list[dt.date]
) -> set[dt.date]:
    """Loaded days that Dagster shows as missing or failed, as after a kill past the commit."""
    days = [day for day in days if day >= scope.project.calendar.start]
    statuses = context.instance.get_status_by_partition(
        scope.key("geo_daily"), [str(day) for day in days], scope.days
    )
    return {
        day for day in days if getattr((statuses or {}).get(str(day)), "name", "FAILED") == "FAILED"
    }


def _day_metadata(ledger: Ledger) -> dict[dt.date, metadata.Metadata]:
    by_day: dict[dt.date, metadata.Metadata] = defaultdict(dict)
    for day in _covered([entry.date for entry in ledger.entries], ledger, dt.date.max):
        by_day[day] = {"dagster/partition_row_count": 0}
    for entry in ledger.entries:
        shown = by_day[entry.date]
        rows = 0 if entry.measure == DROPPED_SPEND else entry.geos
        shown["dagster/partition_row_count"] = max(rows, shown["dagster/partition_row_count"])
        shown[f"total {entry.measure}"] = entry.total
    return dict(by_day)


def _summary(project: Project, load: Load) -> metadata.Metadata:
    return {
        "dagster/row_count": metadata.row_counts(project, "geo_daily", 0)["dagster/row_count"],
        "load": f"{count(len(load.changed), 'date')} new or changed, "
        f"{count(len(load.parsed), 'source')} parsed, {len(load.unchanged):,} unchanged",
        "parsed": listing(load.parsed) or "none",
    }


def freshness_check(late: Sequence[Finding]) -> dg.AssetCheckResult:
    return metadata.check("fresh", late, _CHECKS["fresh"])


def _checks(
    project: Project, load: Load, quality: Sequence[Finding], pacing: Sequence[Finding]
) -> list[dg.AssetCheckResult]:
    found = {
        "files_read_cleanly": load.findings,
        "no_gaps": [finding for finding in quality if finding.code in _GAPS],
        "plausible_values": [finding for finding in quality if finding.code not in _GAPS],
        "fresh": loading.lateness(project, load.ledger),
        "spend_on_plan": pacing,
    }
    return [metadata.check(name, found[name], text) for name, text in _CHECKS.items()]
