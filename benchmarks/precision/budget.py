"""Error and budget against the paper's method, for each kind of test."""

import supergeo_core as sg
from benchmarks.precision.protocol import print_table
from benchmarks.precision.scoring import Method, compare, score


def _keeping(share: float) -> Method:
    return lambda origin: score(origin, origin.design().model_copy(update={"balance_share": share}))


KINDS: dict[str, Method] = {
    "defaults": lambda origin: score(origin, origin.design()),
    "the paper's pairs, adjusted": lambda origin: score(origin, origin.design(objective="total")),
    "defaults, read from a plain table": lambda origin: score(
        origin, origin.design().model_copy(update={"balance_share": 1.0}), adjusted=False
    ),
    "no rerandomization": _keeping(1.0),
    "best 2% of assignments": _keeping(0.02),
    "start three weeks late": lambda origin: score(origin, origin.design(weeks_before=3)),
    "the same, frozen baseline": lambda origin: score(
        origin, origin.design(weeks_before=3), baseline="frozen"
    ),
    "crossover": lambda origin: score(origin, origin.design(), crossover=True),
}
SHARES: dict[str, Method] = {
    "a third treated": lambda origin: score(origin, origin.design(treated_share=0.33)),
    "a fifth treated": lambda origin: score(origin, origin.design(treated_share=0.2)),
    "a tenth treated": lambda origin: score(origin, origin.design(treated_share=0.1)),
}


def run(panels: dict[str, sg.Panel]) -> None:
    rows = [[name, *compare(list(panels.values()), each)] for name, each in KINDS.items()]
    second = compare(list(panels.values()), KINDS["defaults"], between=True)
    _print(panels, [*rows, ["defaults, at 11 other origins", *second]])


def run_shares(panels: dict[str, sg.Panel]) -> None:
    _print(panels, ([name, *compare(list(panels.values()), each)] for name, each in SHARES.items()))


def _print(panels: dict[str, sg.Panel], rows) -> None:
    print_table(["method", *panels, "error", "budget", "most unbounded"], rows)
