"""Spend that moved where the test did not intend: in control, or in another channel."""

from collections.abc import Iterator

import numpy as np

from supergeo_core.design import CONTROL
from supergeo_core.formatting import amount, quoted, signed
from supergeo_core.panel import channel_of, forecast_error, looks_like_spend
from supergeo_core.readout.checks.spend import SpendCheck, control_moved, spend_story
from supergeo_core.readout.inputs.period import Period
from supergeo_core.readout.inputs.spending import usual_rate
from supergeo_core.readout.validity.evidence import BEYOND_CHANCE, NOTABLE, Evidence, Fault


def control_faults(evidence: Evidence) -> Iterator[Fault]:
    """Budget that flows between the arms makes the test compare two uses of the money."""
    check, iroas = evidence.spend, evidence.effect.per_spend
    if check is None or evidence.arms[1] != CONTROL:
        return
    if any(each.code == "arms_swapped" for each in check.findings):
        return
    spend = check.summary
    own = spend.treatment - (spend.usual_treatment or 0.0)
    other = check.ratio * (spend.control - (spend.usual_control or 0.0))
    if iroas and own * other < 0 and abs(other) > NOTABLE * abs(own) and _flowed(evidence, check):
        moved, highest = abs(other / own), _highest_return(evidence, iroas.estimate)
        # The estimate is the two arms' returns, weighted by how far each one's spend moved.
        most = iroas.estimate * (1 + moved)
        yield Fault(
            "control_spend_moved",
            f"budget flowed {'into' if own < 0 else 'out of'} control",
            f"Spend moved in control, the opposite way to treatment. {spend_story(spend)}. The "
            "test therefore compares two uses of the money.",
            "Run the test again with a budget of its own for each arm, so that the platform "
            "cannot move money between them. If the whole market's spend moved that much instead, "
            "the measured figure is right."
            + " Reading the test with its plan shows which it was."
            * (own > 0 and not spend.planned_change),
            bounds=(most - moved * highest, most),
            bounded_by=f"If control's change in spend returned between 0 and {amount(highest)}",
        )
    elif control_moved(spend, check.ratio):
        yield Fault(
            "control_spend_moved",
            "spend moved in control",
            f"Spend moved in control. {spend_story(spend)}. The iROAS is the return on the "
            "difference between the arms, and lift is measured against a control that changed too.",
            "If that was not intended, check the campaign's targeting and its budgets.",
        )


def _flowed(evidence: Evidence, check: SpendCheck) -> bool:
    """Whether control's spend moved by more than the season or a market-wide change explains."""
    period, spend = evidence.period, check.summary
    spending, usual = period.timeline.spending, spend.usual_control or 0.0
    moved = spend.control - usual
    if planned := spend.planned_change:
        own = spend.treatment - (spend.usual_treatment or 0.0)
        if abs(spend.change - planned) < abs(own - planned) / 2:
            return False
    share = (check.sides.control & spending).sum(axis=1) / spending.sum()
    past = share @ period.last_year("spend")[1]
    error = float(forecast_error(past, int(spending.sum()), period.period_days))
    # Spend that follows demand rises and falls with the response.
    before = usual_rate(period, "response")
    during = share @ period.values["response"][:, spending].mean(axis=1)
    growth = during / (share @ before) - 1 if before is not None and share @ before > 0 else 0.0
    is_seasonal = abs(moved - growth * usual) < abs(moved) / 3
    return abs(moved) > max(BEYOND_CHANCE * error, 0.05 * usual) and not is_seasonal


def _highest_return(evidence: Evidence, iroas: float) -> float:
    """The most that spend which the test did not measure is taken to return."""
    return 2 * max(abs(iroas), evidence.break_even or 0.0)


def other_channels(period: Period) -> list[str]:
    return [n for n in period.values if channel_of(n) or (n in period.kpis and looks_like_spend(n))]


def channel_faults(evidence: Evidence) -> Iterator[Fault]:
    """A channel that takes up a paused budget, or that rises and falls with the tested one."""
    check, period, panel = evidence.spend, evidence.period, evidence.panel
    iroas = evidence.effect.per_spend
    if check is None or iroas is None or panel.spend is None or not check.summary.change:
        return
    change, spending = check.summary.change, period.timeline.spending
    moves = {}
    for name in other_channels(period):
        if channel_of(name) in evidence.estimate.adjusted_for:
            continue
        rate = usual_rate(period, name)
        moved = check.sides.change(period.values[name], rate, spending)[:, spending].sum()
        past = check.sides.gap_by_date(period.last_year(name)[1], rate)
        error = float(forecast_error(past, int(spending.sum()), period.period_days))
        if abs(moved) > max(BEYOND_CHANCE * error, NOTABLE * abs(change)):
            moves[name] = float(moved)
    if not moves:
        return
    share = sum(moves.values()) / change
    # A column with a total of all channels holds the tested spend once more.
    if all(_holds_spend(period, name) and abs(moves[name] / change - 1) < 0.1 for name in moves):
        return
    others = (panel.channels[c] if (c := channel_of(n)) else panel.kpis[n] for n in moves)
    net = evidence.with_values(spend=panel.spend + sum(map(np.nan_to_num, others)))
    names = quoted(channel_of(name) or name for name in moves)
    known = net if net and net.per_spend and net.per_spend.bounded else None
    highest = _highest_return(
        evidence, known.per_spend.estimate if known and known.per_spend else 0
    )
    ends = sorted([iroas.estimate, iroas.estimate - share * highest])
    yield Fault(
        "other_channel_moved",
        f"{names} moved with the test",
        f"While spend changed by {signed(change)} in the treated geos, {names} changed "
        f"there by {signed(sum(moves.values()))}. The test therefore measures both together.",
        "To judge them as one, add them up with sum_spend. To judge this channel alone, run the "
        "test again with the other budgets fixed by geo.",
        corrected=known,
        removed="On the net change in spend",
        bounds=(ends[0], ends[1]),
        bounded_by=f"For this channel alone, if the other returns between 0 and {amount(highest)}",
        invalidates=known is None and share < -0.5,
    )


def _holds_spend(period: Period, name: str) -> bool:
    """Whether it has the tested spend's own ups and downs before the test, and never less."""
    own, other = (np.nan_to_num(period.history[each]) for each in ("spend", name))
    if own.shape[1] < 3 or (other < own * (1 - 1e-6)).any():
        return False
    steps, rest = np.diff(own), np.diff(other - own)
    return bool((steps * rest).sum() > -0.25 * np.square(steps).sum())
