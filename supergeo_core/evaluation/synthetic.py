"""Made-up panels, and experiments of known iROAS injected into any panel."""

import datetime as dt
from dataclasses import replace

import numpy as np
from pydantic import PositiveInt

from supergeo_core.arrays import Floats
from supergeo_core.assignment import Assignment
from supergeo_core.errors import ConfigError, DataError
from supergeo_core.formatting import quoted
from supergeo_core.panel import Panel, match_geos
from supergeo_core.readout import AnalysisConfig, TestType
from supergeo_core.settings import Day, Seed, Settings

_REGIONS = 6
_MEAN_DAILY_RESPONSE = 20_000.0
SPEND_RATE = 0.04
_WEEKDAYS = np.array([-0.04, -0.06, -0.05, -0.02, 0.06, 0.10, 0.01])


class _Shape(Settings):
    geos: PositiveInt
    days: PositiveInt
    start: Day
    seed: Seed


def synthetic_panel(
    geos: int = 210, days: int = 392, start: dt.date | str = dt.date(2024, 1, 1), seed: int = 0
) -> Panel:
    """Daily revenue and spend with the skew of US media markets.

    Geos share weekdays, a season and regional shocks, each to its own degree. They also drift
    apart slowly, and small ones are noisier.
    """
    shape = _Shape(geos=geos, days=days, start=start, seed=seed)
    geos, days, rng = shape.geos, shape.days, np.random.default_rng(shape.seed)
    sizes = np.sort(rng.lognormal(sigma=1.2, size=geos))[::-1]
    sizes = (sizes / sizes.mean())[:, None]
    dates = np.datetime64(shape.start, "D") + np.arange(days)
    day_number = dates.astype(np.int64)

    def loading(spread: float) -> Floats:
        return rng.normal(1.0, spread, size=(geos, 1))

    log_response = (
        loading(0.3) * _WEEKDAYS[(day_number + 3) % 7]
        + loading(0.5) * 0.10 * np.cos(2 * np.pi * (day_number + 20) / 365.25)
        + loading(1.0) * 0.10 * np.arange(days) / 365.25
        + 0.04 * _wander(rng, _REGIONS, days, 0.95)[rng.integers(_REGIONS, size=geos)]
        + 0.015 * _wander(rng, geos, days, 0.98)
        + (0.03 + 0.03 / np.sqrt(sizes)) * rng.normal(size=(geos, days))
    )
    response = _MEAN_DAILY_RESPONSE * sizes * np.exp(log_response)
    spend = SPEND_RATE * loading(0.1) * response * rng.lognormal(sigma=0.08, size=(geos, days))
    names = tuple(f"market_{rank:0{len(str(geos))}d}" for rank in range(1, geos + 1))
    return Panel(names, dates, response.round(2), spend.round(2))


def _wander(rng: np.random.Generator, rows: int, days: int, memory: float) -> Floats:
    """Stationary AR(1) series of variance 1."""
    series = rng.normal(size=(rows, days))
    for day in range(1, days):
        series[:, day] = memory * series[:, day - 1] + np.sqrt(1 - memory**2) * series[:, day]
    return series


def inject(
    panel: Panel,
    assignment: Assignment,
    *,
    start: dt.date | str,
    end: dt.date | str,
    iroas: float | Floats,
    budget: float | None = None,
    test_type: TestType = "heavy_up",
) -> Panel:
    """The panel as if the test had run, each extra unit of spend returning `iroas`.

    `iroas` is one number, or one per geo of the panel. The treated geos' spend changes by
    `budget` in proportion to itself: by default it doubles, or stops for "go_dark". A "holdback"
    launches new spend in proportion to response, in a panel that had none. A panel without spend
    is first given 4% of its response as spend.
    """
    test = AnalysisConfig(test_start=start, test_end=end, test_type=test_type)
    returns = np.reshape(iroas, (-1, 1))
    is_numeric = returns.dtype.kind in "iuf" and np.isfinite(returns).all()
    if not is_numeric or len(returns) not in (1, len(panel.geos)):
        raise ConfigError(f"iroas: give one number, or one for each of the {len(panel.geos)} geos.")
    if budget is not None and not 0 <= budget < np.inf:
        raise ConfigError(f"budget: should be 0 or more, also for a cut (got {budget}).")
    spend = SPEND_RATE * np.abs(panel.response) if panel.spend is None else panel.spend
    matches = match_geos(assignment.geos, panel.geos)
    if unknown := [geo for geo in assignment.geos if geo not in matches]:
        raise DataError(f"The data lacks the assigned geos {quoted(unknown)}. Supply their rows.")
    chosen = np.array([matches[geo] for geo in assignment.geos])[np.array(assignment.treated)]
    treated = np.isin(panel.geos, chosen)
    during = (panel.dates >= np.datetime64(test.test_start)) & (
        panel.dates <= np.datetime64(test.test_end)
    )
    cells = treated[:, None] & during
    current = np.nansum(spend * cells)
    if test_type == "holdback":
        pattern, spend = np.abs(panel.response) * cells, 0.0 * np.abs(panel.response)
    else:
        pattern = spend * cells
    pattern = np.nan_to_num(pattern)
    if not pattern.sum() > 0:
        raise DataError(f"The treated geos have no spend to scale from {start} to {end}.")
    budget = current if budget is None else budget
    if test_type == "go_dark" and budget > current * (1 + 1e-9):
        raise ConfigError(f"budget: the treated geos spend {current:,.0f}; cut that or less.")
    change = pattern * (budget / pattern.sum()) * (-1 if test_type == "go_dark" else 1)
    effect = returns * change
    return replace(panel, response=panel.response + effect, spend=np.maximum(spend + change, 0.0))
