"""Read out a test."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from supergeo_core.arrays import Floats, as_date
from supergeo_core.assignment import Assignment, drawn_shares
from supergeo_core.design import CONTROL
from supergeo_core.errors import ConfigError, DataError
from supergeo_core.formatting import quoted
from supergeo_core.panel import Panel
from supergeo_core.readout.checks import diagnostics, timing
from supergeo_core.readout.checks.robustness import check_robustness
from supergeo_core.readout.checks.spend import planned_by_geo
from supergeo_core.readout.config import AnalysisConfig
from supergeo_core.readout.estimators.estimate import Estimate
from supergeo_core.readout.estimators.modelled import estimate_modelled, modelled_effect
from supergeo_core.readout.estimators.randomized import (
    compared_arms,
    estimate_randomized,
    randomized_effect,
)
from supergeo_core.readout.figures import Effect, Forced
from supergeo_core.readout.inputs.period import Period, take_period
from supergeo_core.readout.inputs.population import with_controls
from supergeo_core.readout.result import Readout, headline_fields
from supergeo_core.results import Finding


def analyze(
    panel: Panel,
    assignment: Assignment,
    config: AnalysisConfig,
    *,
    planned_spend: Mapping[str, float] | None = None,
    earlier: Readout | None = None,
) -> Readout:
    """Estimate iROAS, lift and incremental response, with intervals and diagnostics.

    `planned_spend` maps geos to their planned change in spend over the test, negative for a cut.
    Given an `earlier` readout of the test, a warning says if its baselines have changed since.
    Raises `IncompleteDataError` if an assigned geo lacks a date of the test or its cooldown.
    """
    assignment = with_controls(assignment, panel)
    _require_fit(assignment, config)
    by_geo = None if planned_spend is None else planned_by_geo(assignment, planned_spend)
    period = take_period(panel, assignment, config)
    planned = (
        None if by_geo is None else np.array([by_geo.get(g, 0.0) for g in period.population.geos])
    )
    estimate = _estimate(period, config, planned)
    effect_of = modelled_effect if estimate.estimator == "synthetic" else randomized_effect

    def without(geos: tuple[str, ...]) -> Effect:
        fewer = config.replace(exclude_geos=(*config.exclude_geos, *geos), kpis=(), ratios={})
        return effect_of(take_period(panel, assignment, fewer), fewer)

    robustness, outage_findings = check_robustness(period, estimate, without)
    forced, forced_findings = _forced(panel, assignment, config, period)
    effect, design = estimate.effect, assignment.design
    cell, versus = compared_arms(assignment.cells, config)
    drawn = (
        drawn_shares(design, assignment.arms) if design and (design.splits or design.fixed) else {}
    )
    parts = {name: value for name, value in vars(estimate).items() if name in Readout.model_fields}
    parts["findings"] = (
        *outage_findings,
        *period.findings,
        *diagnostics.setup_findings(period, config),
        *estimate.findings,
        *forced_findings,
        *diagnostics.unit_findings(period, effect, config),
    )
    readout = Readout(
        **parts,
        **headline_fields(effect),
        estimator=estimate.estimator,
        start=as_date(period.dates[0]),
        end=as_date(period.dates[-1]),
        period_days=panel.period_days,
        interim=period.interim,
        is_count=period.is_count,
        last_test_date=period.schedule.last_test_date,
        unassigned_geos=period.population.unassigned,
        excluded_geos=period.population.excluded,
        robustness=robustness,
        cell=cell,
        versus=versus,
        market_share=design.market_share if design else 1.0,
        arm_shares={arm: (design.config.arm_shares[arm], v) for arm, v in drawn.items() if design},
        forced=forced,
        config=config,
        data_hash=period.data_hash,
        history_hash=period.history_hash
        if uses_history(assignment, config) or estimate.model
        else None,
        assignment_seed=assignment.seed,
        design_data_hash=design.data_hash if design else None,
    )
    if drift := diagnostics.drift_findings(readout, earlier):
        return readout.model_copy(update={"findings": (*drift, *readout.findings)})
    return readout


def uses_history(assignment: Assignment, config: AnalysisConfig) -> bool:
    """Whether data from before the test may change the estimate."""
    rule = assignment.baseline_rule if config.baseline == "auto" else config.baseline
    return rule == "fresh" or config.estimator == "synthetic" or not assignment.is_randomized


def _require_fit(assignment: Assignment, config: AnalysisConfig) -> None:
    if config.swap_date and not assignment.pair:
        raise ConfigError("swap_date: a crossover needs pairs, with one half treated at a time.")
    if not assignment.is_randomized and config.estimator not in ("auto", "synthetic"):
        raise ConfigError(
            f"estimator: {config.estimator!r} needs arms that were drawn at random, and this "
            "assignment has no pairs. Use 'synthetic' or 'auto'. Do not make pairs up."
        )
    if early := [geo for geo, day in assignment.starts.items() if day < config.test_start]:
        raise ConfigError(
            f"The assignment starts {quoted(early)} before test_start. Set test_start to the "
            f"first start, {min(assignment.starts.values())}."
        )


def _estimate(period: Period, config: AnalysisConfig, planned: Floats | None) -> Estimate:
    assignment = period.population.assignment
    if config.estimator == "synthetic" or not assignment.is_randomized:
        return estimate_modelled(period, config, planned)
    estimate = estimate_randomized(period, config, planned)
    if assignment.seed is not None or assignment.baseline is not None or config.swap_date:
        return estimate
    # Nothing vouches for an imported table's coins but the weeks before.
    doubts = timing.gap_before_findings(period, config)
    if config.estimator == "auto" and any(each.code == "arms_differed_before" for each in doubts):
        try:
            model = estimate_modelled(period, config, planned)
        except (ConfigError, DataError) as error:
            doubts.append(Finding(code="no_synthetic", message=f"There is none here. {error}"))
        else:
            estimate = replace(model, estimates=model.estimates | estimate.estimates)
    return replace(estimate, findings=[*doubts, *estimate.findings])


def _forced(
    panel: Panel, assignment: Assignment, config: AnalysisConfig, period: Period
) -> tuple[Forced | None, list[Finding]]:
    """Geos that were treated with no coin, against every untreated geo."""
    fixed = assignment.design.fixed if assignment.design else ()
    gone = period.population.excluded
    geos = tuple(each.geo for each in fixed if each.arm != CONTROL and each.geo not in gone)
    if not geos:
        return None, []
    controls = [each.geo for each in fixed if each.arm == CONTROL and each.geo not in gone]
    controls += np.array(period.population.geos)[~period.population.treated].tolist()
    arms = Assignment(
        geos=(*geos, *controls), treated=(True,) * len(geos) + (False,) * len(controls)
    )
    names = {"test_start", "test_end", "cooldown_days", "exclude_dates", "confidence"}
    plain = AnalysisConfig(**config.model_dump(include=names), kpis=(), interim=period.interim)
    try:
        if config.swap_date:
            raise DataError("A crossover leaves no geo untreated to compare them with.")
        return Forced(geos=geos, effect=modelled_effect(take_period(panel, arms, plain), plain)), []
    except DataError as error:
        message = f"There is no estimate for the always treated {quoted(geos)}. {error}"
        return None, [Finding(code="forced_unread", message=message)]
