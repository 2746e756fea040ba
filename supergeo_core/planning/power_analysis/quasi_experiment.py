"""What a quasi-experiment can detect, by the synthetic control's own error."""

import datetime as dt
from statistics import NormalDist

import numpy as np

from supergeo_core.assignment import Assignment
from supergeo_core.experiment import PlanConfig, Schedule
from supergeo_core.forecast import history_for_model
from supergeo_core.inference import fit_synthetic
from supergeo_core.panel import is_excluded, match_geos
from supergeo_core.planning.budget import Rates
from supergeo_core.planning.figures import DetectableEffect
from supergeo_core.planning.power_analysis.backtests import PlanHistory
from supergeo_core.planning.power_analysis.simulation import Arm


def modelled_mde(
    history: PlanHistory,
    assignment: Assignment,
    end: dt.date,
    schedule: Schedule,
    rates: Rates,
    arm: Arm,
    config: PlanConfig,
) -> DetectableEffect | None:
    """None if no earlier window of that length is there to calibrate on."""
    from scipy.special import stdtrit

    panel, length, days = history.panel, schedule.test_days, schedule.days_read
    rows = {geo: row for row, geo in enumerate(panel.geos)}
    values = panel.response[[rows[geo] for geo in match_geos(assignment.geos, panel.geos).values()]]
    known = ~is_excluded(panel.dates, history.exclude) & ~np.isnan(values).all(axis=0)
    past, horizon = history_for_model(
        panel.dates[known],
        np.nan_to_num(values[:, known]),
        end,
        panel.period_days,
        -(-days // panel.period_days),
    )
    treated = np.array(assignment.treated)
    if len(past) <= horizon or not min(past.totals[t].sum() for t in (treated, ~treated)) > 0:
        return None
    fit = fit_synthetic(past, past.totals[:, -1], treated, horizon)
    if not fit.placebos:
        return None
    quantiles = stdtrit(fit.freedom, [(1 + config.confidence) / 2, config.power])
    lift = float(quantiles.sum() * fit.usual_error)
    if (exposure := history.exposure_of(assignment.geos)).is_declared:
        # Only a part of the effect shows as a gap between the treated geos and their forecast.
        landed = exposure.over_geos(rates.weights * treated) / (rates.weights @ treated or np.inf)
        gap = landed[treated].sum() - fit.weights @ landed[~treated]
        shown = gap * exposure.observed_share(schedule.roles(panel.period_days))
        lift = lift / shown if shown > 0 else np.inf
    return DetectableEffect(
        test_days=length,
        windows=len(fit.placebos),
        error=fit.usual_error,
        worst_error=max(fit.usual_error, *(abs(each.error) for each in fit.placebos)),
        detectable_lift=lift,
        detectable_response=lift * arm.daily_response * days / arm.reach,
        current_spend=arm.daily_spend and arm.daily_spend * length,
    )


def modelled_power(row: DetectableEffect, effect: float, config: PlanConfig) -> float:
    """The chance of finding this much incremental response."""
    normal = NormalDist()
    bar = normal.inv_cdf((1 + config.confidence) / 2)
    return normal.cdf(effect / row.detectable_response * (bar + normal.inv_cdf(config.power)) - bar)
