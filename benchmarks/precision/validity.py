"""How often sound tests lose a verdict, and faulty ones keep a wrong one. Spend is synthetic."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

import supergeo_core as sg
from benchmarks.precision.protocol import TEST_WEEKS, origins, print_table
from supergeo_core.evaluation.synthetic import uneven_spend
from tests.core.readout import faults


def _with_spend(panel: sg.Panel, spend: np.ndarray) -> sg.Panel:
    return replace(panel, response=np.nan_to_num(panel.response) + 2 * spend, spend=spend)


def trials(
    weekly: sg.Panel, rows: sg.Panel | None = None, scale: float = 1, draws: int = 1
) -> Iterator[faults.Trial]:
    """At each origin that has four weeks after its test. `rows` is the same data by day."""
    spend = scale * uneven_spend(np.nan_to_num(weekly.response), 7, np.random.default_rng(0))
    panel = weekly = _with_spend(weekly, spend)
    if rows:
        daily = spend.repeat(7, axis=1) / 7
        panel = _with_spend(rows.until(rows.dates[daily.shape[1] - 1].item()), daily)
    for origin in (*origins(weekly), *origins(weekly, between=True)):
        if origin.row + 2 * TEST_WEEKS <= len(weekly.dates):
            for seed in range(1000 * origin.row, 1000 * origin.row + draws):
                arms = sg.randomize(origin.design(), seed)
                yield faults.Trial(panel, arms, origin.day(0), seed)


def _warns(readout: sg.Readout, code: str, named: tuple[str, ...] = ()) -> bool:
    told = (f.message for f in readout.findings if (f.code, f.level) == (code, "warning"))
    return any(not named or any(name in message for name in named) for message in told)


def _sound(trial: faults.Trial) -> list[sg.Readout]:
    """Above and below break-even, with spend doubled and paused, drawn and chosen."""
    return [
        faults.heavy_up(trial, 2.0).read(),
        faults.go_dark(trial, 0.5).read(),
        faults.heavy_up(trial.chosen(), 2.0).read(),
    ]


def _zeros(trial: faults.Trial) -> tuple[bool, bool]:
    """Whether a week of zeros moves the iROAS by half its margin of error, and is warned of."""
    case, clean = faults.zeros(trial, 10), faults.heavy_up(trial, 0.8).read()
    readout = case.read()
    moves = abs(readout.iroas - clean.iroas) > (clean.high - clean.low) / 4
    return moves, _warns(readout, "outage", case.named)


def run_sound(panels: dict[str, sg.Panel], daily: dict[str, sg.Panel]) -> None:
    def row(name: str, every: list[faults.Trial]) -> list[str]:
        read = [readout for each in every for readout in _sound(each)]
        moves, found = np.transpose([_zeros(each) for each in every])
        return [
            name,
            str(len(read)),
            f"{np.mean([each.went_astray for each in read]):.1%}",
            f"{np.mean([_warns(each, 'outage') for each in read]):.1%}",
            f"{(moves & found).sum()} of {moves.sum()}",
        ]

    named = {name: trials(panel, draws=3) for name, panel in panels.items()}
    named |= {f"{name}, daily": trials(panels[name], rows, draws=3) for name, rows in daily.items()}
    header = ["panel", "sound tests", "verdict withheld", "outage warning", "zeros found"]
    print_table(header, (row(name, list(every)) for name, every in named.items()))


def run_faults(panels: dict[str, sg.Panel]) -> None:
    """Spend is 5% of the response. At 15% the intervals are tighter, around the wrong number."""
    usual, heavy = (
        [trial for panel in panels.values() for trial in trials(panel, scale=scale, draws=draws)]
        for scale, draws in ((1, 3), (3, 1))
    )

    def cell(kind, size: float, every: list[faults.Trial]) -> str:
        found = []
        for case in (kind(trial, size) for trial in every):
            readout = case.read()
            is_wrong = readout.high < 1 if case.truth > 1 else readout.low > 1
            is_named = _warns(readout, faults.KINDS[kind][0])
            found.append((is_named, is_wrong, is_wrong and not readout.went_astray))
        return "{:.0%}, {:.0%}, **{:.0%}**".format(*np.mean(found, axis=0))

    print(f"Of {len(usual) // 3}, {len(usual)} and {len(heavy)} tests, the shares with the fault")
    print("found, with a wrong interval, and with a wrong verdict.\n")
    print_table(
        ["fault", "mild", "severe", "severe, three times the spend"],
        (
            [
                kind.__name__,
                cell(kind, mild, usual[::3]),
                *(cell(kind, severe, e) for e in (usual, heavy)),
            ]
            for kind, (_, mild, severe) in faults.KINDS.items()
        ),
    )
