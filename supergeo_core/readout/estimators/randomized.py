"""The estimate of a randomized test: pairs, any share, cells or a crossover."""

import functools
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from supergeo_core.arrays import Floats
from supergeo_core.assignment import Contrast
from supergeo_core.design import CONTROL
from supergeo_core.errors import ConfigError
from supergeo_core.experiment import AnalysisConfig, DatesRead, Exposure
from supergeo_core.formatting import quoted
from supergeo_core.inference import p_value_of, snap
from supergeo_core.readout import chart_data
from supergeo_core.readout.checks import diagnostics, timing
from supergeo_core.readout.checks.spend import check_spend
from supergeo_core.readout.estimators.cells import Cells, SeveralCells
from supergeo_core.readout.estimators.effects import Exposed, Fit, Measure
from supergeo_core.readout.estimators.estimate import Estimate
from supergeo_core.readout.estimators.heavy_pair import past_errors
from supergeo_core.readout.estimators.overlap import Overlap
from supergeo_core.readout.estimators.rates import rate_measure
from supergeo_core.readout.estimators.regions import by_region
from supergeo_core.readout.figures import Effect, Interval
from supergeo_core.readout.inputs.baselines import Baselines, dates_to_weigh, make_baselines
from supergeo_core.readout.inputs.period import Period
from supergeo_core.readout.inputs.spending import Sides, extra_spend, usual_rate
from supergeo_core.results import Finding

# Trimming takes time in the square of the pairs: the most when asked for, and as a comparison.
_MOST_TRIMMED_PAIRS = 5_000
_MOST_COMPARED_PAIRS = 1_000
# This test is run at some 200 values of the ratio.
_TRIMMED_DRAWS = 10_000
_SUGGESTIVE = 0.15


def compared_arms(names: tuple[str, ...], config: AnalysisConfig) -> tuple[str, str]:
    cell = config.cell or next(name for name in (*names, CONTROL) if name != config.versus)
    unknown = [
        each
        for each in (cell, config.versus, *config.cell_test_types)
        if each not in (*names, CONTROL)
    ]
    if unknown or cell in (config.versus, CONTROL):
        raise ConfigError(
            f"The assignment's arms are {quoted((*names, CONTROL), 6)}. Set cell to a treatment, "
            f"and versus to another arm{f', not {quoted(unknown)}' if unknown else ''}."
        )
    return cell, config.versus


def randomized_effect(period: Period) -> Effect:
    """The main effect alone."""
    baselines = make_baselines(period)
    return _measures(period, baselines, _lazy_dates(period, baselines))[1][0].fit().effect


def _lazy_dates(period: Period, baselines: Baselines) -> Callable[[], DatesRead]:
    """Their forecast takes time, and only a half-life needs it."""
    return functools.cache(lambda: dates_to_weigh(period, baselines))


