"""A week's design: its inputs, whether they have changed, and its backtest."""

import datetime as dt
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

from supergeo_core.design import Design, Pretest, history_start, prepare_pretest
from supergeo_core.errors import DataError, SupergeoError
from supergeo_core.evaluation import Backtest, backtest
from supergeo_core.progress import Progress, silent
from supergeo_dagster import warehouse
from supergeo_dagster.loading import Loaded
from supergeo_dagster.project import DAY, WEEK, Calendar, Project, check_design, week_end
from supergeo_dagster.warehouse import DesignEntry, DesignInputs, Frozen, Ledger, key_of
from supergeo_dagster.workflow.experiments import all_frozen
from supergeo_dagster.workflow.other_tests import EarlierTests

# A test that began this long before a window may reach into it.
_LONGEST_TEST = 26 * WEEK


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
    project, frozen = history.project, all_frozen(history.project)
    config = project.design_config(week, overrides)
    inputs = current_inputs(project, history.ledger, frozen, week, overrides)
    span = inputs.history_start, week_end(week)
    panel, found = EarlierTests.between(project, frozen, *span).taken_from(history.panel(*span))
    pretest = prepare_pretest(panel, config, progress)
    return Prepared(inputs, replace(pretest, findings=(*pretest.findings, *found)))


def current_inputs(
    project: Project,
    ledger: Ledger,
    frozen: Mapping[str, Frozen],
    week: dt.date,
    overrides: Mapping[str, Any],
) -> DesignInputs:
    config = project.design_config(week, overrides)
    start = history_start(config, week_end(week))
    data_key = _data_key(project, ledger, frozen, start, week_end(week))
    absent, flows = project.read_config.absent, {**project.config.design, **overrides}.get("flows")
    if isinstance(flows, str):
        # Hashing the file is quicker than writing out a million flows for each week.
        settings_key = key_of(
            config.model_copy(update={"flows": None}), absent, project.version_of(flows)
        )
    else:
        settings_key = key_of(config, absent)
    return DesignInputs(week, start, data_key, settings_key, dict(overrides))


def _data_key(
    project: Project, ledger: Ledger, frozen: Mapping[str, Frozen], first: dt.date, last: dt.date
) -> str:
    """Of the response. Taking tests out of it takes their settings and the spend as well."""
    if tests := EarlierTests.between(project, frozen, first, last).keys:
        return key_of(ledger.key(first, last), tests)
    return ledger.key(first, last, "response")


def why_stale(
    project: Project, ledger: Ledger, frozen: Mapping[str, Frozen], made_from: DesignInputs
) -> str | None:
    try:
        now = current_inputs(project, ledger, frozen, made_from.week, made_from.overrides)
    except SupergeoError:
        return "settings changed"
    if now.data_key != made_from.data_key:
        return "data changed"
    return "settings changed" if now.settings_key != made_from.settings_key else None


def stale_designs(
    project: Project,
    ledger: Ledger,
    entries: Mapping[dt.date, DesignEntry],
    frozen: Mapping[str, Frozen] | None = None,
) -> dict[dt.date, str]:
    frozen = all_frozen(project) if frozen is None else frozen
    reasons = {
        week: why_stale(project, ledger, frozen, entry.inputs) for week, entry in entries.items()
    }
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


def backtest_key(
    project: Project, ledger: Ledger, frozen: Mapping[str, Frozen], entry: DesignEntry
) -> str:
    first, last = backtest_span(project, entry)
    tests = EarlierTests.between(project, frozen, first - _LONGEST_TEST, last).keys
    return key_of(entry.made_at, ledger.key(first, last, "response"), *tests)


def backtest_weeks(
    project: Project, weeks: Iterable[dt.date]
) -> dict[dt.date, Backtest | DataError]:
    """For those that have a design. A week has an error until the weeks that follow are loaded."""
    with project.warehouse.read() as connection:
        entries, frozen = warehouse.list_designs(connection), warehouse.read_frozen(connection)
        found = {week: warehouse.read_design(connection, week) for week in weeks}
    if not (designs := {week: design for week, design in found.items() if design}):
        return {}
    # With what follows in view, a quiet last week is not taken for a partial export.
    spans = {w: (each.pretest_start, _backtest_end(each) + WEEK) for w, each in designs.items()}
    tests = {
        week: EarlierTests.between(
            project, frozen, each.pretest_end + DAY - _LONGEST_TEST, _backtest_end(each)
        )
        for week, each in designs.items()
    }
    for week in (week for week in designs if tests[week].tests):
        # Their effects are estimated against the history before them.
        spans[week] = history_start(designs[week].config, designs[week].pretest_end), spans[week][1]
    firsts, lasts = zip(*spans.values(), strict=True)
    loaded = Loaded.read(project, min(firsts), max(lasts))
    results: dict[dt.date, Backtest | DataError] = {}
    excluded = check_design(project.config.design).exclude_dates
    for week, design in designs.items():
        # A gap in the weeks that followed is excluded only after the design was made.
        if later := [each for each in excluded if each not in design.config.exclude_dates]:
            config = design.config.replace(exclude_dates=[*design.config.exclude_dates, *later])
            design = design.model_copy(update={"config": config})
        try:
            panel, told = tests[week].taken_from(loaded.panel(*spans[week]))
            scored = backtest(panel, design)
            results[week] = scored.model_copy(update={"findings": (*scored.findings, *told)})
        except DataError as error:
            results[week] = error
    with project.warehouse.write() as connection:
        for week, result in results.items():
            if isinstance(result, Backtest):
                key = backtest_key(project, loaded.ledger, frozen, entries[week])
                warehouse.write_backtest(connection, week, key, result)
    return results


def _backtest_end(design: Design) -> dt.date:
    return design.pretest_end + DAY * design.config.test_days


def history_weeks(project: Project) -> int:
    """How many weeks a design may read, its own included."""
    end = project.calendar.start
    return (end - history_start(check_design(project.config.design), end)).days // 7 + 1
