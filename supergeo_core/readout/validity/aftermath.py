"""The weeks after those that were read: a dip that takes back the gain, or a gain that goes on."""

from collections.abc import Iterator

import numpy as np

from supergeo_core.formatting import amount, count
from supergeo_core.readout.figures import Effect
from supergeo_core.readout.inputs.spending import extra_spend, usual_rate
from supergeo_core.readout.validity.evidence import Evidence, Fault
from supergeo_core.readout.validity.outages import has_lasting_outage
from supergeo_core.readout.validity.transfers import transfers_in

# A gap with this two-sided p-value is reported in any case, and a merely suggestive one only if
# the verdict hangs on it: a test that can just decide has little power to show a dip.
_CLEAR = 1 / 32
# A model needs this one to be sure, and so does a test that was inconclusive anyway.
_DECISIVE = 0.005
# A test is precise if its margin of error is below this share of its iROAS, or of twice break-even.
_PRECISE = 0.2
# A later gap matters from this share of the gain.
_NOTABLE = 0.15


def lacks(evidence: Evidence) -> str:
    period = evidence.period
    if period.timeline.swapped.any():
        return "The test leaves no geo untreated to compare with afterwards."
    if period.interim or not period.after["response"].size:
        return "The data has no full week after those days. Read the test again in four weeks."
    if evidence.once(transfers_in) or has_lasting_outage(evidence):
        return "The data of some geos looks faulty up to the end of the test."
    return ""


def covers(evidence: Evidence) -> str:
    period = evidence.period
    return f"Nothing stands out in the {period.after_days} days after {period.last_day_covered}."


def later_faults(evidence: Evidence) -> Iterator[Fault]:
    period, gain = evidence.period, evidence.effect.incremental.estimate
    gap, p_value, least = _later_gap(evidence)
    direction = np.sign(evidence.spend.summary.change if evidence.spend else gain)
    is_dip, is_clear = bool(gap * direction < 0), p_value <= max(_CLEAR, min(least, 2 * _CLEAR))
    iroas, break_even = evidence.effect.per_spend, evidence.break_even
    side = iroas.side_of(break_even) if iroas and break_even is not None else 0
    suggestive = evidence.estimate.suggestive
    is_threat = p_value <= suggestive and side == (1 if is_dip else -1)
    if not (is_clear or is_threat) or abs(gap) <= _NOTABLE * abs(gain):
        return
    days = period.config.cooldown_days + period.after_days
    if (net := evidence.again(cooldown_days=days)) is None:
        return
    if not is_clear:
        meaning = "That may be chance, but the verdict holds only if it is."
    elif not is_dip:
        meaning = "The effect had not ended, so the iROAS is understated."
    elif direction > 0:
        meaning = "That dip takes back some of the gain, as when ads only bring purchases forward."
    else:
        meaning = "That makes up for some of the loss, as when purchases were only put off."
    if is_clear:
        is_tentative = p_value > max(_DECISIVE, least) and not (side and suggestive)
    else:
        is_tentative = _is_precise(evidence)
    was = "was" if is_clear else "may have been"
    yield Fault(
        "effect_reversed" if is_dip else "effect_persists",
        f"the effect {was} {'reversed afterwards' if is_dip else 'still going on at the end'}",
        f"In the {count(period.after_days, 'day')} after {period.last_day_covered}, the treated "
        f"geos' response was about {amount(abs(gap))} {'above' if gap > 0 else 'below'} what "
        f"control's suggests. {meaning}",
        f"Read the test with cooldown_days set to {days}. If something else set the arms apart "
        "in those weeks, list them under exclude_dates.",
        corrected=net,
        removed="With those days counted",
        biases=is_dip and is_clear,
        is_tentative=is_tentative,
        is_slight=not is_clear,
    )


def projection_faults(evidence: Evidence) -> Iterator[Fault]:
    """A later gap that the declared half-life does not explain, or none of a range."""
    period, check, iroas = evidence.period, evidence.spend, evidence.effect.per_spend
    if not (check and iroas and iroas.bounded and check.summary.change):
        return
    usual, tests = usual_rate(period), []
    for each in period.exposure.variants:
        own = evidence.estimate.read_under(evidence.arms, each)[0] or iroas
        exposed = period.market_spend.exposed(each, period.after_dates, usual)
        # The projection is only as sure as the iROAS.
        for value in (own.estimate, own.low, own.high) if own.bounded else (own.estimate,):
            unexplained = period.after["response"] - value * exposed
            tests.append(evidence.estimate.test_gap(evidence.arms, unexplained))
    gap, p_value, least = max(tests, key=lambda test: (test[1], -abs(test[0])))
    shift = gap / check.summary.change
    if p_value > max(_CLEAR, min(least, 2 * _CLEAR)) or abs(shift) <= _NOTABLE * abs(
        iroas.estimate
    ):
        return
    corrected: Effect = evidence.effect.model_copy(
        update={"per_spend": iroas.mapped(lambda value: value + shift)}
    )
    meaning = "ended sooner, or was partly taken back" if shift < 0 else "lasted longer"
    yield Fault(
        "projection_missed",
        "the effect did not go on as projected",
        f"In the {count(period.after_days, 'day')} after {period.last_day_covered}, the treated "
        f"geos' response was about {amount(abs(gap))} {'above' if gap > 0 else 'below'} what "
        f"control's and the declared half-life suggest. The effect {meaning}.",
        f"Read the test with cooldown_days set to {period.config.cooldown_days + period.after_days}"
        ", and a wider range in half_life_days or none.",
        corrected=corrected,
        removed="With that counted",
        is_tentative=p_value > max(_DECISIVE, least),
    )


def _is_precise(evidence: Evidence) -> bool:
    """Whether a dip that mattered would stand out clearly."""
    iroas, break_even = evidence.effect.per_spend, evidence.break_even or 0.0
    return iroas is not None and (
        iroas.high - iroas.low < 2 * _PRECISE * max(abs(iroas.estimate), 2 * break_even)
    )


def _later_gap(evidence: Evidence) -> tuple[float, float, float]:
    """The gap in response after the days read, its p-value, and the least possible p-value."""
    period, later = evidence.period, evidence.period.after["response"]
    gap, p_value, least = evidence.estimate.test_gap(evidence.arms, later)
    if evidence.iroas is None or not gap:
        return gap, p_value, least
    extra = extra_spend(period.after["spend"], usual_rate(period))
    extra = period.exposure.within(period.rows).over_geos(extra)
    left, p_left, _ = evidence.estimate.test_gap(evidence.arms, later - evidence.iroas * extra)
    # Spend that goes on explains the response that goes on with it.
    return gap, (p_left if 0.5 < left / gap < 2 else 1.0), least
