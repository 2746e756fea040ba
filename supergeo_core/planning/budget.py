"""How much to spend, and where."""

import contextlib
import datetime as dt
import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from supergeo_core.arrays import Floats
from supergeo_core.errors import DataError
from supergeo_core.experiment import PlanConfig
from supergeo_core.formatting import amount
from supergeo_core.panel import Panel, take_window
from supergeo_core.planning.figures import DetectableEffect
from supergeo_core.results import Finding
from supergeo_core.settings import DateRange

_ROUNDING_SHARE = 0.01


@dataclass(frozen=True, eq=False)
class Rates:
    """Per geo and day, lately. `weights` are what the budget is spread in proportion to.

    `spend` is what the test changes, and `usual_spend` whatever the data shows, changed or not.
    """

    geos: tuple[str, ...]
    response: Floats
    spend: Floats | None
    weights: Floats
    usual_spend: Floats | None
    findings: tuple[Finding, ...]

    def of(self, geos: Sequence[str]) -> "Rates":
        row_of = {geo: row for row, geo in enumerate(self.geos)}
        rows = [row_of[geo] for geo in geos]
        spend, usual = (None if v is None else v[rows] for v in (self.spend, self.usual_spend))
        return Rates(tuple(geos), self.response[rows], spend, self.weights[rows], usual, ())


def current_rates(
    panel: Panel,
    geos: Sequence[str],
    recent: tuple[dt.date, dt.date],
    exclude: Sequence[DateRange],
    config: PlanConfig,
) -> Rates:
    intervention = config.intervention()
    has_spend = panel.spend is not None and "spend" in intervention.measures
    measures = ("response", "spend") if has_spend else ("response",)
    window = take_window(
        panel, *recent, purpose="pretest", measures=measures, geos=geos, exclude=exclude
    )
    daily = {
        name: np.maximum(values.mean(axis=1) / panel.period_days, 0.0)
        for name, values in window.values.items()
    }
    response, usual = daily["response"], daily.get("spend")
    if (window.values["response"] < 0).any():
        response = window.values["response"].mean(axis=1) / panel.period_days
    if panel.spend is not None and not has_spend:
        with contextlib.suppress(DataError):
            other = take_window(
                panel, *recent, purpose="pretest", measures=["spend"], geos=geos, exclude=exclude
            )
            usual = other.values["spend"].mean(axis=1) / panel.period_days
    rates = partial(Rates, tuple(geos), response)
    if has_spend and daily["spend"].any():
        spend = daily["spend"].round(2)
        if np.abs(spend - daily["spend"]).sum() <= _ROUNDING_SHARE * spend.sum():
            return rates(spend, spend, usual, window.findings)
        message = (
            f"Geos spend {amount(daily['spend'].mean())} a day on average, and plans are rounded "
            "to 0.01, so the amounts are coarse. If the data is in thousands or millions, "
            "convert its spend and response to whole currency units."
        )
        coarse = Finding(code="coarse_spend", message=message)
        # A cut cannot be planned where the rounded spend is nothing.
        weights = spend if config.test_type == "go_dark" else daily["spend"]
        if not weights.any():
            raise DataError(message)
        return rates(spend, weights, usual, (*window.findings, coarse))
    none_spent = f"The data shows no spend from {recent[0]} to {recent[1]}"
    findings = window.findings + intervention.without_spend(none_spent, config.budget)
    sizes = np.maximum(response, 0.0) if (response > 0).any() else np.abs(response)
    return rates(None, sizes, None, findings)


def choose_budget(
    config: PlanConfig,
    mde: DetectableEffect | None,
    current: float | None,
    deciding: float | None,
) -> tuple[float | None, list[Finding]]:
    """As given, else what the target needs, else `deciding`, else the current spend.

    `deciding` is what it takes to tell `assumed_iroas` from break-even.
    """
    target = config.target_iroas
    needed = mde.budget_for(target) if mde and target else None
    budget = config.budget
    if budget is None and target is None:
        budget = math.ceil(deciding * 100) / 100 if deciding and deciding < math.inf else current
    elif budget is None and needed is not None and math.isfinite(needed):
        budget = math.ceil(needed * 100) / 100
    if not budget or not round(budget, 2):
        message = "No spend is planned, as there is nothing to derive a budget from. Set budget."
        return None, [Finding(code="no_budget", message=message)]

    findings = []
    if budget > (most := config.intervention().cap(current)) + 0.005:
        message = (
            f"The cut of {amount(budget)} is capped at the treated geos' current spend, "
            f"{amount(most)}. To cut more, run the test for longer."
        )
        findings.append(Finding(code="cut_capped", message=message))
        budget = most
    if target and needed is not None and budget < needed < math.inf:
        message = (
            f"Detecting an iROAS of {amount(target)} takes a budget of {amount(needed)}, and this "
            f"plan has {amount(budget)}. Raise the budget or change the length of the test."
        )
        findings.append(Finding(code="underpowered", message=message))
    return round(budget, 2), findings


def spread(budget: float, weights: Floats) -> Floats:
    """Whole cents in proportion to `weights` that add up to the budget, by largest remainder."""
    if not weights.any():
        raise DataError(
            "The treated geos have no current spend to scale. Supply their spend, or set "
            "test_type to 'holdback' to spread the budget by response."
        )
    exact = round(budget * 100) * (weights / weights.sum())
    cents = np.floor(exact + 1e-6)
    left_over = round(budget * 100) - int(cents.sum())
    cents[np.argsort(cents - exact, kind="stable")[:left_over]] += 1
    amounts: Floats = cents / 100
    return amounts
