"""The iROAS under other half-lives and other leaks than those that were declared."""

from dataclasses import replace

from supergeo_core.readout.figures import Effect, HalfLifeResult, LeakResult
from supergeo_core.readout.validity.evidence import Evidence

# From none to television's longest, in days.
_HALF_LIVES = (0.0, 1.0, 2.0, 3.0, 5.0, 7.0, 10.0, 14.0, 21.0)
_LEAK_MULTIPLES = (0.0, 0.5, 1.0, 1.5, 2.0)
# The least p-value of six pairs, so that they too can reject a half-life.
REJECTING = 1 / 32


def by_half_life(evidence: Evidence) -> tuple[HalfLifeResult, ...]:
    """What the readout would give if each half-life were declared."""
    exposure, estimate = evidence.period.exposure, evidence.estimate
    if evidence.effect.per_spend is None:
        return ()
    own = {*exposure.limits, exposure.half_life}
    longest = max(_HALF_LIVES[-1], 2 * exposure.limits[1])
    results = (
        (days, *estimate.read_under(evidence.arms, exposure.at(days)))
        for days in sorted({*_HALF_LIVES, *own, longest})
    )
    return tuple(
        HalfLifeResult(half_life_days=days, iroas=iroas, p_value=p_value)
        for days, iroas, p_value in results
        if iroas
    )


def by_leak(evidence: Evidence) -> tuple[LeakResult, ...]:
    """The same for multiples of the declared leak, in the same pattern."""
    exposure, check = evidence.period.exposure, evidence.spend
    if not (exposure.spill_over and check and evidence.effect.per_spend):
        return ()
    results = []
    for multiple in _LEAK_MULTIPLES:
        spill = exposure.spill_over.scaled(multiple)
        iroas, _ = evidence.estimate.read_under(evidence.arms, replace(exposure, spill_over=spill))
        if iroas:
            leak = check.average(spill.leak[evidence.period.rows])
            results.append(LeakResult(multiple=multiple, leak=leak, iroas=iroas))
    return tuple(results)


def without_cooldown(evidence: Evidence) -> Effect | None:
    """The effect on the test's own days, once some of a cooldown has been read."""
    timeline = evidence.period.timeline
    has_cooled = timeline.dates[-1].item() > timeline.last_test_date
    return evidence.again(cooldown_days=0) if has_cooled else None