def estimate_randomized(period: Period, planned: Floats | None) -> Estimate:
    config, baselines = period.config, make_baselines(period)
    dates = _lazy_dates(period, baselines)
    cells, measures, whole = _measures(period, baselines, dates)
    measure, contrast = measures[0], measures[0].contrast
    arms = compared_arms(cells.names, config)
    fits = {each.estimator: each.fit() for each in measures}
    fit = fits[measure.estimator]
    findings = [*baselines.findings]

    kpis = {
        name: cells.isolated(whole.of(period.values[name], baselines.shares.get(name)), *arms)
        for name in period.kpis
    }
    for name in period.ratios:
        values, shares, about = rate_measure(period, name)
        rate = replace(whole, values=values, shares=shares, exposures=(), least_errors=None)
        kpis[name] = cells.isolated(rate, *arms)
        findings += about

    checks = {}
    if "spend" in period.values:
        started_early = any(each.code == "started_early" for each in findings)
        for each in dict.fromkeys([arms, *cells.pairs]):
            sides = Sides.of(period, each, cells.sizes, contrast.size_ratio)
            own = period.of_cell(each[0]) if each[1] == CONTROL else period
            usual = baselines.usual_spend if started_early and own is period else usual_rate(own)
            checks[each] = check_spend(own, planned, each, sides, usual)
    check = checks.get(arms)
    spent = check.summary if check else None
    by_pair = chart_data.pair_results(period, contrast, fit, check)
    trimming = chart_data.trimming(fit, by_pair, measure)
    findings += diagnostics.interval_findings(measure, fit, baselines.rule)
    findings += cells.findings(
        (c, f) for (c, v), each in checks.items() if v == CONTROL for f in each.findings
    )
    findings += diagnostics.dominance_findings(fit, by_pair, contrast)
    findings += [diagnostics.trimming_finding(trimming)] if trimming else []
    findings += timing.carry_over_findings(period, measure, fit)
    regions = by_region(period, measure, fit, check)
    findings += regions.findings
    adjusted_for, their_effect = _beside(whole, fit)
    if adjusted_for:
        message = (
            f"Spend on {quoted(adjusted_for)} changed in some geos too, apart from this test's "
            "arms. The estimate is adjusted for that."
        )
        findings.append(Finding(code="adjusted_for_channel", level="note", message=message))
    per_spend = fit.effect.per_spend is not None

    def test_gap(pair: tuple[str, str], later: Floats) -> tuple[float, float, float]:
        distribution, gaps = cells.contrast(*pair).distribution, whole.gaps(later.sum(axis=1))
        gap = float(distribution.observed(gaps).sum())
        return gap, p_value_of(gaps, distribution), distribution.least_p_value

    def read_under(
        pair: tuple[str, str], exposure: Exposure
    ) -> tuple[Interval | None, float | None]:
        adjusted = None if whole.shares is None else baselines
        exposures = _exposures(period, exposure, dates, adjusted)
        moved = replace(cells, spend=exposures[0].spend) if adjusted else cells
        other = moved.isolated(replace(whole, exposures=exposures), *pair)
        misfit = exposure.misfit_weights(replace(dates(), read=period.timeline.read))
        if (iroas := other.per_spend()) is None or not misfit.any():
            return iroas, None
        return iroas, other.p_value_beyond(iroas.estimate, misfit)

    return Estimate(
        estimates={name: each.over(spent) for name, each in fits.items()},
        kpis={name: each.fit().over(spent) for name, each in kpis.items()},
        spend=spent,
        series=chart_data.randomized_series(period, measure),
        cumulative=chart_data.cumulative_effects(measure, fit, check),
        permutations=chart_data.permutations(measure, fit, period.population.assignment),
        by_pair=by_pair,
        unit=contrast.unit,
        spend_checks=checks,
        test_gap=test_gap,
        read_under=read_under,
        regions=regions.effects,
        regions_p_value=regions.p_value,
        adjusted_for=adjusted_for,
        their_effect=their_effect,
        suggestive=_SUGGESTIVE,
        findings=findings,
        trimming=trimming,
        baselines=baselines.record(period.population.geos),
        comparisons=cells.comparisons(whole, {pair: each.summary for pair, each in checks.items()}),
        joint_p_value=cells.joint_p_value(whole),
        without_each=()
        if fit.trimmed
        else tuple(measure.estimates_without_each_unit(per_spend=per_spend)),
    )


def _beside(response: Measure, fit: Fit) -> tuple[tuple[str, ...], Floats | float]:
    """The other channels that the estimate is adjusted for, and what they returned."""
    if response.overlap is None:
        return (), 0.0
    iroas, spend = fit.effect.per_spend, response.spend
    own = iroas.estimate * spend if iroas and iroas.bounded and spend is not None else 0.0
    return response.overlap.channels, response.overlap.explained(response.values - own)


