"""Effects that last and travel, on real panels. All spend and effects are synthetic."""

import datetime as dt
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd

import supergeo_core as sg
from benchmarks.precision.protocol import Origin, design_of, geometric_mean, origins, print_table
from supergeo_core.assignment import Randomization
from supergeo_core.evaluation.synthetic import uneven_spend
from supergeo_core.experiment import Exposure, without_drift
from supergeo_core.planning.power_analysis.simulator import DRAWS, Simulator
from supergeo_core.readout import main_effect
from supergeo_core.readout.inputs.baselines import dates_to_weigh, make_baselines
from supergeo_core.readout.inputs.period import take_period

IROAS, _DRAWS = 2.0, 20
_KINDS = {
    "plain": {},
    "crossover": {"swap": 2},
    "a fifth treated": {"share": 0.2},
}


@dataclass(frozen=True)
class Case:
    """A test of four weeks: what is true, what the readout is told, and how it is designed."""

    half_life: float = 0.0
    declared: float | tuple[float, float] | None = None
    swap: int | None = None
    cooldown: int = 0
    share: float = 0.5
    flows: sg.Flows | None = None
    told_flows: sg.Flows | None = None
    zones: int | str = "none"

    def config(self, origin: Origin, **more) -> sg.AnalysisConfig:
        return origin.analysis(
            test_end=origin.day(4) - dt.timedelta(days=1),
            swap_date=self.swap and origin.day(self.swap),
            cooldown_days=self.cooldown,
            half_life_days=self.declared,
            **more,
        )

    def design(self, origin: Origin, panel: sg.Panel, **more) -> sg.Design:
        settings = {"treated_share": self.share, "flows": self.told_flows, "zones": self.zones}
        end = origin.day(0) - dt.timedelta(days=1)
        return design_of(
            panel,
            sg.DesignConfig(pretest_end=end, effort="quick", **settings, **more).model_dump_json(),
        )


def with_room(panel: sg.Panel) -> list[Origin]:
    """The last origin leaves no weeks for a cooldown."""
    return origins(panel)[:-1]


@cache
def _with_spend(panel: sg.Panel, case: Case) -> sg.Panel:
    """Uneven usual spend, whose return lasts and travels as the test's does."""
    response = np.nan_to_num(panel.response)
    spend = uneven_spend(response, panel.period_days, np.random.default_rng(0))
    spill = case.flows.among(panel.geos) if case.flows else None
    usual = spend.mean(axis=1, keepdims=True)
    exposure = Exposure(panel.period_days, case.half_life, spill)
    returned = exposure.over_geos(usual) + exposure.of(spend - usual)
    return replace(panel, response=response + IROAS * returned, spend=spend)


@cache
def _needed(origin: Origin, panel: sg.Panel, case: Case) -> np.ndarray:
    """The effect that each of 100 tests would just find, over the window's noise."""
    arms = sg.randomize(_plain_design(origin, panel), origin.row)
    period = take_period(panel, sg.Experiment.of(arms, case.config(origin)))
    baselines, exposure = make_baselines(period), period.exposure
    shares, dates = baselines.shares["response"], dates_to_weigh(period, baselines)
    contrast = Randomization.of(arms).contrast(
        sizes=shares, draws=DRAWS, seed=origin.row, always_sample=True
    )
    rows, response = period.timeline.rows, period.values["response"]
    weights = exposure.weights(dates)
    response = without_drift(response, dates.drift(shares) if exposure.is_weighted else None)
    spent = rows.spending * [~rows.swapped, rows.swapped] / rows.spending.sum()
    first, second = exposure.at(case.half_life).over_time(spent) @ weights
    simulator = Simulator(contrast, shares, np.abs(shares), 0.9)
    return -simulator.lows(response @ weights, first, second) / _scale(origin)


@cache
def _plain_design(origin: Origin, panel: sg.Panel) -> sg.Design:
    return Case().design(origin, panel)


def _scale(origin: Origin) -> float:
    return origin.noise * origin.response(origin.panel.geos).sum()


def _budget(sample: list[Origin], panel: sg.Panel, case: Case) -> float:
    needed = [_needed(origin, panel, case) for origin in sample]
    return float(np.quantile(needed, 0.8, method="higher"))


def decisive_budget(origin: Origin) -> float:
    """Its effect is twice what a plain test with an instant, local one finds 80% of the time."""
    return 2 * _budget(with_room(origin.panel), origin.panel, Case()) * _scale(origin) / IROAS


def _ran(market: sg.Panel, test: sg.Experiment, **truth) -> sg.Panel:
    """The budget is spread by usual spend, or by size where the treated geos have none."""
    try:
        return sg.inject(market, test, iroas=IROAS, **truth)
    except sg.SupergeoError:
        bare = replace(market, spend=None)
        new = sg.inject(bare, test, iroas=IROAS, test_type="holdback", **truth)
        return replace(new, spend=new.spend + market.spend)


