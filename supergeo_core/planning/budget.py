"""How much to spend, and where."""

import datetime as dt
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from supergeo_core.arrays import Floats
from supergeo_core.errors import DataError
from supergeo_core.formatting import amount
from supergeo_core.panel import Panel, take_window
from supergeo_core.planning.config import PlanConfig
from supergeo_core.planning.result import Sensitivity
from supergeo_core.results import Finding
from supergeo_core.settings import DateRange

_ROUNDING_SHARE = 0.01


@dataclass(frozen=True, eq=False)
class Rates:
    """Per geo and day, lately. `weights` are what the budget is spread in proportion to."""

    response: Floats
    spend: Floats | None
    weights: Floats
    findings: tuple[Finding, ...]


def current_rates(
    panel: Panel,
    geos: Sequence[str],
    recent: tuple[dt.date, dt.date],
    exclude: Sequence[DateRange],
    config: PlanConfig,
) -> Rates:
    has_spend = panel.spend is not None and config.test_type != "holdback"
    measures = ("response", "spend") if has_spend else ("response",)
    window = take_window(
        panel, *recent, purpose="pretest", measures=measures, geos=geos, exclude=exclude
    )
    daily = {
        name: np.maximum(values.mean(axis=1) / panel.period_days, 0.0)
        for name, values in window.values.items()
    }
    response = daily["response"]
    if has_spend and daily["spend"].any():
        spend = daily["spend"].round(2)
        if np.abs(spend - daily["spend"]).sum() <= _ROUNDING_SHARE * spend.sum():
            return Rates(response, spend, spend, window.findings)
        message = (
            f"Geos spend {amount(daily['spend'].mean())} a day on average, and plans are rounded "
            "to 0.01, so the amounts are coarse. If the data is in thousands or millions, "
            "convert its spend and response to whole currency units."
        )
        coarse = Finding(code="coarse_spend", message=message)
        weights = spend if config.test_type == "go_dark" else daily["spend"]
        if not weights.any():
            raise DataError(message)
        return Rates(response, spend, weights, (*window.findings, coarse))
    none_spent = f"The data shows no spend from {recent[0]} to {recent[1]}"
    if config.test_type == "go_dark":
        raise DataError(
            f"{none_spent}, so a go-dark test has nothing to cut. Supply the spend, or set "
            "test_type to 'holdback' for a new campaign."
        )
    findings = window.findings
    if config.test_type == "heavy_up":
        message = f"{none_spent}, so the budget is spread in proportion to response."
        findings += (Finding(code="spread_by_response", message=message, level="note"),)
    return Rates(response, None, response, findings)


def choose_budget(
    config: PlanConfig, sensitivity: Sensitivity | None, current: float | None
) -> tuple[float | None, list[Finding]]:
    """As given, else what the target needs, else the treated arm's current spend."""
    target = config.target_iroas
    needed = sensitivity.budget_for(target) if sensitivity and target else None
    budget = config.budget
    if budget is None and target is None:
        budget = current
    elif budget is None and needed is not None and math.isfinite(needed):
        budget = math.ceil(needed * 100) / 100
    if not budget or not round(budget, 2):
        message = "No spend is planned, as there is nothing to derive a budget from. Set budget."
        return None, [Finding(code="no_budget", message=message)]

    findings = []
    if config.test_type == "go_dark" and current is not None and budget > current + 0.005:
        message = (
            f"The cut of {amount(budget)} is capped at the treated geos' current spend, "
            f"{amount(current)}. To cut more, run the test for longer."
        )
        findings.append(Finding(code="cut_capped", message=message))
        budget = current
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
