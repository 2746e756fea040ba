"""Is the test read as it was planned, and what was planned for the dates read?"""

import math
from collections.abc import Iterator, Mapping

import numpy as np

from supergeo_core.arrays import Floats
from supergeo_core.errors import DataError
from supergeo_core.experiment import AnalysisConfig, Change, Experiment, changes_between
from supergeo_core.formatting import quoted
from supergeo_core.panel import Panel, geo_key, is_excluded
from supergeo_core.readout.inputs.period import Period
from supergeo_core.results import Finding

# These choose what is shown beside the result, and leave it as it is.
_PRESENTATION = {"kpis", "ratios", "regions", "cell", "versus"}


def departures(planned: Experiment, used: AnalysisConfig, panel: Panel) -> tuple[Change, ...]:
    """Each setting of the readout that is not the planned one."""
    configs = (c.replace(flows=c.flows_for(planned.randomization)) for c in (planned.config, used))
    found, names = changes_between(*configs), (planned.response_name, panel.response_name)
    differ = is_excluded(panel.dates, planned.config.exclude_dates)
    differ = differ ^ is_excluded(panel.dates, used.exclude_dates)
    is_gap = np.isnan(panel.response).all(axis=0) & (panel.dates < np.datetime64(used.test_start))
    if differ.any() and is_gap[differ].all():
        # Naming a gap in the history is no choice that could sway the result.
        found = tuple(each for each in found if each.setting != "exclude_dates")
    if all(names) and geo_key(names[0]) != geo_key(names[1]):
        found += (Change(setting="response_column", before=names[0], after=names[1]),)
    return found


def protocol_findings(experiment: Experiment, departed: tuple[Change, ...]) -> Iterator[Finding]:
    for each in departed:
        yield Finding(
            code="departs_from_plan",
            level="note" if each.setting in _PRESENTATION else "warning",
            message=f"The readout departs from the plan: {each.setting} is {each.after}, and was "
            f"planned as {each.before}.",
        )
    yield from (each.finding() for each in experiment.amendments)


def planned_so_far(
    panel: Panel, period: Period, stated: Mapping[str, float] | None
) -> Floats | None:
    """Each geo's planned change in spend over the dates read: as `stated`, or else as planned."""
    experiment = period.experiment
    plan, share = experiment.spend_plan, period.timeline.share_of_test
    if stated is None and not plan:
        return None
    if stated is None and experiment.amendments:
        # An amended plan is no longer even, so its own days are added up.
        totals = experiment.expected_by_geo(panel)[:, np.isin(panel.dates, period.dates)].sum(
            axis=1
        )
        stated, share = dict(zip(experiment.assignment.geos, totals, strict=True)), 1.0
    by_geo = _checked(experiment, plan.totals() if stated is None else stated)
    return np.array([share * by_geo.get(geo, 0.0) for geo in period.population.geos])


def _checked(experiment: Experiment, planned: Mapping[str, float]) -> dict[str, float]:
    try:
        by_geo = {str(geo): float(change) for geo, change in planned.items()}
    except (AttributeError, TypeError, ValueError):
        raise DataError(
            "planned_spend should map geos to numbers, as a plan's spend_change does."
        ) from None
    known = set(experiment.assignment.geos)
    if bad := [g for g, v in by_geo.items() if not math.isfinite(v) or (v and g not in known)]:
        raise DataError(
            f"planned_spend has {quoted(bad)}. Give a finite change, for assigned geos only."
        )
    return by_geo