def trials(
    weekly: sg.Panel, panel: sg.Panel, case: Case, others: list[dict], draws: int = _DRAWS
) -> list:
    """For each of the `others` settings, a row per test: its relative error, and if it covers."""
    market, found = _with_spend(panel, case), []
    for origin in with_room(weekly):
        design = case.design(origin, market)
        budget = decisive_budget(origin)
        for seed in range(1000 * origin.row, 1000 * origin.row + draws):
            experiment = sg.Experiment.of(
                sg.randomize(design, seed), case.config(origin, seed=seed)
            )
            truth = {"half_life_days": case.half_life, "flows": case.flows}
            tested = _ran(market, experiment, budget=budget, **truth)
            read = (main_effect(tested, experiment.with_settings(**each)) for each in others)
            found.append([score(each.per_spend) for each in read])
    return list(np.swapaxes(found, 0, 1))


def score(iroas) -> tuple[float, bool, float]:
    return iroas.estimate / IROAS - 1, iroas.low <= IROAS <= iroas.high, iroas.high - iroas.low


def _cell(found: np.ndarray) -> str:
    return f"{found[:, 0].mean():+.1%}, {found[:, 1].mean():.1%}"


def _data(panels: dict[str, sg.Panel], daily: dict[str, sg.Panel]) -> dict[str, tuple]:
    weekly = {name: (panel, panel) for name, panel in panels.items()}
    return weekly | {f"{name}, daily": (panels[name], panel) for name, panel in daily.items()}


def run_half_lives(panels: dict[str, sg.Panel], daily: dict[str, sg.Panel]) -> None:
    """Bias and coverage with the true half-life declared, a wrong one, a range and none."""
    data, declared, wrong = _data(panels, daily), [], []
    for kind, settings in _KINDS.items():
        for days in (3, 7):
            case = Case(days, **settings)
            # The one daily panel gets as many tests as the four weekly ones together.
            found = [
                trials(*each, case, [{"half_life_days": days}], _DRAWS * (1 if n in panels else 4))[
                    0
                ]
                for n, each in data.items()
            ]
            weekly = np.concatenate(found[: len(panels)])
            declared.append([kind, str(days), _cell(weekly), *map(_cell, found)])
            told = [{"half_life_days": each} for each in (days, None, days / 2, 2 * days, (1, 10))]
            others = np.hstack([trials(each, each, case, told, 4) for each in panels.values()])
            width = np.median(others[4][:, 2] / others[0][:, 2])
            wrong.append([kind, str(days), *map(_cell, others[1:]), f"{width:.2f}"])
    print_table(["bias, coverage", "half-life", "all weekly", *data], declared)
    header = ["none declared", "half of it", "twice it", "1 to 10 days", "that range's width"]
    print_table(["bias, coverage", "half-life", *header], wrong)


def _warned(origin: Origin, case: Case) -> Iterator[list[bool]]:
    market = _with_spend(origin.panel, case)
    design = case.design(origin, market)
    for seed in range(1000 * origin.row, 1000 * origin.row + 3):
        experiment = sg.Experiment.of(sg.randomize(design, seed), case.config(origin, seed=seed))
        truth = {"budget": decisive_budget(origin), "half_life_days": case.half_life}
        readout = sg.analyze(_ran(market, experiment, **truth), experiment)
        codes = {each.code for each in readout.findings if each.level == "warning"}
        yield ["half_life_rejected" in codes, "projection_missed" in codes, readout.went_astray]


def run_checks(panels: dict[str, sg.Panel]) -> None:
    """How often the readout objects to a declared half-life that is right, and to a wrong one."""
    sample, rows = [origin for panel in panels.values() for origin in with_room(panel)], []
    for true, declared, cooldown in ((3, 3, 0), (3, 3, 14), (7, 1, 14)):
        found = [row for o in sample for row in _warned(o, Case(true, declared, cooldown=cooldown))]
        shares = (f"{each:.1%}" for each in np.mean(found, axis=0))
        rows.append([*map(str, (true, declared, cooldown)), *shares])
    header = ["half-life rejected", "projection missed", "verdict withheld"]
    print_table(["half-life", "declared", "cooldown", *header], rows)


def run_budgets(panels: dict[str, sg.Panel], daily: dict[str, sg.Panel]) -> None:
    """Against a plain test with no carry-over."""
    data = _data(panels, daily)
    samples = {
        "11 origins": with_room,
        "the 11 between": lambda panel: origins(panel, between=True),
        "every third week": lambda p: [Origin(p, row) for row in range(30, len(p.dates) - 5, 3)],
    }
    schedules = {"plain": {}, "2 weeks of cooldown": {"cooldown": 14}, "crossover": {"swap": 2}}

    def ratios(case: Case, sample: Callable, panels: Iterable[tuple]) -> list[float]:
        return [
            _budget(sample(weekly), panel, case) / _budget(sample(weekly), panel, Case())
            for weekly, panel in panels
        ]

    def row(name: str, days: float, declared: float | None) -> list[str]:
        case, weekly = Case(days, declared, **schedules[name]), list(data.values())[: len(panels)]
        overall = (geometric_mean(ratios(case, each, weekly)) for each in samples.values())
        by_panel = ratios(case, with_room, data.values())
        told = "none" if declared is None else f"{days:g}"
        return [name, told, *(f"{each:.3f}" for each in overall), *(f"{e:.2f}" for e in by_panel)]

    rows = [row("2 weeks of cooldown", 0, None)]
    rows += [row(name, days, days) for name in schedules for days in (0, 1, 3, 7)]
    print_table(["budget", "half-life", *samples, *data], rows)


