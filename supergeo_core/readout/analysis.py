"""Read out a test."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from supergeo_core.arrays import Floats, as_date
from supergeo_core.assignment import PAIR, Assignment, asked_and_drawn
from supergeo_core.design import CONTROL
from supergeo_core.errors import ConfigError, DataError
from supergeo_core.experiment import AnalysisConfig, Experiment, SpendPlan
from supergeo_core.formatting import quoted
from supergeo_core.panel import Panel
from supergeo_core.readout import sensitivity
from supergeo_core.readout.checks import diagnostics, protocol, restatement, timing
from supergeo_core.readout.estimators.estimate import Estimate
from supergeo_core.readout.estimators.modelled import estimate_modelled, modelled_effect
from supergeo_core.readout.estimators.randomized import (
    compared_arms,
    estimate_randomized,
    randomized_effect,
)
from supergeo_core.readout.figures import Effect, Forced
from supergeo_core.readout.inputs.period import Period, take_period
from supergeo_core.readout.result import Readout, headline_fields
from supergeo_core.readout.validity import outages, transfers
from supergeo_core.readout.validity.evidence import Evidence
from supergeo_core.readout.validity.judgement import check_validity, with_findings_of
from supergeo_core.results import Finding


def analyze(
    panel: Panel,
    assignment: Experiment | Assignment,
    config: AnalysisConfig | None = None,
    *,
    planned_spend: Mapping[str, float] | None = None,
    earlier: Readout | None = None,
) -> Readout:
    """Estimate iROAS, lift and incremental response, with intervals and diagnostics.

    Args:
        panel: The data, from before the test to its end.
        assignment: An experiment, which has its own settings, or just its arms.
        config: The settings. With an experiment, those that are set here replace the planned
            ones, and the readout lists each departure.
        planned_spend: Each geo's planned change in spend over the test, negative for a cut.
            The default is the experiment's spend plan.
        earlier: An earlier readout of the test. A warning says if its data has changed.

    Returns:
        The readout, with its verdict and its validity checks.

    Raises:
        IncompleteDataError: An assigned geo lacks a date of the test or its cooldown.

    Example:
        >>> import supergeo_core as sg
        >>> panel = sg.synthetic_panel(geos=24)
        >>> config = sg.DesignConfig(pretest_end="2024-12-29", effort="quick")
        >>> design = sg.find_design(panel, config)
        >>> arms = sg.randomize(design, seed=1)
        >>> experiment = sg.plan(panel, arms, sg.PlanConfig(budget=1_000_000)).experiment(arms)
        >>> readout = sg.analyze(sg.inject(panel, experiment, iroas=3), experiment)
        >>> round(readout.iroas), readout.verdict
        (3, 'above_break_even')
    """
    as_planned = _as_planned(assignment, config).in_panel(panel)
    experiment = as_planned.with_settings(**(config.given if config else {}))
    panel = experiment.tested_in(panel)
    config, arms, design = experiment.config, experiment.assignment, experiment.assignment.design
    experiment.schedule.require_readable(experiment.randomization)
    experiment.randomization.require_method(config.estimator, config.interval)
    period = transfers.take_or_explain(panel, experiment)
    estimate = _estimate(period, protocol.planned_so_far(panel, period, planned_spend))
    forced, forced_findings = _forced(panel, period)
    departures = protocol.departures(as_planned, config, panel)
    cell, versus = compared_arms(arms.cells, config)
    parts = {name: value for name, value in vars(estimate).items() if name in Readout.model_fields}
    findings = (
        *protocol.protocol_findings(experiment, departures),
        *period.findings,
        *diagnostics.setup_findings(period),
        *estimate.findings,
        *forced_findings,
        *diagnostics.unit_findings(period, estimate.effect),
        *diagnostics.exposure_findings(period, estimate.effect),
    )
    effects = {(cell, versus): estimate.effect}
    effects |= {(c.cell, c.versus): c.effect for c in estimate.comparisons if c.versus == CONTROL}
    # Another test's effect must not pass for a fault in the data.
    response = period.values["response"]
    response = np.where(response == 0, 0.0, response - estimate.their_effect)
    checked = replace(period, values=period.values | {"response": response})
    evidence = [
        Evidence(
            panel,
            checked.of_cell(pair[0]) if pair[1] == CONTROL else checked,
            estimate,
            pair,
            effect,
            main_effect,
        )
        for pair, effect in effects.items()
    ]
    checks = check_validity(evidence, findings)
    robustness, notes = outages.robustness(evidence[0])
    parts["findings"] = (*with_findings_of(checks, findings), *notes)
    reads_history = uses_history(experiment.with_settings(estimator=estimate.estimator))
    readout = Readout(
        **parts,
        **headline_fields(estimate.effect),
        estimator=estimate.estimator,
        start=as_date(period.dates[0]),
        end=as_date(period.dates[-1]),
        period_days=panel.period_days,
        paired=estimate.unit is PAIR,
        interim=period.interim,
        is_count=period.is_count,
        last_test_date=period.timeline.last_test_date,
        unassigned_geos=period.population.unassigned,
        excluded_geos=period.population.excluded,
        robustness=robustness,
        checks=checks,
        by_half_life=evidence[0].once(sensitivity.by_half_life),
        by_leak=sensitivity.by_leak(evidence[0]),
        without_cooldown=sensitivity.without_cooldown(evidence[0]),
        covered=period.covered,
        cell=cell,
        versus=versus,
        market_share=design.market_share if design else 1.0,
        arm_shares=asked_and_drawn(arms),
        forced=forced,
        config=config,
        departures=departures,
        amendments=tuple(
            each.model_copy(update={"replaced": SpendPlan()}) for each in experiment.amendments
        ),
        data_hash=period.data_hash,
        history_hash=period.history_hash if reads_history else None,
        assignment_seed=arms.seed,
        design_data_hash=design.data_hash if design else None,
    )
    if restated := restatement.restatement_findings(readout, earlier):
        return readout.model_copy(update={"findings": (*restated, *readout.findings)})
    return readout


def _as_planned(subject: Experiment | Assignment, config: AnalysisConfig | None) -> Experiment:
    if isinstance(subject, Experiment):
        return subject
    if config is None:
        raise ConfigError(
            "analyze: config should be of type AnalysisConfig, not NoneType, since an assignment "
            "has no dates. Give one, or give the experiment from read_experiment."
        )
    return Experiment.of(subject, config)


def main_effect(panel: Panel, experiment: Experiment) -> Effect:
    """The effect on the response alone, with no diagnostics."""
    period = take_period(panel, experiment.with_settings(kpis=(), ratios={}))
    return modelled_effect(period) if _needs_model(experiment) else randomized_effect(period)


def uses_history(experiment: Experiment) -> bool:
    """Whether data from before the test may change the estimate."""
    carries_over = experiment.config.half_life_days is not None
    return experiment.baseline_rule == "fresh" or carries_over or _needs_model(experiment)


def _needs_model(experiment: Experiment) -> bool:
    return "synthetic" in (experiment.config.estimator, experiment.randomization.estimators[0])


def _estimate(period: Period, planned: Floats | None) -> Estimate:
    assignment, config = period.population.assignment, period.config
    if _needs_model(period.experiment):
        return estimate_modelled(period, planned)
    estimate = estimate_randomized(period, planned)
    # A gap in level cancels in a crossover.
    if assignment.seed is not None or assignment.baseline is not None or config.swap_date:
        return estimate
    # Nothing but the weeks before shows that an imported table was drawn at random.
    doubts = timing.gap_before_findings(period)
    if config.estimator == "auto" and any(each.code == "arms_differed_before" for each in doubts):
        try:
            model = estimate_modelled(period, planned)
        except (ConfigError, DataError) as error:
            doubts.append(Finding(code="no_synthetic", message=f"There is none here. {error}"))
        else:
            estimate = replace(model, estimates=model.estimates | estimate.estimates)
    return replace(estimate, findings=[*doubts, *estimate.findings])


def _forced(panel: Panel, period: Period) -> tuple[Forced | None, list[Finding]]:
    """Geos that were treated by a rule and not by the draw, against every untreated geo."""
    population, config = period.population, period.config
    fixed = [e for e in period.experiment.randomization.fixed if e.geo not in population.excluded]
    if not (geos := tuple(each.geo for each in fixed if each.arm != CONTROL)):
        return None, []
    controls = [each.geo for each in fixed if each.arm == CONTROL]
    controls += np.array(population.geos)[~population.treated].tolist()
    arms = Assignment(
        geos=(*geos, *controls),
        treated=(True,) * len(geos) + (False,) * len(controls),
        starts={g: day for g, day in period.experiment.assignment.starts.items() if g in geos},
    )
    names = {"test_start", "test_end", "cooldown_days", "exclude_dates", "confidence"}
    plain = AnalysisConfig(
        channel=config.channel_of(period.experiment.assignment.cells[0]),
        **config.model_dump(include=names | {"half_life_days"}),
        interim=period.interim,
        flows=config.flows_for(period.experiment.randomization),
    )
    try:
        if config.swap_date:
            raise DataError("A crossover leaves no geo untreated to compare them with.")
        own = take_period(panel, Experiment.of(arms, plain.replace(kpis=())))
        estimate = estimate_modelled(own, None)
    except DataError as error:
        message = f"There is no estimate for the always treated {quoted(geos)}. {error}"
        return None, [Finding(code="forced_unread", message=message)]
    effect, pair = estimate.effect, (arms.cells[0], CONTROL)
    evidence = Evidence(panel, own, estimate, pair, effect, main_effect)
    checks = check_validity([evidence], estimate.findings)
    warnings = [f for f in with_findings_of(checks, estimate.findings) if f.level == "warning"]
    # Under codes of their own, since they cast no doubt on the randomized result.
    findings = [
        Finding(code=f"forced_{each.code}", message=each.message).about(
            f"For the always treated {quoted(geos)}"
        )
        for each in warnings
    ]
    return Forced(geos=geos, effect=effect, checks=checks, findings=tuple(warnings)), findings
