"""A week's design: its inputs, whether they have changed, and its backtest."""

import datetime as dt
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from supergeo_core.design import Design, DesignConfig, Pretest, history_start, prepare_pretest
from supergeo_core.errors import SupergeoError
from supergeo_core.evaluation import Backtest, backtest
from supergeo_core.progress import Progress, silent
from supergeo_dagster import warehouse
from supergeo_dagster.loading import load_panel
from supergeo_dagster.project import DAY, WEEK, Calendar, Project, check_design, week_end
from supergeo_dagster.warehouse import DesignEntry, DesignInputs, Ledger, key_of


@dataclass(frozen=True)
class Prepared:
    """Travels down the weekly assets, so that a design names the inputs that it really had."""

    inputs: DesignInputs
    pretest: Pretest


def prepare_week(
    project: Project, week: dt.date, overrides: Mapping[str, Any], progress: Progress = silent
) -> Prepared:
    config = project.design_config(week, overrides)
    panel, ledger = load_panel(project, history_start(config, week_end(week)), week_end(week))
    inputs = _inputs(project, ledger, week, overrides, config)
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


def backtest_week(project: Project, week: dt.date) -> Backtest:
    """Raises `DataError` until the weeks that follow are loaded."""
    with project.warehouse.read() as connection:
        entry = warehouse.list_designs(connection).get(week)
        design = warehouse.read_design(connection, week)
    if entry is None or design is None:
        raise SupergeoError(
            f"The week of {week} has no design to score. Materialize supergeo_design first."
        )
    # With what follows in view, a quiet last week is not taken for a partial export.
    panel, ledger = load_panel(project, design.pretest_start, _backtest_end(design) + WEEK)
    result = backtest(panel, design)
    with project.warehouse.write() as connection:
        warehouse.write_backtest(connection, week, backtest_key(project, ledger, entry), result)
    return result


def _backtest_end(design: Design) -> dt.date:
    return design.pretest_end + DAY * design.config.test_days


def history_weeks(project: Project) -> int:
    """How many weeks a design may read, its own included."""
    end = project.calendar.start
    return (end - history_start(check_design(project.config.design), end)).days // 7 + 1
