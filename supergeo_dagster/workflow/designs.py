"""A week's design: its inputs, whether they have changed, and its backtest."""

import datetime as dt
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from supergeo_core.design import Design, DesignConfig, Pretest, history_start, prepare_pretest
from supergeo_core.errors import DataError, SupergeoError
from supergeo_core.evaluation import Backtest, backtest
from supergeo_core.progress import Progress, silent
from supergeo_dagster import warehouse
from supergeo_dagster.loading import Loaded
from supergeo_dagster.project import DAY, WEEK, Calendar, Project, check_design, week_end
from supergeo_dagster.warehouse import DesignEntry, DesignInputs, Ledger, key_of


@dataclass(frozen=True)
class Prepared:
    """Travels down the weekly assets, so that a design names the inputs that it really had."""

    inputs: DesignInputs
    pretest: Pretest


def load_history(
    project: Project, weeks: Collection[dt.date], overrides: Mapping[str, Any]
) -> Loaded:
    """All that these weeks' designs may read."""
    first = history_start(project.design_config(min(weeks), overrides), week_end(min(weeks)))
    return Loaded.read(project, first, week_end(max(weeks)))


def prepare_week(
    history: Loaded, week: dt.date, overrides: Mapping[str, Any], progress: Progress = silent
) -> Prepared:
    config = history.project.design_config(week, overrides)
    inputs = _inputs(history.project, history.ledger, week, overrides, config)
    panel = history.panel(inputs.history_start, week_end(week))
    return Prepared(inputs, prepare_pretest(panel, config, progress))


def current_inputs(
    project: Project, ledger: Ledger, week: dt.date, overrides: Mapping[str, Any]
) -> DesignInputs:
    return _inputs(project, ledger, week, overrides, project.design_config(week, overrides))


def _inputs(
    project: Project,
    ledger: Ledger,
    week: dt.date,
    overrides: Mapping[str, Any],
    config: DesignConfig,
) -> DesignInputs:
    start = history_start(config, week_end(week))
    data_key = ledger.key(start, week_end(week), "response")
    settings_key = key_of(config, project.read_config.absent)
    return DesignInputs(week, start, data_key, settings_key, dict(overrides))


def why_stale(project: Project, ledger: Ledger, made_from: DesignInputs) -> str | None:
    try:
        now = current_inputs(project, ledger, made_from.week, made_from.overrides)
    except SupergeoError:
        return "settings changed"
    if now.data_key != made_from.data_key:
        return "data changed"
    return "settings changed" if now.settings_key != made_from.settings_key else None


def stale_designs(
    project: Project, ledger: Ledger, entries: Mapping[dt.date, DesignEntry]
) -> dict[dt.date, str]:
    reasons = {week: why_stale(project, ledger, entry.inputs) for week, entry in entries.items()}
    return {week: reason for week, reason in reasons.items() if reason}


def latest_week(calendar: Calendar, ledger: Ledger) -> dt.date | None:
    """The last week that is over and whose last date has arrived."""
    if not ledger.dates:
        return None
    reached = calendar.week_before(ledger.dates[-1] + DAY * ledger.period_days)
    return min(reached, calendar.last_week)


def backtest_span(project: Project, entry: DesignEntry) -> tuple[dt.date, dt.date]:
    test_days = check_design(project.config.design | entry.inputs.overrides).test_days
    end = week_end(entry.inputs.week)
    return end + DAY, end + DAY * test_days


def backtest_key(project: Project, ledger: Ledger, entry: DesignEntry) -> str:
    return key_of(entry.made_at, ledger.key(*backtest_span(project, entry), "response"))


def backtest_weeks(
    project: Project, weeks: Iterable[dt.date]
) -> dict[dt.date, Backtest | DataError]:
    """For those that have a design. A week has an error until the weeks that follow are loaded."""
    with project.warehouse.read() as connection:
        entries = warehouse.list_designs(connection)
        found = {week: warehouse.read_design(connection, week) for week in weeks}
    if not (designs := {week: design for week, design in found.items() if design}):
        return {}
    # With what follows in view, a quiet last week is not taken for a partial export.
    spans = {w: (each.pretest_start, _backtest_end(each) + WEEK) for w, each in designs.items()}
    firsts, lasts = zip(*spans.values(), strict=True)
    loaded = Loaded.read(project, min(firsts), max(lasts))
    results: dict[dt.date, Backtest | DataError] = {}
    for week, design in designs.items():
        try:
            results[week] = backtest(loaded.panel(*spans[week]), design)
        except DataError as error:
            results[week] = error
    with project.warehouse.write() as connection:
        for week, result in results.items():
            if isinstance(result, Backtest):
                key = backtest_key(project, loaded.ledger, entries[week])
                warehouse.write_backtest(connection, week, key, result)
    return results


def _backtest_end(design: Design) -> dt.date:
    return design.pretest_end + DAY * design.config.test_days


def history_weeks(project: Project) -> int:
    """How many weeks a design may read, its own included."""
    end = project.calendar.start
    return (end - history_start(check_design(project.config.design), end)).days // 7 + 1
