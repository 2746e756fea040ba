"""How an experiment came to differ from its first plan."""

from collections.abc import Iterator, Sequence

from supergeo_core.experiment import Amendment, Change
from supergeo_core.formatting import amount, day
from supergeo_core.report.pages.layout import Section, Table


def sections(
    amendments: Sequence[Amendment], departures: Sequence[Change] = ()
) -> Iterator[Section]:
    if departures:
        text = (
            "The readout was made with other settings than the plan. Settings that are chosen "
            "after seeing the data can turn chance into a verdict."
        )
        rows = [[each.setting, each.before, each.after] for each in departures]
        table = Table(["Setting", "Planned", "Used"], rows, 3)
        yield Section("Departures from the plan", text, tables=[table])
    if amendments:
        text = (
            "Each amendment kept the plan of the days before it, and planned only the rest again."
        )
        rows = [
            [
                day(each.made_on),
                each.summary,
                "Yes, which weakens the interval" if each.after_result else "No",
                day(each.effective),
                amount(each.spent),
            ]
            for each in amendments
        ]
        header = ["Made on", "Change", "After a result", "In force from", "Spent before that"]
        yield Section("Amendments", text, tables=[Table(header, rows, 4)])
