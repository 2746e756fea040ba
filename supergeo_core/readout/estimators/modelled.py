"""The estimate for a quasi-experiment. It rests on a model, and is never exact."""

import datetime as dt
import math
from dataclasses import dataclass

import numpy as np

from supergeo_core.arrays import Bools, Floats, as_date
from supergeo_core.assignment import GEO
from supergeo_core.design import CONTROL
from supergeo_core.errors import ConfigError, DataError, IncompleteDataError
from supergeo_core.experiment import Exposure
from supergeo_core.forecast import history_for_model
from supergeo_core.inference import Synthetic, fit_synthetic, snap
from supergeo_core.readout import chart_data
from supergeo_core.readout.checks import diagnostics
from supergeo_core.readout.checks.model import model_findings
from supergeo_core.readout.checks.spend import SpendCheck, check_spend
from supergeo_core.readout.estimators.effects import interval
from supergeo_core.readout.estimators.estimate import Estimate
from supergeo_core.readout.estimators.rates import rate_with_history
from supergeo_core.readout.figures import CumulativeEffect, Effect, Interval, ModelFit, PairResult
from supergeo_core.readout.inputs.baselines import mended_past
from supergeo_core.readout.inputs.period import Period
from supergeo_core.readout.inputs.spending import Sides, extra_spend, usual_rate
from supergeo_core.results import Finding

_LATER = 1.3


@dataclass(frozen=True, eq=False)
class _Modelled:
    """`expected` is each treated geo's untreated value by date."""

    fit: Synthetic
    values: Floats
    expected: Floats
    last_known: dt.date
    step_days: int
    history_days: int

    def effect(
        self,
        period: Period,
        check: SpendCheck | None = None,
        dates: int | None = None,
        exposure: Exposure | None = None,
    ) -> Effect:
        """Through the first `dates`, and under the period's exposure unless another is given."""
        exposed, exposure = period.timeline.exposed[:, :dates], exposure or period.exposure
        found, expected = (
            float((v[:, :dates] * exposed).sum()) for v in (self.values, self.expected)
        )
        whole = float(self.expected[period.population.treated].sum())
        # A part of the test is noisier for its size than the whole that was calibrated.
        inflation = math.sqrt(whole / expected) if expected and whole / expected > 1 else 1.0
        reach = self.fit.reach(period.config.confidence) * inflation
        gain = float(snap(np.array(found - expected), abs(found) + abs(expected)))
        margin = reach * abs(expected)
        lift = None
        if expected > 0 and found >= 0:
            high = found / (expected - margin) - 1 if reach < 1 else math.inf
            lift = interval(gain / expected, found / (expected + margin) - 1, high)
        spent, doubt = _spend_change(period, self.fit, dates)
        scale = np.abs(period.values.get("spend", 0.0)).sum()
        doubt *= reach / (self.fit.standard_error * inflation or 1)
        changes = [float(snap(spent.sum(), scale))]
        if exposure.is_declared and changes[0]:
            changes = [self._exposed(period, each, dates) for each in exposure.variants]
        first, *others = (_ratio(gain, margin, change, doubt) for change in changes)
        spanned = [each for each in (first, *others) if each]
        effect = Effect(
            per_spend=first
            and interval(first.estimate, min(e.low for e in spanned), max(e.high for e in spanned)),
            incremental=interval(gain, gain - margin, gain + margin),
            lift=lift,
            p_value=self.fit.p_value(gain / (abs(expected) or 1.0) / inflation),
        )
        if not (check and check.summary.exposure):
            return effect
        return effect.over(check.summary, found, check.arrived[dates - 1] if dates else None)

    def _exposed(self, period: Period, exposure: Exposure, dates: int | None) -> float:
        """The treated geos' exposure beyond that of the controls that stand in for them."""
        treated, usual = period.population.treated, usual_rate(period)
        values = period.market_spend.exposed(exposure, period.dates[:dates], usual)
        shares = np.where(treated, self.fit.shares, 0.0) / self.fit.shares[treated].sum()
        gaps = values - np.outer(shares, self.fit.weights @ values[~treated])
        return float((gaps * period.timeline.exposed[:, :dates]).sum())

    def test_gap(self, period: Period, later: Floats) -> tuple[float, float, float]:
        """The treated geos' gap to their forecast on later dates, its p-value and the least one."""
        treated = period.population.treated
        expected = float(self.fit.weights @ later[~treated].sum(axis=1))
        gap = float(later[treated].sum()) - expected
        # The forecast is older by then, and fewer dates are noisier.
        inflation = _LATER * math.sqrt(max(1.0, len(period.dates) / later.shape[1]))
        return gap, self.fit.p_value(gap / (abs(expected) or np.inf) / inflation), 0.0


