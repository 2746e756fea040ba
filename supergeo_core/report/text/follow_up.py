"""What another test would need, after one that could not decide."""

from statistics import NormalDist

from supergeo_core.formatting import Format, amount, level
from supergeo_core.readout import Interval, Readout

_POWER = 0.8
# Beyond this many times the spend, returns would diminish too far for the answer to carry over.
_LARGEST_MULTIPLE = 10


def detectable_gap(interval: Interval, confidence: float) -> float:
    """How far the truth must lie from a value for a test as precise as this one to exclude it."""
    normal = NormalDist()
    error = (interval.high - interval.low) / 2 / normal.inv_cdf((1 + confidence) / 2)
    return error * (normal.inv_cdf((1 + confidence) / 2) + normal.inv_cdf(_POWER))


def spend_to_decide(readout: Readout, iroas: Interval, threshold: float, name: str) -> str:
    """The change in spend that tells the estimate from a threshold, which is called `name`.

    The noise in the response does not depend on the budget, so the interval shrinks in proportion.
    """
    if not _is_final(readout) or readout.spend is None:
        return ""
    if not iroas.bounded:
        return " A follow-up test needs a larger change in spend or more geos; plan it first."
    gap, change = detectable_gap(iroas, readout.confidence), readout.spend.change
    cut = " A cut that large may need more of the market, or a longer test." * (change < 0)
    if gap < _LARGEST_MULTIPLE * abs(iroas.estimate - threshold):
        multiple = gap / abs(iroas.estimate - threshold)
        return (
            f" If the true iROAS is {amount(iroas.estimate)}, a follow-up test like this one needs "
            f"a change in spend of about {amount(multiple * abs(change))}, {multiple:.1f} times "
            f"this one's, to tell it from {name} {level(_POWER)} of the time.{cut}"
        )
    return (
        f" If the estimate is right, telling it from {name} would take over {_LARGEST_MULTIPLE} "
        f"times the change in spend. With twice the change, {amount(2 * abs(change))}, a follow-up "
        f"test would decide if the true iROAS is more than {amount(gap / 2)} from {name}.{cut}"
    )


def effect_to_detect(readout: Readout, effect: Interval, form: Format) -> str:
    """For a readout without an iROAS."""
    if not (_is_final(readout) and effect.bounded):
        return ""
    return (
        f" A follow-up test like this one needs a change in the campaign that moves the response "
        f"by {form(detectable_gap(effect, readout.confidence))}, to find it {level(_POWER)} of "
        "the time."
    )


def _is_final(readout: Readout) -> bool:
    return not (readout.interim or readout.went_astray)
