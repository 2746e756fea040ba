"""Whether the gap between the arms grew and faded as the declared half-life says."""

from collections.abc import Iterator

from supergeo_core.formatting import days_or_range
from supergeo_core.readout.sensitivity import REJECTING, by_half_life
from supergeo_core.readout.validity.evidence import Evidence, Fault

_DECISIVE = 0.005


def is_declared(evidence: Evidence) -> bool:
    return evidence.period.exposure.half_life_days is not None


def lacks(evidence: Evidence) -> str:
    if evidence.iroas is None:
        return "There is no bounded iROAS to correct."
    if all(each.p_value is None for each in evidence.once(by_half_life)):
        return "That takes arms that were drawn at random, and more dates."
    return ""


def half_life_faults(evidence: Evidence) -> Iterator[Fault]:
    exposure, results = evidence.period.exposure, evidence.once(by_half_life)
    (least, most), tested = exposure.limits, {e.half_life_days: e.p_value or 0.0 for e in results}
    p_value = max((p for days, p in tested.items() if least <= days <= most), default=1.0)
    if p_value > REJECTING:
        return
    declared = days_or_range(least, most)
    seen = f"The gap between the arms did not grow and fade as a half-life of {declared} says."
    if fitting := [days for days, p in tested.items() if p > REJECTING]:
        nearest = min(fitting, key=lambda days: abs(days - exposure.half_life))
        other = nearest if p_value > _DECISIVE else max(fitting, key=tested.__getitem__)
        seen += f" It fits {days_or_range(min(fitting), max(fitting))}."
        remedy = "Declare a range in half_life_days that includes those."
        removed = f"At {days_or_range(other, other)}"
    else:
        other, removed = None, "Counting only the days measured"
        seen += " Nor does any other fit, as when ads bring purchases forward or wear out."
        remedy = "Leave out half_life_days, and read the test with a long cooldown."
    yield Fault(
        "half_life_rejected",
        "the data rejects the declared half-life",
        seen,
        remedy,
        corrected=evidence.again(half_life_days=other),
        removed=removed,
        is_tentative=p_value > _DECISIVE,
    )