def modelled_effect(period: Period) -> Effect:
    return _model(period, "response")[0].effect(period)


def estimate_modelled(period: Period, planned: Floats | None) -> Estimate:
    population, config = period.population, period.config
    if config.swap_date or config.sequential or len(population.assignment.cells) > 1:
        raise ConfigError(
            "A synthetic estimate takes one treated arm, read once. Crossovers, sequential tests "
            "and cells need a randomized assignment and its own estimator."
        )
    model, findings = _model(period, "response")
    fit, treated = model.fit, population.treated
    arms, check = (population.assignment.cells[0], CONTROL), None
    if "spend" in period.values:
        sides, change = Sides.of(period, arms, np.abs(fit.shares)), _spend_change(period, fit)[0]
        known = change if model.effect(period).per_spend else None
        check = check_spend(period, planned, arms, sides, usual_rate(period), known)
    effect, kpis = model.effect(period, check), {}
    for name in (*period.kpis, *period.ratios):
        is_rate = name in period.ratios
        try:
            own = _model(period, name)[0].effect(period, None if is_rate else check)
        except DataError as error:
            findings.append(
                Finding(code="kpi_incomplete", message=f"{name!r} is not read out. {error}")
            )
        else:
            kpis[name] = own.model_copy(update={"per_spend": None}) if is_rate else own
    series = chart_data.arm_series(
        period, treated, ~treated, lambda cells: fit.weights @ cells[~treated]
    )
    before = np.array([series.treatment, series.expected])[:, : -len(period.dates)]
    errors = fit.now.control_scores / math.sqrt(fit.now.turbulence or 1.0) * fit.standard_error
    carried = fit.weights * fit.shares[~treated] / fit.shares[treated].sum()
    controls = np.array(population.geos)[~treated].tolist()
    record = ModelFit(
        weights=dict(
            sorted(zip(controls, carried.tolist(), strict=True), key=lambda each: -each[1])
        ),
        history_days=model.history_days,
        fit_error=float(
            np.sqrt(np.mean(np.square(before[0] - before[1]))) / (abs(before[1].mean()) or 1.0)
        )
        if before.size
        else 0.0,
        standard_error=fit.standard_error,
        time_placebos={
            model.last_known
            - dt.timedelta(
                days=(each.age - 1) * model.step_days + model.step_days - period.period_days
            ): each.error
            for each in reversed(fit.placebos)
        },
        geo_placebos=tuple(errors.tolist()),
        calibrated=len(fit.placebos) >= 3,
    )
    if config.regions:
        message = "There is no estimate by region, which takes arms that were drawn at random."
        findings.append(Finding(code="regions_unread", message=message))
    findings += model_findings(fit, record, effect, period)
    findings += diagnostics.spend_findings(effect, check is not None)
    findings += check.findings if check else ()
    expected = float((model.expected * period.timeline.exposed).sum())
    return Estimate(
        estimates={"synthetic": effect},
        kpis=kpis,
        spend=check.summary if check else None,
        series=series,
        cumulative=tuple(
            CumulativeEffect(date=as_date(day), incremental=each.incremental, iroas=each.per_spend)
            for dates, day in enumerate(period.dates, start=1)
            for each in [model.effect(period, check, dates)]
        ),
        permutations=chart_data.histogram(
            expected * np.r_[errors, list(record.time_placebos.values())],
            observed=effect.incremental.estimate,
            assignments=len(errors) + len(fit.placebos),
            enumerated=False,
            rerandomized=False,
            least_p_value=0.0,
        ),
        by_pair=_by_geo(period, model, check),
        unit=GEO,
        spend_checks={arms: check} if check else {},
        test_gap=lambda _, later: model.test_gap(period, later),
        read_under=lambda _, other: (model.effect(period, exposure=other).per_spend, None),
        findings=findings,
        model=record,
    )


