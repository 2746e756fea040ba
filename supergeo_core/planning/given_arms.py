"""What a test of arms that nobody randomized can detect, by the synthetic control's own error."""

import datetime as dt
from statistics import NormalDist

import numpy as np

from supergeo_core.assignment import Assignment
from supergeo_core.forecast import history_for_model
from supergeo_core.inference import fit_synthetic
from supergeo_core.panel import is_excluded, match_geos
from supergeo_core.planning.config import PlanConfig
from supergeo_core.planning.outlook import Arm
from supergeo_core.planning.rehearsal import Stage
from supergeo_core.planning.result import DetectableEffect


def modelled_sensitivity(
    stage: Stage, assignment: Assignment, end: dt.date, length: int, arm: Arm, config: PlanConfig
) -> DetectableEffect | None:
    """None if no earlier window of that length is there to calibrate on."""
    from scipy.special import stdtrit

    panel, days = stage.panel, length + config.cooldown_days
    rows = {geo: row for row, geo in enumerate(panel.geos)}
    values = panel.response[[rows[geo] for geo in match_geos(assignment.geos, panel.geos).values()]]
    known = ~is_excluded(panel.dates, stage.exclude) & ~np.isnan(values).all(axis=0)
    history, horizon = history_for_model(
        panel.dates[known],
        np.nan_to_num(values[:, known]),
        end,
        panel.period_days,
        -(-days // panel.period_days),
    )
    treated = np.array(assignment.treated)
    if len(history) <= horizon or not min(history.totals[t].sum() for t in (treated, ~treated)) > 0:
        return None
    fit = fit_synthetic(history, history.totals[:, -1], treated, horizon)
    if not fit.placebos:
        return None
    quantiles = stdtrit(fit.freedom, [(1 + config.confidence) / 2, config.power])
    lift = float(quantiles.sum() * fit.usual_error)
    return DetectableEffect(
        test_days=length,
        windows=len(fit.placebos),
        error=fit.usual_error,
        worst_error=max(fit.usual_error, *(abs(each.error) for each in fit.placebos)),
        detectable_lift=lift,
        detectable_response=lift * arm.daily_response * days,
        current_spend=arm.daily_spend and arm.daily_spend * length,
    )


def modelled_power(row: DetectableEffect, effect: float, config: PlanConfig) -> float:
    """The chance of finding this much incremental response."""
    normal = NormalDist()
    bar = normal.inv_cdf((1 + config.confidence) / 2)
    return normal.cdf(effect / row.detectable_response * (bar + normal.inv_cdf(config.power)) - bar)
