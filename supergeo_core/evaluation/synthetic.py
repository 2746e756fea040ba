"""Made-up panels."""

import datetime as dt
from typing import Literal

import numpy as np
from pydantic import PositiveInt

from supergeo_core.arrays import Floats
from supergeo_core.experiment import decayed
from supergeo_core.panel import Panel
from supergeo_core.settings import Day, Seed, Settings

_REGIONS = 6
_MEAN_DAILY_RESPONSE = 20_000.0
SPEND_RATE = 0.04
_USUAL_IROAS, _CARRY_OVER = 2.0, 0.3
_WEEKDAYS = np.array([-0.04, -0.06, -0.05, -0.02, 0.06, 0.10, 0.01])


class _Shape(Settings):
    geos: PositiveInt
    days: PositiveInt
    start: Day
    seed: Seed
    kind: Literal["clean", "messy"]


def synthetic_panel(
    geos: int = 210,
    days: int = 392,
    start: dt.date | str = dt.date(2024, 1, 1),
    seed: int = 0,
    *,
    kind: Literal["clean", "messy"] = "clean",
) -> Panel:
    """Make up daily revenue and spend, with the skew of US media markets.

    Geos share weekdays, a season and regional shocks, each to its own degree. They also drift
    apart slowly, and small ones are noisier.

    Args:
        geos: The number of geos.
        days: The number of days. Another number gives other values on every day, so use
            `Panel.until` to get the earlier part of a panel.
        start: The first date.
        seed: Seeds the data.
        kind: With "messy", spend is uneven across geos and weeks, and the response includes what
            it returns with carry-over. One geo in twenty also has an outage of zeros, though not
            in the last fifth of the days.

    Returns:
        The synthetic panel.

    Example:
        >>> import supergeo_core as sg
        >>> sg.synthetic_panel(geos=24, days=70).response.shape
        (24, 70)
    """
    shape = _Shape(geos=geos, days=days, start=start, seed=seed, kind=kind)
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
    if shape.kind == "messy":
        response, spend = _messy(response, rng)
    names = tuple(f"market_{rank:0{len(str(geos))}d}" for rank in range(1, geos + 1))
    return Panel(names, dates, response.round(2), spend.round(2))


def _messy(response: Floats, rng: np.random.Generator) -> tuple[Floats, Floats]:
    geos, days = response.shape
    spend = uneven_spend(response, 1, rng)
    usual = spend.mean(axis=1, keepdims=True)
    response = response + _USUAL_IROAS * (usual + decayed(spend - usual, _CARRY_OVER ** (1 / 7)))
    for geo in rng.choice(geos, geos // 20, replace=False):
        first = rng.integers(max(1, 4 * days // 5 - 10))
        response[geo, first : first + rng.integers(2, 11)] = 0.0
    return response, spend


def uneven_spend(response: Floats, period_days: int, rng: np.random.Generator) -> Floats:
    """5% of the response in all. Geos differ widely, a tenth spend nothing, and weeks vary 10%."""
    geos, rows = response.shape
    level = np.abs(response).mean(axis=1) * rng.lognormal(sigma=0.5, size=geos)
    level[rng.choice(geos, geos // 10, replace=False)] = 0.0
    week = np.arange(rows) * period_days // 7
    spend = level[:, None] * rng.lognormal(sigma=0.1, size=(geos, week[-1] + 1))[:, week]
    scaled: Floats = spend * (0.05 * np.abs(response).sum() / spend.sum())
    return scaled


def _wander(rng: np.random.Generator, rows: int, days: int, memory: float) -> Floats:
    """Stationary AR(1) series of variance 1."""
    series = rng.normal(size=(rows, days))
    for day in range(1, days):
        series[:, day] = memory * series[:, day - 1] + np.sqrt(1 - memory**2) * series[:, day]
    return series
