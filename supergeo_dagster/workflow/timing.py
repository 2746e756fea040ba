"""When an experiment may be frozen, and which week's design it takes."""

import datetime as dt

from supergeo_core.errors import ConfigError
from supergeo_dagster.project import Calendar, ExperimentConfig, week_end
from supergeo_dagster.warehouse import Ledger
from supergeo_dagster.workflow.designs import latest_week


def refuse_late(calendar: Calendar, name: str, config: ExperimentConfig) -> None:
    if config.test_start <= calendar.today() and not (config.replay or config.assignment):
        raise ConfigError(
            f"The test of {name!r} started on {config.test_start}, so arms drawn now cannot "
            "have decided who was treated. Set a later test_start, import the table that was "
            "used with 'assignment: FILE', or set 'replay: true' to try it on history."
        )


def design_week(calendar: Calendar, ledger: Ledger, config: ExperimentConfig) -> dt.date:
    """The week asked for, or else the last one before the test that has its data."""
    last = calendar.week_before(config.test_start)
    if config.design_week is None:
        # A replay waits for its own history, which may still be loading.
        return last if config.replay else min(last, latest_week(calendar, ledger) or last)
    week = calendar.week_of(config.design_week)
    if week > last:
        raise ConfigError(
            f"design_week: the week of {week} ends on {week_end(week)}, and the test starts on "
            f"{config.test_start}. Choose the week of {last} or an earlier one."
        )
    return week
