"""From faults to checks: the one place that decides whether a verdict is withheld."""

from collections.abc import Iterator, Sequence
from typing import get_args

from supergeo_core.formatting import amount
from supergeo_core.readout.figures import INVALIDATING, Check, Effect, Interval, Outcome
from supergeo_core.readout.validity.assumptions import ASSUMPTIONS, Assumption
from supergeo_core.readout.validity.evidence import Evidence, Fault, compared, margins_apart
from supergeo_core.results import Finding

_WORST_FIRST = get_args(Outcome)
# An estimate is biased if it is off by more than half its margin of error, and by this share.
_MATERIAL = 0.1


def check_validity(
    comparisons: Sequence[Evidence], findings: Sequence[Finding]
) -> tuple[Check, ...]:
    """At least one check per assumption, the worst first. The main comparison comes first.

    `findings` are those that were made on the way to the estimate.
    """
    made = [each for each in ASSUMPTIONS if each.applies(comparisons[0])]
    checks = [check for each in made for check in _checks(each, comparisons, findings)]
    return tuple(sorted(checks, key=_rank))


def with_findings_of(checks: Sequence[Check], findings: Sequence[Finding]) -> list[Finding]:
    """The failed checks as findings, the worst first, and then the other findings."""
    failed = [Finding(code=each.code, message=each.message) for each in checks if each.failed]
    told = {each.code for each in failed}
    if any(each.code == "outage" and each.outcome == "invalid" for each in checks):
        message = "The outage moves the result too far for a verdict. Settle it first."
        failed.append(Finding(code="outage_moves_result", message=message))
    return [*failed, *(f for f in findings if f.code not in told or f.level == "note")]


def _rank(check: Check) -> int:
    return _WORST_FIRST.index(check.outcome)


def _checks(
    assumption: Assumption, comparisons: Sequence[Evidence], findings: Sequence[Finding]
) -> list[Check]:
    blank = Check(name=assumption.name, assumption=assumption.statement, outcome="passed")
    found: dict[str, Check] = {}
    for evidence in comparisons:
        subject = f"Cell {evidence.arms[0]!r}: " * (len(comparisons) > 1)
        for check in _searched(assumption, evidence, blank):
            # Cells share most faults, so each is told once, for the cell that it harms most.
            if check.code not in found or _rank(check) < _rank(found[check.code]):
                found[check.code] = check.model_copy(update={"message": subject + check.message})
    made = [
        _from_finding(blank, each, comparisons)
        for each in findings
        if each.code in assumption.codes and each.code not in found and each.level == "warning"
    ]
    if checks := [*made, *found.values()]:
        return checks
    if lacking := assumption.lacks(comparisons[0]):
        return [blank.model_copy(update={"outcome": "unchecked", "message": lacking})]
    return [blank.model_copy(update={"message": assumption.covers(comparisons[0])})]


def _from_finding(blank: Check, finding: Finding, comparisons: Sequence[Evidence]) -> Check:
    cause = INVALIDATING.get(finding.code, "")
    # A change that is slight and yet bounds the iROAS is a change.
    if finding.code == "spend_did_not_move" and all(e.iroas is not None for e in comparisons):
        cause = ""
    told = {"code": finding.code, "cause": cause, "message": finding.message}
    return blank.model_copy(update={"outcome": "invalid" if cause else "doubtful", **told})


def _searched(assumption: Assumption, evidence: Evidence, blank: Check) -> Iterator[Check]:
    if assumption.lacks(evidence):
        return
    for fault in (each for search in assumption.searches for each in search(evidence)):
        outcome = _outcome(fault, evidence)
        if outcome == "doubtful" and fault.is_slight:
            continue
        told = (fault.seen, *_consequences(fault, evidence, outcome), fault.remedy)
        yield blank.model_copy(
            update={
                "outcome": outcome,
                "code": fault.code,
                "cause": fault.cause,
                "message": " ".join(filter(None, told)),
                "corrected": fault.corrected,
                "bounds": fault.bounds,
            }
        )


def _outcome(fault: Fault, evidence: Evidence) -> Outcome:
    own = evidence.effect
    others = [fault.corrected] if fault.corrected else []
    others += [_moved(own, each) for each in fault.bounds or ()]
    if fault.invalidates or any(_changes_verdict(fault, evidence, each) for each in others):
        return "invalid"
    apart = [margins_apart(own, each) for each in others if _is_far(own, each) and fault.biases]
    # With no break-even, the estimate is itself the answer.
    if max(apart, default=0) > 1 and not (own.per_spend and evidence.break_even is not None):
        return "invalid"
    return "biased" if max(apart, default=0) > 0.5 else "doubtful"


def _moved(effect: Effect, iroas: float) -> Effect:
    """The effect with its iROAS interval moved to another estimate."""
    own = effect.per_spend
    return effect.model_copy(update={"per_spend": own and _around(own, iroas)})


def _around(interval: Interval, estimate: float) -> Interval:
    shift = estimate - interval.estimate
    return Interval(estimate=estimate, low=interval.low + shift, high=interval.high + shift)


def _changes_verdict(fault: Fault, evidence: Evidence, other: Effect) -> bool:
    name, _, seen, right = compared(evidence.effect, other)
    threshold = (evidence.break_even or 0.0) if name == "iROAS" else 0.0
    if not right.bounded:
        # Leaving out a few of few pairs leaves no interval, which says nothing of the fault.
        right = _around(seen, right.estimate)
    side = seen.side_of(threshold)
    if fault.is_tentative:
        return side * (right.estimate - threshold) < 0
    # A correction that leads further from break-even may widen the interval, but is no doubt.
    return side != right.side_of(threshold) and side * (right.estimate - seen.estimate) <= 0


def _is_far(own: Effect, other: Effect) -> bool:
    _, _, seen, right = compared(own, other)
    return abs(seen.estimate - right.estimate) > _MATERIAL * abs(right.estimate)


def _consequences(fault: Fault, evidence: Evidence, outcome: Outcome) -> Iterator[str]:
    if fault.corrected:
        name, form, seen, right = compared(evidence.effect, fault.corrected)
        ends = f" ({form(right.low)} to {form(right.high)})" * right.bounded
        yield (
            f"{fault.removed}, the {name} is {form(right.estimate)}{ends} and not "
            f"{form(seen.estimate)}."
        )
    if fault.bounds:
        least, most = map(amount, fault.bounds)
        yield f"{fault.bounded_by}, the iROAS could be anywhere from {least} to {most}."
    if outcome != "invalid" and (fault.corrected or fault.bounds):
        yield "By itself, that does not overturn the verdict."
