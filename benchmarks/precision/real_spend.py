"""Uneven usual spend, KPIs of another mix, and signed responses. All spend is synthetic."""

from dataclasses import replace
from functools import cache

import numpy as np

import supergeo_core as sg
from benchmarks.precision.protocol import Origin, mean_and_error, origins, print_table
from benchmarks.precision.scoring import compare, score
from supergeo_core.evaluation.synthetic import uneven_spend

_IROAS, _ASSIGNMENTS = 2.0, 15
_TYPES = ("heavy_up", "go_dark", "holdback")


@cache
def with_spend(panel: sg.Panel) -> sg.Panel:
    response = np.nan_to_num(panel.response)
    spend = uneven_spend(response, 7, np.random.default_rng(0))
    return replace(panel, response=response + _IROAS * spend, spend=spend)


def _tested(origin: Origin, arms: sg.Assignment, kind: str, size: float, iroas: float) -> sg.Panel:
    """`size` is the change in all; a holdback spreads it by response, on top of usual spend."""
    panel = origin.panel
    pattern = np.abs(panel.response) if kind == "holdback" else panel.spend
    cells = np.zeros(pattern.shape)
    treated = np.isin(panel.geos, np.array(arms.geos)[list(arms.treated)])
    cells[treated, origin.row : origin.row + 4] = 1
    change = pattern * cells * size / (pattern * cells).sum() * (-1 if kind == "go_dark" else 1)
    return replace(panel, response=panel.response + iroas * change, spend=panel.spend + change)


def _widths(plain: Origin, kind: str, *, balanced: bool = False) -> np.ndarray:
    """A change of a fifth of usual spend, or a cut of half, beside the same with none usual."""
    origin = Origin(with_spend(plain.panel), plain.row)
    usual = origin.panel.spend[:, origin.row - 13 : origin.row].mean(axis=1)
    covariates = {"spend": dict(zip(origin.panel.geos, usual, strict=True))} if balanced else {}
    design, found = origin.design(covariates=covariates), []
    size = (0.5 if kind == "go_dark" else 0.2) * 4 * usual.sum() / 2
    # Coverage depends on the assignment alone, so each kind of test gets its own seeds.
    first = 1000 * origin.row + _ASSIGNMENTS * _TYPES.index(kind)
    for seed in range(first, first + _ASSIGNMENTS):
        arms = sg.randomize(design, seed)
        tested = _tested(origin, arms, kind, size, _IROAS)
        change = tested.spend - origin.panel.spend
        bare = replace(tested, response=tested.response - _IROAS * origin.panel.spend, spend=change)
        readout = sg.analyze(tested, arms, origin.analysis(seed=seed))
        # The same arms, with the baseline that the response without usual spend gives.
        alone = sg.analyze(
            bare,
            arms.model_copy(update={"design": None, "baseline": None}),
            origin.analysis(seed=seed),
        )
        covered = readout.low <= _IROAS <= readout.high
        found.append((readout.high - readout.low, alone.high - alone.low, covered))
    return np.array(found)


def _power(plain: Origin, kind: str) -> float:
    """The plan's own budget for the iROAS, or what a cut of half is planned to detect."""
    origin = Origin(with_spend(plain.panel), plain.row)
    design = origin.design()
    config = sg.PlanConfig(test_type=kind, target_iroas=_IROAS)
    if kind == "go_dark":
        half = origin.panel.spend[:, origin.row - 4 : origin.row].sum() / 4
        config = sg.PlanConfig(test_type=kind, budget=half)
    plan = sg.plan(origin.panel, design, config)
    iroas, found = plan.detectable_iroas if kind == "go_dark" else _IROAS, []
    for seed in range(1000 * origin.row, 1000 * origin.row + _ASSIGNMENTS):
        arms = sg.randomize(design, seed)
        tested = _tested(origin, arms, kind, plan.budget, iroas)
        found.append(sg.analyze(tested, arms, origin.analysis(seed=seed)).low > 0)
    return float(np.mean(found))


def run(panels: dict[str, sg.Panel]) -> None:
    def row(name: str, kind: str) -> list[str]:
        found = np.array([_widths(origin, kind) for origin in origins(panels[name])])
        ratio = np.median(found[..., 0] / found[..., 1])
        unbounded = np.isinf(found[..., 0]).mean()
        return [
            name,
            kind,
            f"{ratio:.2f}",
            f"{unbounded:.1%}",
            mean_and_error(found[..., 2].mean(axis=1)),
        ]

    header = ["panel", "test", "median width / no usual spend", "unbounded", "90% covers"]
    print_table(header, (row(name, kind) for name in panels for kind in _TYPES))


def run_balance(panels: dict[str, sg.Panel]) -> None:
    def ratio(panel: sg.Panel) -> str:
        own, other = (
            np.array([np.median(_widths(o, "heavy_up", balanced=b)[:, 0]) for o in origins(panel)])
            for b in (True, False)
        )
        return f"{np.exp(np.log(own / other).mean()):.2f}"

    print_table(["width", *panels], [["spend balanced / not", *map(ratio, panels.values())]])


def run_power(panels: dict[str, sg.Panel]) -> None:
    print_table(
        ["found at 80% power", *panels],
        (
            [
                kind,
                *(
                    mean_and_error([_power(o, kind) for o in origins(p)], ".0%")
                    for p in panels.values()
                ),
            ]
            for kind in _TYPES
        ),
    )


def _kpi(origin: Origin) -> np.ndarray:
    """Errors of a KPI whose mix varies by geo, and of the same values as the response."""
    panel = origin.panel
    values = _other_mix(panel).response
    found = []
    for seed in range(1000 * origin.row, 1000 * origin.row + _ASSIGNMENTS):
        arms = sg.randomize(origin.design(), seed)
        beside = sg.analyze(replace(panel, kpis={"kpi": values}), arms, origin.analysis())
        own = Origin(_other_mix(panel), origin.row)
        alone = sg.analyze(own.panel, sg.randomize(own.design(), seed), origin.analysis())
        same = arms.model_copy(update={"design": None, "baseline": None})
        lifts = (
            beside.kpis["kpi"].lift,
            sg.analyze(own.panel, same, origin.analysis()).lift,
            alone.lift,
        )
        found.append([abs(each.estimate) / origin.noise for each in lifts])
    return np.mean(found, axis=0)


@cache
def _other_mix(panel: sg.Panel) -> sg.Panel:
    rng = np.random.default_rng(1)
    mix = rng.lognormal(sigma=0.5, size=(len(panel.geos), 1))
    return replace(
        panel, response=panel.response * mix * rng.lognormal(0, 0.02, panel.response.shape)
    )


@cache
def _signed(panel: sg.Panel) -> sg.Panel:
    """Profit: each geo has its own margin, which is negative in about a fifth of them."""
    margin = np.random.default_rng(2).normal(0.2, 0.24, size=(len(panel.geos), 1))
    return replace(panel, response=panel.response * margin)


def run_measures(panels: dict[str, sg.Panel]) -> None:
    errors = np.array([np.mean([_kpi(o) for o in origins(p)], axis=0) for p in panels.values()])
    print_table(
        ["a KPI's error against", *panels],
        [
            [name, *(f"{each:.2f}" for each in errors[:, 0] / errors[:, column])]
            for column, name in ((1, "the response, same arms"), (2, "the response, own design"))
        ],
    )

    def defaults(origin: Origin):
        design = origin.design()
        return score(origin, design, adjusted=design.baseline is not None)

    signed = compare([_signed(panel) for panel in panels.values()], defaults)
    print_table(["response", *panels, "error", "budget", "most unbounded"], [["signed", *signed]])