def _measures(
    period: Period, baselines: Baselines, dates: Callable[[], DatesRead]
) -> tuple[Cells, list[Measure], Measure]:
    """The response under each estimator, the chosen one first, and that with no cell isolated."""
    population, shares = period.population, baselines.shares.get("response")
    config, randomization = period.config, period.experiment.randomization
    arms = compared_arms(population.assignment.cells, config)

    @functools.cache
    def contrast(cell: str, versus: str) -> Contrast:
        draws = config.draws or config.looks.draws
        return randomization.contrast(
            population.read, arms=(cell, versus), sizes=shares, draws=draws, seed=config.seed
        )

    spend, extra = (_exposures(period, period.exposure, dates, each) for each in (None, baselines))
    plain = Measure(
        "empirical",
        config,
        contrast(*arms),
        period.timeline,
        period.values["response"],
        spend,
        None,
        overlap=Overlap.of(period, shares),
    )
    fewer = plain.contrast if config.draws else plain.contrast.with_fewer_draws(_TRIMMED_DRAWS)
    options: dict[str, Measure] = {
        "empirical": plain,
        "adjusted": replace(plain, estimator="adjusted", exposures=extra, shares=shares),
        "trimmed": replace(plain, estimator="trimmed", contrast=fewer),
    }
    measures = [options[name] for name in _estimators(period, plain.contrast, shares)]
    measures = [replace(each, least_errors=past_errors(period, each)) for each in measures]
    sizes = np.ones(len(population.geos)) if shares is None else np.abs(shares)
    kind = SeveralCells if len(population.assignment.cells) > 1 else Cells
    beyond_usual = extra[0].spend if extra else None
    cells = kind(population.assignment.cells, population.arms, sizes, beyond_usual, contrast)
    return cells, [cells.isolated(each, *arms) for each in measures], measures[0]


def _exposures(
    period: Period,
    exposure: Exposure,
    dates: Callable[[], DatesRead],
    baselines: Baselines | None,
) -> tuple[Exposed, ...]:
    """Spend beyond any baseline as it takes effect, under each half-life of the interval."""
    spend, known = period.values.get("spend"), len(period.dates)
    usual = baselines.usual_spend if baselines else None
    if spend is None:
        return ()
    if not exposure.is_declared:
        return (Exposed(snap(extra_spend(spend, usual), np.abs(spend)), period.timeline.weights),)
    market, weights, drift = period.market_spend, period.timeline.weights, None
    if exposure.is_weighted:
        drift = dates().drift(baselines.shares.get("response") if baselines else None)
    return tuple(
        Exposed(
            market.exposed(each, period.dates, usual),
            # Those of the finished test, so that no look changes them.
            each.weights(dates())[:known] if exposure.is_weighted else weights,
            None if drift is None else drift[:, :known],
            functools.partial(market.sent, each, period.dates) if each.spill_over else None,
        )
        for each in exposure.variants
    )


def _estimators(period: Period, contrast: Contrast, shares: Floats | None) -> list[str]:
    """Those that apply, the chosen one first."""
    config, pairs = period.config, len(contrast.labels)
    allowed = period.experiment.randomization.estimators
    usable = [name for name in config.looks.compared if name in allowed]
    # An arm that is forecast no response cannot be scaled to the other.
    arms = (contrast.first, contrast.second)
    if shares is None or not min(shares[arm].sum() for arm in arms) > 0:
        usable.remove("adjusted")
        if config.estimator == "adjusted" or not usable:
            raise ConfigError(
                "estimator: 'adjusted' needs a baseline for both arms, and this assignment has "
                "none. Set baseline to 'fresh' to forecast one from the history, or use 'auto'."
            )
    if config.estimator == "trimmed" and pairs > _MOST_TRIMMED_PAIRS:
        raise ConfigError(
            f"estimator: 'trimmed' takes up to {_MOST_TRIMMED_PAIRS:,} pairs, and this assignment "
            f"has {pairs:,}. Use 'auto'."
        )
    if config.estimator != "trimmed" and pairs > _MOST_COMPARED_PAIRS:
        usable = [name for name in usable if name != "trimmed"]
    return sorted(usable, key=lambda name: name != config.estimator)