def _model(period: Period, name: str) -> tuple[_Modelled, list[Finding]]:
    treated = period.population.treated
    if name in period.ratios:
        values, dates, past, findings = rate_with_history(period, name)
    else:
        values, (dates, past, findings) = period.values[name], mended_past(period, name)
    end = period.timeline.first_row - dt.timedelta(days=period.period_days)
    history, horizon = history_for_model(dates, past, end, period.period_days, len(period.dates))
    if len(history) < (14 if history.step_days == 1 else 3):
        raise IncompleteDataError(
            "A synthetic estimate needs 14 days, or 3 weekly rows, before the test on which the "
            f"geos' total {name} is clear of zero, and the data has {len(history)}. Supply more "
            "history."
        )
    if not min(history.totals[treated].sum(), history.totals[~treated].sum()) > 0:
        raise DataError(f"An arm has no {name} before the test to forecast from. Check its geos.")
    fit = fit_synthetic(history, values.sum(axis=1), treated, horizon)
    shares = np.where(treated, fit.shares, 0.0)
    expected = np.outer(shares / shares.sum(), fit.weights @ values[~treated])
    days = len(history) * history.step_days
    return _Modelled(fit, values, expected, end, history.step_days, days), findings


def _spend_change(period: Period, fit: Synthetic, dates: int | None = None) -> tuple[Floats, float]:
    """What the treated geos spent beyond their usual, by geo and date, and the total's error."""
    treated, exposed = period.population.treated, period.timeline.exposed[:, :dates]
    if "spend" not in period.values:
        return np.zeros(exposed.shape), 0.0
    spend, rate = period.values["spend"][:, :dates], usual_rate(period)
    if rate is None and spend[~treated].any():
        return np.zeros(exposed.shape), 0.0
    if rate is None or not rate[treated].any():
        # What control's spend returned is in the forecast, so that spend counts against the test's.
        in_control = fit.weights @ extra_spend(spend, rate)[~treated]
        shares = fit.shares / fit.shares[treated].sum()
        return (spend - np.outer(shares, in_control)) * exposed, 0.0

    def beyond_usual(cells: Floats, when: Bools) -> Floats:
        growth = cells[~treated].sum(axis=0) / rate[~treated].sum() if rate[~treated].any() else 1.0
        beyond: Floats = (cells - rate[:, None] * growth) * when
        return beyond

    recent = period.past("spend")[1][:, -56 // period.period_days :]
    past, week = beyond_usual(recent, treated[:, None]).sum(axis=0), 7 // period.period_days
    weekly = past[len(past) % week :].reshape(-1, week).sum(axis=1)
    weeks = spend.shape[1] / week
    doubt = float(weekly.std()) * math.sqrt(weeks + weeks**2 / 4) if len(weekly) > 1 else 0.0
    return beyond_usual(spend, exposed), doubt


def _ratio(y: float, y_margin: float, x: float, x_margin: float) -> Interval | None:
    """Fieller's interval, for independent errors."""
    if not x:
        return None
    a = x * x - x_margin**2
    if a <= 0:
        return interval(y / x, -math.inf, math.inf)
    root = math.sqrt(a * y_margin**2 + (y * x_margin) ** 2)
    return interval(y / x, (x * y - root) / a, (x * y + root) / a)


def _by_geo(period: Period, model: _Modelled, check: SpendCheck | None) -> tuple[PairResult, ...]:
    gaps = ((model.values - model.expected) * period.timeline.exposed).sum(axis=1)
    return tuple(
        PairResult(
            pair=geo,
            treatment=(geo,) * is_treated,
            control=(geo,) * (not is_treated),
            response=gaps[row],
            spend=check.change[row].sum() if check else None,
            trimmed=False,
            planned_change=None if check is None or check.planned is None else check.planned[row],
            spend_change=check.change[row].sum() if check else None,
        )
        for row, geo in enumerate(period.population.geos)
        for is_treated in [bool(period.population.treated[row])]
    )
