"""Read out a test."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from supergeo_core.arrays import Floats, as_date
from supergeo_core.assignment import Assignment, Flips, draw_flips
from supergeo_core.errors import ConfigError, DataError
from supergeo_core.formatting import quoted
from supergeo_core.panel import Panel
from supergeo_core.readout import chart_data, diagnostics
from supergeo_core.readout.config import AnalysisConfig, Estimator
from supergeo_core.readout.effects import Method
from supergeo_core.readout.period import take_period
from supergeo_core.readout.result import Readout
from supergeo_core.readout.spend import check_spend, planned_by_pair

# Trimming takes time in the square of the pairs: the most when asked for, and as a comparison.
_MOST_TRIMMED_PAIRS = 5_000
_MOST_COMPARED_PAIRS = 1_000
# The trimmed estimator's test is run at some 200 values of the ratio.
_TRIMMED_DRAWS = 10_000


def analyze(
    panel: Panel,
    assignment: Assignment,
    config: AnalysisConfig,
    *,
    planned_spend: Mapping[str, float] | None = None,
) -> Readout:
    """Estimate iROAS, lift and incremental response, with intervals and diagnostics.

    `planned_spend` maps geos to their planned change in spend over the test, negative for a cut.
    Raises `IncompleteDataError` if an assigned geo lacks a date of the test or its cooldown.
    """
    estimators = _estimators(assignment, config)
    planned = None if planned_spend is None else planned_by_pair(assignment, planned_spend)
    period = take_period(panel, assignment, config)
    methods = _methods(assignment, config, estimators)
    method = methods[0]

    response = period.totals("response")
    spend = None if panel.spend is None else period.totals("spend")
    fits = {each.estimator: each.fit(response, spend) for each in methods}
    fit = fits[method.estimator]
    iroas = fit.effect.per_spend
    check = None if spend is None else check_spend(period, config, planned)
    by_pair = chart_data.pair_results(assignment, fit, check)
    trimming = chart_data.trimming(fit, by_pair, response)
    findings = (
        *period.findings,
        *diagnostics.setup_findings(assignment, config, period.unassigned_geos),
        *diagnostics.interval_findings(method, fit, has_spend=spend is not None),
        *(check.findings if check else ()),
        *diagnostics.dominance_findings(fit, by_pair),
        *([diagnostics.trimming_finding(trimming)] if trimming else ()),
    )
    return Readout(
        estimator=method.estimator,
        iroas=iroas.estimate if iroas else None,
        low=iroas.low if iroas else None,
        high=iroas.high if iroas else None,
        p_value=fit.effect.p_value,
        incremental=fit.effect.incremental,
        lift=fit.effect.lift,
        start=as_date(period.dates[0]),
        end=as_date(period.dates[-1]),
        period_days=panel.period_days,
        interim=period.interim,
        findings=findings,
        estimates={name: each.effect for name, each in fits.items()},
        kpis={name: method.fit(period.totals(name), spend).effect for name in period.kpis},
        trimming=trimming,
        spend=check.summary if check else None,
        series=chart_data.arm_series(period, method),
        cumulative=chart_data.cumulative_effects(period, method, fit),
        permutations=chart_data.permutations(method, fit, assignment.balance is not None),
        by_pair=by_pair,
        unassigned_geos=period.unassigned_geos,
        config=config,
        data_hash=period.data_hash,
        assignment_seed=assignment.seed,
        design_data_hash=assignment.design.data_hash if assignment.design else None,
    )


def _estimators(assignment: Assignment, config: AnalysisConfig) -> list[Estimator]:
    """Those that apply, the chosen one first."""
    usable: list[Estimator] = ["empirical"]
    if _has_baseline(assignment):
        usable.insert(0, "adjusted")
    elif config.estimator == "adjusted":
        raise ConfigError(
            "estimator: 'adjusted' needs a baseline for both arms, frozen before the coins were "
            "flipped, and this assignment has none. Use 'empirical' or 'auto'."
        )
    if config.estimator == "trimmed" and assignment.pairs > _MOST_TRIMMED_PAIRS:
        raise ConfigError(
            f"estimator: 'trimmed' takes up to {_MOST_TRIMMED_PAIRS:,} pairs, and this assignment "
            f"has {assignment.pairs:,}. Use 'auto'."
        )
    if config.estimator == "trimmed" or assignment.pairs <= _MOST_COMPARED_PAIRS:
        usable.append("trimmed")
    return sorted(usable, key=lambda name: name != config.estimator)


def _methods(
    assignment: Assignment, config: AnalysisConfig, estimators: list[Estimator]
) -> list[Method]:
    treated_geos, control_geos = assignment.arm_sums(np.ones(len(assignment.geos)))
    if (one_armed := treated_geos * control_geos == 0).any():
        labels = np.array(assignment.pair_labels)[one_armed].astype(str)
        raise DataError(f"Each pair needs a treated and a control geo. Mend {quoted(labels)}.")
    flips = draw_flips(assignment.pairs, assignment.balance, config.draws, config.seed)
    level = np.zeros(assignment.pairs)
    plain = Method("empirical", config.interval, config.confidence, flips, level, treated_geos)
    methods = {"empirical": plain}
    if not flips.enumerated and config.draws is None:
        flips = Flips(flips.flipped[: _TRIMMED_DRAWS + 1], enumerated=False)
    methods["trimmed"] = replace(plain, estimator="trimmed", flips=flips)
    if "adjusted" in estimators:
        methods["adjusted"] = replace(plain, estimator="adjusted", tilt=_tilt(assignment))
    return [methods[name] for name in estimators]


def _tilt(assignment: Assignment) -> Floats:
    """Each pair's treated minus control share of the baseline."""
    treated, control = assignment.arm_sums(np.array(assignment.baseline))
    tilt: Floats = (treated - control) / (treated.sum() + control.sum())
    return tilt


def _has_baseline(assignment: Assignment) -> bool:
    """An arm that is forecast no response cannot be scaled to the other."""
    if assignment.baseline is None:
        return False
    return all(arm.sum() > 0 for arm in assignment.arm_sums(np.array(assignment.baseline)))
