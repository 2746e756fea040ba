"""The weeks after those that were read: a dip that takes back the gain, or a gain that goes on."""

from collections.abc import Iterator

import numpy as np

from supergeo_core.formatting import amount, count
from supergeo_core.readout.inputs.spending import usual_rate
from supergeo_core.readout.validity.evidence import Evidence, Fault

# Only one direction can change a verdict, so this two-sided level costs a sound test half of it.
_LEVEL, _DECISIVE = 1 / 32, 0.005
# A later gap matters from this share of the gain.
_NOTABLE = 0.15


def lacks(evidence: Evidence) -> str:
    period = evidence.period
    if period.timeline.swapped.any():
        return "The test leaves no geo untreated to compare with afterwards."
    if period.interim or not period.after["response"].size:
        return "The data has no full week after those days. Read the test again once it has."
    return ""


def later_faults(evidence: Evidence) -> Iterator[Fault]:
    period, gain = evidence.period, evidence.effect.incremental.estimate
    later = period.after["response"]
    gap, p_value, least = evidence.estimate.test_gap(evidence.arms, later)
    level = max(_LEVEL, min(least, 2 * _LEVEL))
    if evidence.iroas is not None:
        rate = usual_rate(period)
        extra = period.after["spend"] - (0.0 if rate is None else rate[:, None])
        left, p_left, _ = evidence.estimate.test_gap(evidence.arms, later - evidence.iroas * extra)
        # Spend that goes on explains the response that goes on with it.
        p_value = min(p_value, p_left) if left / (gap or np.inf) > 0.5 and gap / left > 0.5 else 1.0
    if p_value > level or abs(gap) <= _NOTABLE * abs(gain):
        return
    days = period.config.cooldown_days + period.after_days
    if (net := evidence.again(cooldown_days=days)) is None:
        return
    direction = np.sign(evidence.spend.summary.change if evidence.spend else gain)
    is_dip = gap * direction < 0
    if not is_dip:
        meaning = "The effect had not ended, so the iROAS is understated."
    elif direction > 0:
        meaning = "That dip takes back some of the gain, as when ads only bring purchases forward."
    else:
        meaning = "That makes up for some of the loss, as when purchases were only put off."
    yield Fault(
        "effect_reversed" if is_dip else "effect_persists",
        "the effect was reversed afterwards" if is_dip else "the effect had not ended",
        f"In the {count(period.after_days, 'day')} after {period.last_day_covered}, the treated "
        f"geos' response was about {amount(abs(gap))} {'above' if gap > 0 else 'below'} what "
        f"control's suggests. {meaning}",
        f"Read the test with cooldown_days set to {days}.",
        corrected=net,
        removed="With those days counted",
        biases=is_dip,
        is_tentative=p_value > max(_DECISIVE, least),
    )
