"""The effect in each region, and a test of whether the regions differ.

A region's statistic uses its own geos alone, against every assignment that could have been drawn.
So its interval is exact, whatever the effect is elsewhere.
"""

from dataclasses import dataclass, field, replace

import numpy as np

from supergeo_core.arrays import Bools, Floats
from supergeo_core.errors import ConfigError
from supergeo_core.formatting import count, quoted
from supergeo_core.inference import ROUNDING
from supergeo_core.panel import match_geos
from supergeo_core.readout.checks.spend import SpendCheck
from supergeo_core.readout.estimators.effects import Fit, Measure
from supergeo_core.readout.figures import Effect
from supergeo_core.readout.inputs.period import Period
from supergeo_core.readout.inputs.spending import usual_rate
from supergeo_core.results import Finding

_MOST = 100


@dataclass(frozen=True)
class Regions:
    effects: dict[str, Effect] = field(default_factory=dict)
    p_value: float | None = None
    findings: tuple[Finding, ...] = ()


def by_region(period: Period, measure: Measure, fit: Fit, check: SpendCheck | None) -> Regions:
    """`measure` and its `fit` are those of all geos."""
    if not period.config.regions:
        return Regions()
    region, findings = _regions_of(period)
    # A region's arms are not matched, so each needs a baseline, whatever the estimator is.
    sizes = usual_rate(period, "response") if measure.shares is None else measure.shares
    sizes = np.ones(len(region)) if sizes is None else sizes
    first, second = measure.contrast.first, measure.contrast.second
    measures, effects, lacking = [], {}, []
    for name in sorted(set(region) - {""}):
        inside = region == name
        if not all((sizes * inside * arm).any() for arm in (first, second)):
            lacking.append(name)
            continue
        measures.append(own := _within(measure, inside, sizes))
        change = check.change[inside].sum() if check else None
        effects[name] = own.fit().over(check.summary if check else None, change)
    if lacking:
        message = f"There is no estimate for {quoted(lacking)}, whose geos are all in one arm."
        findings.append(Finding(code="region_in_one_arm", message=message))
    return Regions(effects, _p_value(measures, fit), tuple(findings))


def _regions_of(period: Period) -> tuple[np.ndarray, list[Finding]]:
    """The region of each geo that is read, or "" if it has none."""
    table, geos = period.config.regions, period.population.geos
    matches = match_geos(geos, list(table))
    if not matches:
        raise ConfigError(
            f"regions names {quoted(table, 3)}, and none of the test's geos, such as "
            f"{quoted(geos, 3)}. Give each geo its region."
        )
    region = np.array([table[matches[geo]] if geo in matches else "" for geo in geos])
    if len(set(region)) > _MOST:
        raise ConfigError(f"regions: there are {len(set(region)):,}, and the most is {_MOST}.")
    if not (missing := [geo for geo in geos if geo not in matches]):
        return region, []
    message = (
        f"regions gives no region for {count(len(missing), 'geo')}: {quoted(missing)}. They count "
        "in the overall result alone."
    )
    return region, [Finding(code="geos_without_region", message=message)]


def _within(measure: Measure, inside: Bools, sizes: Floats) -> Measure:
    rows, shares = inside[:, None], sizes * inside / sizes[inside].sum()

    def drift(whole: Floats) -> Floats:
        weekly = (whole + sizes[:, None]) * rows
        own: Floats = weekly / np.where(weekly.any(axis=0), weekly.sum(axis=0), 1) - shares[:, None]
        return own

    return replace(
        measure,
        estimator="adjusted",
        values=measure.values * rows,
        exposures=tuple(
            replace(e, spend=e.spend * rows, drift=None if e.drift is None else drift(e.drift))
            for e in measure.exposures
        ),
        shares=shares,
        least_errors=None,
        overlap=measure.overlap and measure.overlap.within(inside),
    )


def _p_value(measures: list[Measure], fit: Fit) -> float | None:
    """Tests that all have one iROAS, or else one lift. It is approximate, as that is estimated."""
    if len(measures) < 2 or not np.isfinite(fit.ratio.estimate):
        return None
    parts = [each.statistics(per_spend=fit.effect.per_spend is not None) for each in measures]
    y, x = np.swapaxes(parts, 0, 1)
    residuals = y - fit.ratio.estimate * x
    spread = np.maximum(np.sqrt(np.mean(np.square(residuals), axis=1, keepdims=True)), 1e-300)
    scores, common = residuals / spread, x[:, 0] / spread[:, 0]
    # What another common value would explain is no difference between the regions.
    apart = np.square(scores).sum(axis=0) - np.square(common @ scores) / (common @ common or np.inf)
    return float(np.mean(apart >= apart[0] * (1 - ROUNDING)))
