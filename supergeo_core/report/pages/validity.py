"""A readout's validity checks, as a table."""

from collections.abc import Iterator, Sequence

from supergeo_core.formatting import count
from supergeo_core.readout import Check
from supergeo_core.report.pages.layout import Section, Table

OUTCOMES = {
    "invalid": "Failed: no verdict",
    "biased": "Failed: the figure is off",
    "doubtful": "Failed: take care",
    "unchecked": "Not checked",
    "passed": "Passed",
}


def summary(checks: Sequence[Check]) -> str:
    """'Of 8 assumptions, 1 failed, 2 could not be checked and 5 passed.'"""
    failed = {each.name for each in checks if each.failed}
    unchecked = sum(each.outcome == "unchecked" for each in checks)
    passed = sum(each.outcome == "passed" for each in checks)
    whole = count(len(failed) + unchecked + passed, "assumption")
    return (
        f"Of {whole}, {passed or 'none'} passed, {len(failed) or 'none'} failed and "
        f"{unchecked or 'none'} could not be checked."
    )


def sections(checks: Sequence[Check]) -> Iterator[Section]:
    if not checks:
        return
    rows = [[OUTCOMES[each.outcome], each.assumption, each.message] for each in checks]
    text = (
        f"The interval allows for chance alone. {summary(checks)} A check finds only a fault that "
        "stands out from the data's usual noise."
    )
    table = Table(["Result", "Assumption", "What the data shows"], rows, 3, kind="checks")
    yield Section("Did the test run as planned?", text, tables=[table])
