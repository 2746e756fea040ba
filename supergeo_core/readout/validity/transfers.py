"""Geos that merge or split during a test, which moves response between the arms."""

from collections.abc import Iterator

import numpy as np

from supergeo_core.errors import IncompleteDataError
from supergeo_core.experiment import Experiment
from supergeo_core.formatting import listing, quoted
from supergeo_core.panel import (
    HISTORY_DAYS,
    Panel,
    Transfer,
    find_transfers,
    is_excluded,
    match_geos,
)
from supergeo_core.readout.inputs.period import Period, take_period
from supergeo_core.readout.validity.evidence import Evidence, Fault

# A geo that left shortly before the test still spoils its partner's baseline.
_LEAD_DAYS = 14


def take_or_explain(panel: Panel, experiment: Experiment) -> Period:
    """As `take_period`, whose refusal of a vanished geo also names the geo that took it over."""
    try:
        return take_period(panel, experiment)
    except IncompleteDataError as error:
        mergers = [each for each in _transfers(panel, experiment) if each.is_merger]
        if not mergers:
            raise
        both = quoted((geo for each in mergers for geo in (each.source, each.target)), 10)
        raise IncompleteDataError(
            f"{error} {listing(mergers, 3)}. If so, exclude_geos must list {both}."
        ) from None


def transfer_faults(evidence: Evidence) -> Iterator[Fault]:
    found, population = evidence.once(transfers_in), evidence.period.population
    if not found:
        return
    read = {geo: name for name, geo in match_geos(population.geos, evidence.panel.geos).items()}
    named = list(dict.fromkeys(geo for each in found for geo in (each.source, each.target)))
    left = tuple(read[geo] for geo in named if geo in read)
    rest = evidence.without(left)
    listed = [geo for geo in named if geo not in population.unassigned]
    yield Fault(
        "geos_merged",
        "geos merged or split during the test",
        f"{listing(found, 3)}.",
        f"Ask for the data by the old geos, or list {quoted(listed, 10)} under exclude_geos.",
        corrected=rest,
        removed=f"Without {quoted(listed, 10)}{evidence.estimate.unit.left_out_too}",
        invalidates=rest is None,
    )


def transfers_in(evidence: Evidence) -> list[Transfer]:
    """Those that touch a geo that is read."""
    panel, period = evidence.panel, evidence.period
    read = {panel.geos[row] for row in period.rows}
    found = _transfers(panel, period.experiment, period.dates[-1])
    return [each for each in found if not read.isdisjoint((each.source, each.target))]


def _transfers(
    panel: Panel, experiment: Experiment, last: np.datetime64 | None = None
) -> list[Transfer]:
    rows, assignment = experiment.schedule.rows(panel), experiment.assignment
    if not len(rows):
        return []
    dates = (panel.dates >= rows[0] - HISTORY_DAYS) & (panel.dates <= (last or rows[-1]))
    dates &= ~is_excluded(panel.dates, experiment.config.exclude_dates)
    dates &= ~np.isnan(panel.response).all(axis=0)
    spelled = match_geos(assignment.geos, panel.geos)
    arm_of = {
        spelled.get(geo): arm for geo, arm in zip(assignment.geos, assignment.arms, strict=True)
    }
    arms = np.unique([arm_of.get(geo, "") for geo in panel.geos], return_inverse=True)[1]
    first = int((panel.dates[dates] < rows[0] - _LEAD_DAYS).sum())
    values = np.nan_to_num(panel.response[:, dates])
    return find_transfers(panel.geos, panel.dates[dates], values, first, panel.period_days, arms)
