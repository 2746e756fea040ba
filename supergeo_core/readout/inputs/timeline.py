"""An experiment's schedule, laid over the rows of data that have been read."""

import datetime as dt
from dataclasses import dataclass

from supergeo_core.arrays import Bools, Dates, Floats, as_date
from supergeo_core.errors import ConfigError
from supergeo_core.experiment import DateWeights, Experiment
from supergeo_core.panel import Panel, is_excluded
from supergeo_core.readout.inputs.population import AnalysisPopulation


@dataclass(frozen=True, eq=False)
class Timeline:
    """`exposed` has a row per geo: true from its first treated date to the end of its period.

    `weights`, `spending`, `swapped` and `lifted` are the schedule's, for each of `dates`.
    """

    dates: Dates
    exposed: Bools
    weights: Floats
    spending: Bools
    swapped: Bools
    lifted: Bools
    # The rows that the test begins and ends with, excluded or not.
    first_row: dt.date
    last_test_date: dt.date
    # How many dates the finished test will have read, and the share of its spending ones so far.
    planned_dates: int
    share_of_test: float
    # The role of every row of the test and its cooldown, and those of them that are not excluded.
    rows: DateWeights
    included: Bools

    @property
    def read(self) -> Bools:
        """Those of `rows` that have been read so far."""
        read: Bools = self.included & (self.included.cumsum() <= len(self.dates))
        return read


def make_timeline(
    panel: Panel, experiment: Experiment, population: AnalysisPopulation, known: int
) -> Timeline:
    """The first `known` of the test's rows that are not excluded have been read."""
    schedule = experiment.schedule
    planned = schedule.rows(panel)
    rows = schedule.weigh(planned, panel)
    included = ~is_excluded(planned, experiment.config.exclude_dates)
    dates, roles = planned[included], rows.select(included)
    if not roles.spending[:known].any():
        raise ConfigError(
            f"The test {schedule.start} to {schedule.end} holds none of the data's dates; "
            "only its cooldown does. Widen it or exclude less."
        )
    if not schedule.covers_all_periods(roles):
        raise ConfigError(
            f"swap_date: {schedule.swap_date} leaves one side without a date of the data. "
            "Check it, washout_days and exclude_dates."
        )
    return Timeline(
        dates=dates[:known],
        exposed=schedule.exposed(population.geos, population.treated, dates[:known], panel),
        weights=roles.weights[:known],
        spending=roles.spending[:known],
        swapped=roles.swapped[:known],
        lifted=roles.lifted[:known],
        first_row=as_date(planned[0]),
        last_test_date=panel.row_span(schedule.start, schedule.end)[1],
        planned_dates=len(dates),
        share_of_test=float(roles.spending[:known].sum() / rows.spending.sum()),
        rows=rows,
        included=included,
    )
