"""Who is treated on which date, and how each date counts."""

import datetime as dt
from dataclasses import dataclass

import numpy as np

from supergeo_core.arrays import Bools, Dates, Floats, as_date
from supergeo_core.errors import ConfigError
from supergeo_core.panel import Panel, is_excluded
from supergeo_core.readout.config import AnalysisConfig
from supergeo_core.readout.inputs.population import AnalysisPopulation


@dataclass(frozen=True, eq=False)
class Schedule:
    """`exposed` has a row per geo: true from its first treated date to the end of its period.

    A crossover's first period includes the washout, and its second the cooldown. `weights` are 1
    in a plain test. In a crossover they change sign at the swap, and are inverse to each period's
    length, so that whatever stays the same in a geo cancels.
    """

    dates: Dates
    exposed: Bools
    weights: Floats
    # The dates on which spend is meant to change: neither washout nor cooldown.
    spending: Bools
    swapped: Bools
    # The rows that the test begins and ends with, excluded or not.
    first_row: dt.date
    last_test_date: dt.date
    # How many dates the finished test will have read, and the share of its spending ones so far.
    planned_dates: int
    share_of_test: float

    def running_sums(self, values: Floats) -> Floats:
        """From geos by dates to a row per date, of each geo's weighted total so far."""
        return np.cumsum(values * self.weights, axis=1).T


def make_schedule(
    panel: Panel,
    population: AnalysisPopulation,
    config: AnalysisConfig,
    planned: Dates,
    known: int,
    last_test_date: dt.date,
) -> Schedule:
    """The first `known` of the `planned` dates that are not excluded have been read."""
    spending = planned <= np.datetime64(last_test_date)
    swapped = np.zeros(len(planned), dtype=bool)
    if config.swap_date:
        swapped = planned >= _first_row(panel, config.swap_date)
        rest = config.swap_date - dt.timedelta(days=config.washout_days)
        spending &= swapped | (planned < _first_row(panel, rest))
    kept = ~is_excluded(planned, config.exclude_dates)
    due = int(spending.sum())
    dates, spending, swapped = planned[kept], spending[kept], swapped[kept]
    if not spending[:known].any():
        raise ConfigError(
            f"The test {config.test_start} to {config.test_end} holds none of the data's dates; "
            "only its cooldown does. Widen it or exclude less."
        )
    weights = np.ones(len(dates))
    if config.swap_date:
        if not (spending & swapped).any() or not (spending & ~swapped).any():
            raise ConfigError(
                f"swap_date: {config.swap_date} leaves one side without a date of the data. "
                "Check it, washout_days and exclude_dates."
            )
        weights = np.where(swapped, -0.5 / swapped.mean(), 0.5 / (1 - swapped.mean()))
    exposed = population.treated[:, None] ^ swapped
    if starts := population.assignment.starts:
        own = [_first_row(panel, starts.get(geo, config.test_start)) for geo in population.geos]
        exposed &= dates >= np.array(own)[:, None]
    return Schedule(
        dates=dates[:known],
        exposed=exposed[:, :known],
        weights=weights[:known],
        spending=spending[:known],
        swapped=swapped[:known],
        first_row=as_date(planned[0]),
        last_test_date=last_test_date,
        planned_dates=len(dates),
        share_of_test=float(spending[:known].sum() / due),
    )


def _first_row(panel: Panel, day: dt.date) -> np.datetime64:
    return np.datetime64(panel.row_span(day, day)[0])