def iowa(geography: Path) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Its counties' commuting flows, and their coordinates and populations."""
    counties = pd.read_csv(geography / "us_counties.csv", dtype={"fips": str})
    counties = counties[counties.state == "IA"].set_index("fips").rename(columns={"name": "geo"})
    flows = pd.read_csv(geography / "commuting_us_county.csv", dtype=str)
    flows = pd.DataFrame(
        {
            "origin": flows.home_fips.map(counties.geo),
            "destination": flows.work_fips.map(counties.geo),
            "weight": flows.workers.astype(float),
        }
    )
    return flows.dropna(), counties.drop(columns="state").reset_index(drop=True)


def with_leak(flows: pd.DataFrame, multiple: float) -> sg.Flows:
    share = flows.weight / flows.groupby("origin").weight.transform("sum")
    is_own = flows.origin == flows.destination
    return sg.read_flows(flows.assign(weight=(multiple * share + is_own * (1 - multiple)).clip(0)))


def run_flows(panel: sg.Panel, geography: Path) -> None:
    """Iowa's counties, where the effect follows commuters."""
    commuting, counties = iowa(geography)
    true, half = with_leak(commuting, 1), with_leak(commuting, 0.5)
    sizes = np.nansum(panel.response, axis=1)
    leak = true.among(panel.geos).leak @ sizes / sizes.sum()
    told = {
        "true flows": true,
        "no flows": with_leak(commuting, 0),
        "half the leak": half,
        "1.5 times the leak": with_leak(commuting, 1.5),
        f"by distance, {leak:.0%}": sg.flows_by_distance(counties, leak),
    }
    designs = {
        "99 counties": Case(flows=true, told_flows=true),
        "auto, on the true flows": Case(flows=true, told_flows=true, zones="auto"),
        "auto, on half the leak": Case(flows=true, told_flows=half, zones="auto"),
    }
    rows, base = [], None
    for name, case in designs.items():
        found = trials(panel, panel, case, [{"flows": each} for each in told.values()], 5 * _DRAWS)
        errors = [np.sqrt(np.mean(each[:, 0] ** 2)) for each in found]
        base = base or errors[0]
        zones = [len({*case.design(o, panel).zones.values()}) or 99 for o in with_room(panel)]
        cells = (f"{_cell(f)}, {e / base:.2f}" for f, e in zip(found, errors, strict=True))
        rows.append([name, f"{min(zones)} to {max(zones)}", *cells])
    print_table(["bias, coverage, error", "zones", *told], rows)


def _power(origin: Origin, case: Case) -> float:
    market = _with_spend(origin.panel, case)
    design = case.design(origin, market)
    config = sg.PlanConfig(
        target_iroas=IROAS,
        half_life_days=case.declared,
        cooldown_days=case.cooldown,
        crossover=bool(case.swap),
    )
    budget, found = sg.plan(market, design, config).budget, []
    for seed in range(1000 * origin.row, 1000 * origin.row + _DRAWS):
        experiment = sg.Experiment.of(sg.randomize(design, seed), case.config(origin, seed=seed))
        tested = sg.inject(
            market, experiment, iroas=IROAS, budget=budget, half_life_days=case.half_life
        )
        found.append(main_effect(tested, experiment).per_spend.low > 0)
    return float(np.mean(found))


def run_power(panels: dict[str, sg.Panel], geography: Path) -> None:
    """How often a plan for 80% power finds the iROAS that it was made for."""
    cases = {
        "half-life 3": Case(3, 3),
        "half-life 7, 2 weeks of cooldown": Case(7, 7, cooldown=14),
        "half-life 3, crossover": Case(3, 3, swap=2),
        "half-life 3 in 1 to 10, 2 weeks of cooldown": Case(3, (1, 10), cooldown=14),
    }

    def power(panel: sg.Panel, case: Case) -> list[float]:
        return [_power(origin, case) for origin in with_room(panel)]

    rows = []
    for name, case in cases.items():
        found = [power(panel, case) for panel in panels.values()]
        rows.append([name, *(f"{np.mean(each):.0%}" for each in (found, *found))])
    print_table(["power", "all", *panels], rows)
    if counties := panels.get("iowa_counties"):
        flows = with_leak(iowa(geography)[0], 1)
        both = Case(3, 3, cooldown=14, flows=flows, told_flows=flows, zones="auto")
        cases = {
            "flows, counties": Case(flows=flows, told_flows=flows),
            "flows, zones": Case(flows=flows, told_flows=flows, zones="auto"),
            "flows, zones, half-life 3, 2 weeks of cooldown": both,
        }
        rows = [[name, f"{np.mean(power(counties, case)):.0%}"] for name, case in cases.items()]
        print_table(["power", "iowa_counties"], rows)
