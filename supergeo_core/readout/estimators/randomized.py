"""The estimate of a randomized test: pairs, any share, cells or a crossover."""

import functools
from dataclasses import replace

import numpy as np

from supergeo_core.arrays import Floats
from supergeo_core.assignment import Contrast, contrast_of
from supergeo_core.design import CONTROL
from supergeo_core.errors import ConfigError
from supergeo_core.formatting import quoted
from supergeo_core.inference import snap
from supergeo_core.readout import chart_data
from supergeo_core.readout.checks import diagnostics, timing
from supergeo_core.readout.checks.spend import check_spend
from supergeo_core.readout.config import AnalysisConfig, Estimator
from supergeo_core.readout.estimators.cells import Cells
from supergeo_core.readout.estimators.effects import Measure
from supergeo_core.readout.estimators.estimate import Estimate
from supergeo_core.readout.estimators.heavy_pair import past_errors
from supergeo_core.readout.estimators.rates import rate_measure
from supergeo_core.readout.figures import Effect
from supergeo_core.readout.inputs.baselines import Baselines, make_baselines
from supergeo_core.readout.inputs.period import Period

# Trimming takes time in the square of the pairs: the most when asked for, and as a comparison.
_MOST_TRIMMED_PAIRS = 5_000
_MOST_COMPARED_PAIRS = 1_000
# These tests are run at some 200 values of the ratio.
_TRIMMED_DRAWS, _SEQUENTIAL_DRAWS = 10_000, 2_000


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


def randomized_effect(period: Period, config: AnalysisConfig) -> Effect:
    """The main effect alone."""
    return _measures(period, config, make_baselines(period, config))[1][0].fit().effect


def estimate_randomized(period: Period, config: AnalysisConfig, planned: Floats | None) -> Estimate:
    baselines = make_baselines(period, config)
    cells, measures, whole = _measures(period, config, baselines)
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
        rate = replace(whole, values=values, shares=shares, spend=None, least_errors=None)
        kpis[name] = cells.isolated(rate, *arms)
        findings += about

    checks = {
        each: check_spend(period, config, planned, each, cells.sizes, scaled=not contrast.paired)
        for each in dict.fromkeys([arms, *((name, CONTROL) for name in cells.names)])
        if "spend" in period.values
    }
    check = checks.get(arms)
    by_pair = chart_data.pair_results(period, contrast, fit, check)
    trimming = chart_data.trimming(fit, by_pair, measure)
    findings += diagnostics.interval_findings(measure, fit, baselines.rule)
    findings += [finding for each in checks.values() for finding in each.findings]
    findings += diagnostics.dominance_findings(fit, by_pair, contrast)
    findings += [diagnostics.trimming_finding(trimming)] if trimming else []
    findings += timing.carry_over_findings(period, measure, fit)
    if len(cells.names) > 1:
        findings.append(diagnostics.cells_finding())
    per_spend = fit.effect.per_spend is not None
    return Estimate(
        estimates={name: each.effect for name, each in fits.items()},
        kpis={name: each.fit().effect for name, each in kpis.items()},
        spend=check.summary if check else None,
        series=chart_data.randomized_series(period, measure),
        cumulative=chart_data.cumulative_effects(measure, fit),
        permutations=chart_data.permutations(measure, fit, period.population.assignment),
        by_pair=by_pair,
        paired=contrast.paired,
        findings=findings,
        trimming=trimming,
        baselines=baselines.record(period.population.geos),
        comparisons=cells.comparisons(
            whole, {c: each.summary for (c, v), each in checks.items() if v == CONTROL}
        ),
        joint_p_value=None if config.sequential else cells.joint_p_value(whole),
        without_each=()
        if fit.trimmed
        else tuple(measure.estimates_without_each_unit(per_spend=per_spend)),
    )


def _measures(
    period: Period, config: AnalysisConfig, baselines: Baselines
) -> tuple[Cells, list[Measure], Measure]:
    """The response under each estimator, the chosen one first, and that with no cell isolated."""
    population, shares = period.population, baselines.shares.get("response")
    arms = compared_arms(population.assignment.cells, config)

    @functools.cache
    def contrast(cell: str, versus: str) -> Contrast:
        draws = config.draws or (_SEQUENTIAL_DRAWS if config.sequential else None)
        return contrast_of(
            population.assignment,
            population.read,
            arms=(cell, versus),
            sizes=shares,
            draws=draws,
            seed=config.seed,
        )

    spend = extra = period.values.get("spend")
    if spend is not None and baselines.usual_spend is not None:
        extra = snap(spend - baselines.usual_spend[:, None], np.abs(spend))
    plain = Measure(
        "empirical",
        config,
        contrast(*arms),
        period.schedule,
        period.values["response"],
        spend,
        None,
    )
    fewer = plain.contrast if config.draws else plain.contrast.with_fewer_draws(_TRIMMED_DRAWS)
    options = {
        "empirical": plain,
        "adjusted": replace(plain, estimator="adjusted", spend=extra, shares=shares),
        "trimmed": replace(plain, estimator="trimmed", contrast=fewer),
    }
    measures = [options[name] for name in _estimators(plain.contrast, shares, config)]
    measures = [replace(each, least_errors=past_errors(period, each)) for each in measures]
    sizes = np.ones(len(population.geos)) if shares is None else np.abs(shares)
    cells = Cells(population.assignment.cells, population.arms, sizes, extra, contrast)
    return cells, [cells.isolated(each, *arms) for each in measures], measures[0]


def _estimators(
    contrast: Contrast, shares: Floats | None, config: AnalysisConfig
) -> list[Estimator]:
    """Those that apply, the chosen one first."""
    if not contrast.paired:
        for setting, allowed in (
            ("estimator", ("auto", "adjusted")),
            ("interval", ("permutation",)),
        ):
            if getattr(config, setting) not in allowed:
                raise ConfigError(
                    f"{setting}: {getattr(config, setting)!r} needs pairs, and these arms have "
                    f"unequal shares or several cells. Use {allowed[0]!r}."
                )
        return ["adjusted"]
    usable: list[Estimator] = ["empirical"]
    # An arm that is forecast no response cannot be scaled to the other.
    if shares is not None and min(shares[contrast.first].sum(), shares[contrast.second].sum()) > 0:
        usable.insert(0, "adjusted")
    elif config.estimator == "adjusted":
        raise ConfigError(
            "estimator: 'adjusted' needs a baseline for both arms, and this assignment has none. "
            "Set baseline to 'fresh' to forecast one from the history, or use 'auto'."
        )
    pairs = len(contrast.labels)
    if config.estimator == "trimmed" and pairs > _MOST_TRIMMED_PAIRS:
        raise ConfigError(
            f"estimator: 'trimmed' takes up to {_MOST_TRIMMED_PAIRS:,} pairs, and this assignment "
            f"has {pairs:,}. Use 'auto'."
        )
    if config.estimator == "trimmed" or (pairs <= _MOST_COMPARED_PAIRS and not config.sequential):
        usable.append("trimmed")
    return sorted(usable, key=lambda name: name != config.estimator)
