"""How often 90% intervals from `analyze` hold the truth, for each kind of test."""

import numpy as np

import supergeo_core as sg
from benchmarks.precision.protocol import Origin, mean_and_error, origins, print_table

_ASSIGNMENTS = 25
_CELLS = {"a": 0.2, "b": 0.2, "c": 0.2}
_CELL_IROAS = {"a": 1.0, "b": 3.0, "c": 0.0}


def _seeds(origin: Origin, number: int = _ASSIGNMENTS) -> range:
    return range(1000 * origin.row, 1000 * origin.row + number)


def _covers(readout: sg.Readout, truth: float) -> bool:
    return readout.low <= truth <= readout.high


def _pairs(origin: Origin, *, by_size: bool, crossover: bool) -> float:
    """By size, the iROAS is the paper's 1 + 0.2 x size / mean size."""
    design, covered = origin.design(), []
    sizes = np.abs(origin.response(origin.panel.geos)).sum(axis=1)
    iroas = 1 + 0.2 * by_size * sizes / sizes.mean()
    swap = {"swap_date": origin.day(2)} if crossover else {}
    for seed in _seeds(origin):
        arms = sg.randomize(design, seed)
        tested = sg.inject(
            origin.panel, arms, **origin.dates, **swap, iroas=iroas, budget=0.02 * sizes.sum()
        )
        readout = sg.analyze(tested, arms, origin.analysis(seed=seed, **swap))
        covered.append(_covers(readout, np.average(iroas, weights=sizes)))
    return float(np.mean(covered))


def _share(origin: Origin, share: float) -> tuple[float, float]:
    design, found = origin.design(treated_share=share), []
    for seed in _seeds(origin):
        arms = sg.randomize(design, seed)
        tested = sg.inject(origin.panel, arms, **origin.dates, iroas=1, test_type="holdback")
        readout = sg.analyze(tested, arms, origin.analysis())
        found.append((_covers(readout, 1), np.isinf(readout.high - readout.low)))
    return tuple(np.mean(found, axis=0))


def _cells(origin: Origin) -> tuple[float, float]:
    design, found = origin.design(cells=_CELLS), []
    budget = 0.04 * origin.response(design.geos).sum()
    for seed in _seeds(origin, 10):
        arms, tested = sg.randomize(design, seed), origin.panel
        for cell, iroas in _CELL_IROAS.items():
            tested = sg.inject(
                tested,
                arms,
                **origin.dates,
                iroas=iroas,
                budget=budget,
                cell=cell,
                test_type="holdback",
            )
        for each in sg.analyze(tested, arms, origin.analysis()).comparisons:
            truth = _CELL_IROAS[each.cell] - _CELL_IROAS.get(each.versus, 0.0)
            own = each.effect.per_spend if each.versus == "control" else each.iroas_difference
            found.append((own.low <= truth <= own.high, not own.bounded) if own else (True, True))
    return tuple(np.mean(found, axis=0))


def run(panels: dict[str, sg.Panel]) -> None:
    print_table(
        ["test", "iROAS", *panels],
        (
            [
                "crossover" if crossover else "defaults",
                "by size" if by_size else "common",
                *(
                    mean_and_error(
                        [_pairs(o, by_size=by_size, crossover=crossover) for o in origins(p)]
                    )
                    for p in panels.values()
                ),
            ]
            for crossover in (False, True)
            for by_size in (False, True)
        ),
    )


def run_shares(panels: dict[str, sg.Panel]) -> None:
    def row(name: str, trial) -> list[str]:
        found = np.array([[trial(origin) for origin in origins(p)] for p in panels.values()])
        unbounded = found[..., 1].mean(axis=1)
        return [
            name,
            *map(mean_and_error, found[..., 0]),
            " / ".join(f"{u:.1%}" for u in unbounded),
        ]

    trials = {f"{s:.0%}": lambda origin, s=s: _share(origin, s) for s in (0.1, 0.2, 0.33, 0.8)}
    trials["three cells of 20%"] = _cells
    print_table(["treated", *panels, "unbounded"], (row(*each) for each in trials.items()))
