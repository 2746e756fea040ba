"""Experiments of known iROAS, laid over any panel."""

import datetime as dt
from dataclasses import replace

import numpy as np

from supergeo_core.arrays import Bools, Floats
from supergeo_core.assignment import Assignment
from supergeo_core.design import CONTROL
from supergeo_core.errors import ConfigError, DataError
from supergeo_core.evaluation.synthetic import SPEND_RATE, carried_over
from supergeo_core.formatting import quoted
from supergeo_core.panel import Panel, match_geos
from supergeo_core.readout import AnalysisConfig, TestType


def inject(
    panel: Panel,
    assignment: Assignment,
    *,
    start: dt.date | str,
    end: dt.date | str,
    iroas: float | Floats,
    budget: float | None = None,
    test_type: TestType = "heavy_up",
    carry_over: float = 0.0,
    cell: str | None = None,
    swap_date: dt.date | str | None = None,
    washout_days: int = 0,
) -> Panel:
    """The panel as if the test had run, each extra unit of spend returning `iroas`.

    `iroas` is one number, or one per geo of the panel. The treated geos' spend changes by
    `budget` in proportion to itself: by default it doubles, or stops for "go_dark". A "holdback"
    launches new spend in proportion to response, in a panel that had none. A panel without spend
    is first given 4% of its response as spend.

    `carry_over` is the share of an effect that is still to come after each week. `cell` treats
    that cell alone, and `swap_date` makes the test a crossover.
    """
    test = AnalysisConfig(
        test_start=start,
        test_end=end,
        test_type=test_type,
        swap_date=swap_date,
        washout_days=washout_days,
    )
    returns = np.reshape(iroas, (-1, 1))
    is_numeric = returns.dtype.kind in "iuf" and np.isfinite(returns).all()
    if not is_numeric or len(returns) not in (1, len(panel.geos)):
        raise ConfigError(f"iroas: give one number, or one for each of the {len(panel.geos)} geos.")
    if budget is not None and not 0 <= budget < np.inf:
        raise ConfigError(f"budget: should be 0 or more, also for a cut (got {budget}).")
    if not 0 <= carry_over < 1:
        raise ConfigError(f"carry_over: should be from 0 to below 1 (got {carry_over}).")
    spend = SPEND_RATE * np.abs(panel.response) if panel.spend is None else panel.spend
    cells = _treated_cells(panel, assignment, test, cell)
    current = np.nansum(spend * cells)
    if test_type == "holdback":
        pattern = np.abs(panel.response) * cells
        # One cell's launch leaves the others' spend alone.
        spend = spend if cell and panel.spend is not None else 0.0 * np.abs(panel.response)
    else:
        pattern = spend * cells
    pattern = np.nan_to_num(pattern)
    if not pattern.sum() > 0:
        raise DataError(f"The treated geos have no spend to scale from {start} to {end}.")
    budget = current if budget is None else budget
    if test_type == "go_dark" and budget > current * (1 + 1e-9):
        raise ConfigError(f"budget: the treated geos spend {current:,.0f}; cut that or less.")
    change = pattern * (budget / pattern.sum()) * (-1 if test_type == "go_dark" else 1)
    effect = returns * carried_over(change, carry_over, panel.period_days)
    return replace(panel, response=panel.response + effect, spend=np.maximum(spend + change, 0.0))


def _treated_cells(
    panel: Panel, assignment: Assignment, test: AnalysisConfig, cell: str | None
) -> Bools:
    matches = match_geos(assignment.geos, panel.geos)
    if unknown := [geo for geo in assignment.geos if geo not in matches]:
        raise DataError(f"The data lacks the assigned geos {quoted(unknown)}. Supply their rows.")
    if cell is not None and cell not in assignment.cells:
        raise ConfigError(f"cell: the assignment has {quoted(assignment.cells)}, not {cell!r}.")

    def during(first: dt.date, last: dt.date) -> Bools:
        since, until = map(np.datetime64, panel.row_span(first, last))
        inside: Bools = (panel.dates >= since) & (panel.dates <= until)
        return inside

    cells = np.zeros(panel.response.shape, dtype=bool)
    row_of = {geo: row for row, geo in enumerate(panel.geos)}
    swapping = set(assignment.randomized.geos) if test.swap_date else set()
    whole = during(test.test_start, test.test_end)
    for geo, arm in zip(assignment.geos, assignment.arms, strict=True):
        row = row_of[matches[geo]]
        if test.swap_date and geo in swapping:
            rest = test.swap_date - dt.timedelta(days=test.washout_days + 1)
            span = (test.swap_date, test.test_end) if arm == CONTROL else (test.test_start, rest)
            cells[row] = during(*span)
        elif arm != CONTROL and cell in (None, arm):
            own = assignment.starts.get(geo)
            cells[row] = whole if own is None else during(own, test.test_end)
    return cells
