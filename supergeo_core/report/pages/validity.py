"""A readout's validity checks, as a table."""

from collections.abc import Iterator, Sequence

from supergeo_core.formatting import count
from supergeo_core.readout import Check
from supergeo_core.report.pages.layout import Section, Table

_OUTCOMES = {
    "invalid": "Failed: no verdict",
    "biased": "Failed: the figure is off",
    "doubtful": "Failed: take care",
    "unchecked": "Not checked",
    "passed": "Passed",
}


def summary(checks: Sequence[Check]) -> str:
    """'Of 8 assumptions, 5 passed, 1 failed, 2 could not be checked.'"""
    counts = {
        "passed": sum(each.outcome == "passed" for each in checks),
        "failed": len({each.name for each in checks if each.failed}),
        "could not be checked": sum(each.outcome == "unchecked" for each in checks),
    }
    told = ", ".join(f"{number} {what}" for what, number in counts.items() if number)
    return f"Of {count(sum(counts.values()), 'assumption')}, {told}."


def sections(checks: Sequence[Check]) -> Iterator[Section]:
    if not checks:
        return
    rows = [[_OUTCOMES[each.outcome], each.assumption, each.message] for each in checks]
    text = (
        f"The interval allows for chance alone. {summary(checks)} A check finds only a fault that "
        "stands out from the data's usual noise."
    )
    table = Table(["Result", "Assumption", "What the data shows"], rows, 3, kind="checks")
    yield Section("Did the test run as planned?", text, tables=[table])
