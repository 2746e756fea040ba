"""Experiments of known iROAS, laid over any panel."""

import datetime as dt
from dataclasses import replace

import numpy as np

from supergeo_core.arrays import Bools, Floats
from supergeo_core.assignment import Assignment
from supergeo_core.errors import ConfigError, DataError
from supergeo_core.evaluation.synthetic import SPEND_RATE
from supergeo_core.experiment import AnalysisConfig, Experiment, TestType, decayed
from supergeo_core.formatting import quoted
from supergeo_core.panel import Flows, Panel, assigned_rows
from supergeo_core.reading import Source


def inject(
    panel: Panel,
    assignment: Experiment | Assignment,
    *,
    start: dt.date | str | None = None,
    end: dt.date | str | None = None,
    iroas: float | Floats,
    budget: float | None = None,
    test_type: TestType | None = None,
    carry_over: float = 0.0,
    cell: str | None = None,
    swap_date: dt.date | str | None = None,
    washout_days: int | None = None,
    half_life_days: float | tuple[float, float] | None = None,
    flows: Flows | Source | None = None,
    channel: str | None = None,
) -> Panel:
    """Return the panel as if the test had run, with each extra unit of spend returning `iroas`.

    An experiment is run as it was planned, day by day. Without a spend plan, or with a `budget`,
    the treated geos' spend changes in proportion to itself: by default it doubles, or stops for
    "go_dark". A "holdback" launches new spend in proportion to response, in a panel that had
    none. A panel without spend is first given 4% of its response as spend.

    Args:
        panel: The data without the test.
        assignment: An experiment, or just its arms.
        start, end, test_type, swap_date, washout_days: As in `AnalysisConfig`. They replace an
            experiment's own, and then its spend plan is not used.
        iroas: One number, or one per geo of the panel.
        budget: The spend to add or cut.
        half_life_days, flows: When and where the effect lands, as in `AnalysisConfig`. The
            defaults are the experiment's and its design's. A range stands for its middle.
        carry_over: In place of a half-life, the share of an effect that each week passes on.
        cell: Treats that cell alone.
        channel: Whose spend changes, in a panel with channels. The default is the experiment's.

    Returns:
        A new panel, whose spend and response have the test in them.

    Example:
        >>> import supergeo_core as sg
        >>> panel = sg.synthetic_panel(geos=24)
        >>> config = sg.DesignConfig(pretest_end="2024-12-29", effort="quick")
        >>> design = sg.find_design(panel, config)
        >>> arms = sg.randomize(design, seed=1)
        >>> dates = {"start": "2024-12-30", "end": "2025-01-26"}
        >>> tested = sg.inject(panel, arms, **dates, iroas=3, budget=1000)
        >>> round((tested.response - panel.response).sum())
        3000
    """
    stated = {
        "test_start": start,
        "test_end": end,
        "test_type": test_type,
        "swap_date": swap_date,
        "washout_days": washout_days,
    }
    given = {name: value for name, value in stated.items() if value is not None}
    if isinstance(assignment, Experiment):
        experiment = assignment.with_settings(**given)
    else:
        experiment = Experiment.of(assignment, AnalysisConfig(**given))
    lands = {"half_life_days": half_life_days, "flows": flows, "channel": channel}
    experiment = experiment.with_settings(**{n: v for n, v in lands.items() if v is not None})
    if carry_over and half_life_days is not None:
        raise ConfigError("carry_over and half_life_days both say how the effect lasts; keep one.")
    returns = np.reshape(iroas, (-1, 1))
    is_numeric = returns.dtype.kind in "iuf" and np.isfinite(returns).all()
    if not is_numeric or len(returns) not in (1, len(panel.geos)):
        raise ConfigError(f"iroas: give one number, or one for each of the {len(panel.geos)} geos.")
    if budget is not None and not 0 <= budget < np.inf:
        raise ConfigError(f"budget: should be 0 or more, also for a cut (got {budget}).")
    if not 0 <= carry_over < 1:
        raise ConfigError(f"carry_over: should be from 0 to below 1 (got {carry_over}).")

    market, names = (
        panel,
        experiment.config.channels_of([cell] if cell else experiment.assignment.cells),
    )
    if panel.channels and len(names := names or [*panel.channels]) > 1:
        raise ConfigError(
            f"The panel has the channels {quoted(panel.channels)}. Name one as channel, and inject "
            "cells of different channels one at a time."
        )
    panel = panel.for_channels(names)
    rows, treated = _treated(panel, experiment, cell)
    intervention = experiment.config.intervention(cell)
    usual = SPEND_RATE * np.abs(panel.response) if panel.spend is None else panel.spend
    # One cell's launch leaves the others' spend alone.
    spend = (
        usual
        if cell and panel.spend is not None
        else intervention.untreated_spend(usual, panel.response)
    )
    if experiment.spend_plan and budget is None and not given:
        change = np.zeros(panel.response.shape)
        planned = [rows[geo] for geo in experiment.spend_plan.current_daily_spend]
        change[planned] = experiment.planned_change(panel.dates, panel)
        change = np.maximum(change * treated, -np.abs(np.nan_to_num(spend)))
    else:
        pattern = np.nan_to_num(intervention.basis(usual, panel.response) * treated)
        if not pattern.sum() > 0:
            schedule = experiment.schedule
            raise DataError(
                f"The treated geos have no spend to scale from {schedule.start} to {schedule.end}."
            )
        current = float(np.nansum(usual * treated))
        budget = current if budget is None else budget
        if budget > intervention.cap(current) * (1 + 1e-9):
            raise ConfigError(f"budget: the treated geos spend {current:,.0f}; cut that or less.")
        change = pattern * (budget / pattern.sum()) * intervention.sign
    exposure, effect = experiment.exposure(panel), returns * change
    if carry_over:
        exposure, effect = exposure.at(None), decayed(effect, carry_over ** (panel.period_days / 7))
    effect = exposure.of(effect)
    if market.channels:
        moved = market.spending(np.nan_to_num(spend + change - usual), names)
        return replace(moved, response=panel.response + effect)
    return replace(panel, response=panel.response + effect, spend=np.maximum(spend + change, 0.0))


def _treated(
    panel: Panel, experiment: Experiment, cell: str | None
) -> tuple[dict[str, int], Bools]:
    """Each assigned geo's row in the panel, and where spend changes, by geo and date."""
    assignment = experiment.assignment
    rows = dict(zip(assignment.geos, assigned_rows(assignment.geos, panel.geos), strict=True))
    experiment.randomization.require_cells("cell", [] if cell is None else [cell])
    elsewhere = np.isin(
        assignment.arms, [each for each in assignment.cells if cell not in (None, each)]
    )
    treated = np.zeros(panel.response.shape, dtype=bool)
    treated[[*rows.values()]] = (
        experiment.schedule.treated_rows(assignment, panel) & ~elsewhere[:, None]
    )
    return rows, treated
