"""Many tests on real panels: in a row, at once, by region, watched and pooled.

All spend and effects are synthetic.
"""

import datetime as dt
from collections.abc import Iterator
from dataclasses import replace
from functools import cache

import numpy as np

import supergeo_core as sg
from benchmarks.precision.exposure import IROAS, decisive_budget, score
from benchmarks.precision.protocol import Origin, origins, print_table
from supergeo_core.evaluation.synthetic import uneven_spend
from supergeo_core.experiment import SpendPlan
from supergeo_core.readout import main_effect
from supergeo_core.readout.result import headline_fields

_DRAWS, _DAY = 12, dt.timedelta(days=1)
_RETURNS = {"search": IROAS, "video": 3.0}


@cache
def with_channels(panel: sg.Panel) -> sg.Panel:
    """Two channels of uneven spend, and what they return."""
    response = np.nan_to_num(panel.response)
    rng = np.random.default_rng(0)
    channels = {name: uneven_spend(response, panel.period_days, rng) for name in _RETURNS}
    if panel.period_days == 1:
        # Real daily spend is far less steady than a weekly budget.
        channels = {n: v * rng.lognormal(sigma=0.15, size=v.shape) for n, v in channels.items()}
    returned = sum(_RETURNS[name] * spend for name, spend in channels.items())
    spend = sum(channels.values())
    return replace(panel, response=response + returned, spend=spend, channels=channels)


def _design(panel: sg.Panel, origin: Origin, **settings) -> sg.Design:
    end = origin.day(0) - _DAY
    return sg.find_design(panel, sg.DesignConfig(pretest_end=end, effort="quick", **settings))


def _test(design: sg.Design, origin: Origin, seed: int, channel: str = "search", **more):
    config = origin.analysis(test_end=origin.day(4) - _DAY, channel=channel, seed=seed, **more)
    return sg.Experiment.of(sg.randomize(design, seed), config)


def _run(panel: sg.Panel, test: sg.Experiment, origin: Origin, iroas=None, times=1.0) -> sg.Panel:
    iroas = _RETURNS[test.config.channel] if iroas is None else iroas
    return sg.inject(panel, test, iroas=iroas, budget=times * decisive_budget(origin))


def _seeds(origin: Origin, study: int, draws: int = _DRAWS) -> range:
    return range(first := 100_000 * study + 100 * origin.row, first + draws)


def _summary(found: np.ndarray, alone: np.ndarray) -> str:
    """The median width over that of the test alone, and the coverage."""
    return f"{np.median(found[:, 2] / alone[:, 2]):.2f}, {found[:, 1].mean():.1%}"


def _in_a_row(origin: Origin) -> Iterator[list]:
    """The second test is designed and read after a first, which spent three times as much."""
    market, before = with_channels(origin.panel), Origin(origin.panel, origin.row - 4)
    earlier = _test(_design(market, before), before, before.row)
    history = _run(market, earlier, before, times=3)
    last = origin.day(0) - _DAY
    cleaned = sg.without_tests(history, [earlier], until=last)
    designs = [_design(each, origin) for each in (market, cleaned, history)]
    for seed in _seeds(origin, 1):
        alone, after, unaware = (_test(each, origin, seed) for each in designs)
        both = sg.without_tests(_added(history, market, after, origin), [earlier], until=last)
        yield [
            score(main_effect(_run(market, alone, origin), alone).per_spend),
            score(main_effect(both, after).per_spend),
            score(main_effect(_added(history, market, unaware, origin), unaware).per_spend),
        ]


def _added(history: sg.Panel, market: sg.Panel, test: sg.Experiment, origin: Origin) -> sg.Panel:
    ran = _run(market, test, origin)
    changed = history.spending(ran.spend - market.spend, [test.config.channel])
    return replace(changed, response=history.response + ran.response - market.response)


def _at_once(origin: Origin) -> Iterator[list]:
    """A video test with three times the effect, and a search test that is balanced on it."""
    market = with_channels(origin.panel)
    plain = _design(market, origin)
    for number, seed in enumerate(_seeds(origin, 2)):
        if number % 3 == 0:
            video = _test(plain, origin, seed + 50, "video")
            treated = np.array(video.assignment.geos)[list(video.assignment.treated)]
            balanced = _design(market, origin, balance_on={"video": treated})
            first = _run(market, video, origin, times=2)
        alone, search = (_test(each, origin, seed) for each in (plain, balanced))
        both = _run(first, search, origin)
        unaware = replace(both, spend=both.channels["search"], channels={})
        # The video test is scored against a search test that was drawn apart from it.
        other = _test(plain, origin, seed + 25, "video")
        with_other = _run(market, other, origin, IROAS)
        yield [
            score(main_effect(_run(market, alone, origin), alone).per_spend),
            score(main_effect(both, search).per_spend),
            score(main_effect(unaware, search).per_spend),
            score(main_effect(with_other, other).per_spend),
            score(main_effect(_run(with_other, search, origin, times=3), other).per_spend),
        ]


def run_neighbours(panels: dict[str, sg.Panel]) -> None:
    def row(name: str, sample: list[Origin]) -> list[str]:
        after, beside = (
            np.swapaxes([row for origin in sample for row in study(origin)], 0, 1)
            for study in (_in_a_row, _at_once)
        )
        pairs = [(after[1], after[0]), (after[2], after[0]), (beside[1], beside[0])]
        pairs += [(beside[4], beside[3]), (beside[2], beside[0])]
        every.append(pairs)
        return [name, *(_summary(*each) for each in pairs)]

    every: list = []
    rows = [row(name, origins(panel)[1:]) for name, panel in panels.items()]
    rows.append(
        ["all", *(_summary(*np.concatenate(each, axis=1)) for each in zip(*every, strict=True))]
    )
    header = ["after another", "if left in", "the later of two", "the earlier", "if not adjusted"]
    print_table(["width, coverage", *header], rows)


def _regions(origin: Origin) -> Iterator[list]:
    market = with_channels(origin.panel)
    design, region = _design(market, origin), np.arange(len(market.geos)) % 3
    regions = dict(zip(market.geos, map(str, region), strict=True))
    for seed in _seeds(origin, 3, 6):
        test, found = _test(design, origin, seed, regions=regions), []
        for truth in (np.full(3, IROAS), IROAS * np.array([0.25, 1, 2])):
            tested = _run(market, test, origin, truth[region], 2).until(test.config.test_end)
            readout = sg.analyze(tested, test)
            each = [(own.per_spend, truth[int(name)]) for name, own in readout.regions.items()]
            found += [
                np.mean([i.low <= t <= i.high for i, t in each]),
                readout.regions_p_value <= 0.1,
            ]
        yield found


def run_regions(panels: dict[str, sg.Panel]) -> None:
    found = {
        name: np.mean([row for origin in origins(panel) for row in _regions(origin)], axis=0)
        for name, panel in panels.items()
    }
    found["all"] = np.mean([*found.values()], axis=0)
    header = ["one iROAS: covers", "said to differ", "0.5, 2 and 4: covers", "said to differ"]
    print_table(["panel", *header], ([n, *(f"{v:.1%}" for v in e)] for n, e in found.items()))


def _planned(market: sg.Panel, design: sg.Design, origin: Origin, seed: int, kind: str):
    """Spend doubled or paused, as a plan would state it."""
    test = _test(design, origin, seed, test_type=kind)
    days, sign = test.schedule.treated_days(test.assignment), test.config.intervention().sign
    first = np.searchsorted(market.dates, np.datetime64(origin.day(0)))
    recent = market.channels["search"][:, first - 28 // market.period_days : first].sum(axis=1)
    usual = {
        geo: round(v / 28, 2) for geo, v in zip(market.geos, recent, strict=True) if geo in days
    }
    plan = SpendPlan.even({geo: sign * 28 * v for geo, v in usual.items()}, days, usual)
    return test.model_copy(update={"spend_plan": plan})


def _watched(market: sg.Panel, origin: Origin) -> Iterator[list]:
    design, step = _design(market, origin), market.period_days

    def flags(panel: sg.Panel, test: sg.Experiment, days: int) -> set[str]:
        known = panel.until(origin.day(0) + _DAY * (days - step))
        return {each.code for each in sg.monitor(known, test).warnings}

    for seed in _seeds(origin, 4, 4):
        test = _planned(market, design, origin, seed, ("heavy_up", "go_dark")[seed % 2])
        arms = test.assignment
        mirror = sg.Assignment(geos=arms.geos, treated=[not each for each in arms.treated])
        ran, swapped = (
            sg.inject(market, each, iroas=IROAS)
            for each in (test, sg.Experiment.of(mirror, test.config))
        )
        ever = set().union(*(flags(ran, test, days) for days in range(step, 29, step)))
        yield [
            bool(ever),
            bool(ever - {"outage"}),
            "arms_swapped" in flags(swapped, test, max(3, step)),
            "not_started" in flags(market, test, max(3, step)),
            bool(flags(swapped, test, max(3, step))) and bool(flags(market, test, max(3, step))),
        ]


def run_monitoring(panels: dict[str, sg.Panel], daily: dict[str, sg.Panel]) -> None:
    def row(name: str, weekly: sg.Panel, panel: sg.Panel) -> list[str]:
        sample = [*origins(weekly), *origins(weekly, between=True)]
        found = [row for origin in sample for row in _watched(with_channels(panel), origin)]
        return [name, str(len(found)), *(f"{each:.1%}" for each in np.mean(found, axis=0))]

    data = {f"{name}, daily": (panels[name], panel) for name, panel in daily.items()}
    data |= {name: (panel, panel) for name, panel in panels.items()}
    header = [
        "clean, ever flagged",
        "for its spend",
        "swap named",
        "no start named",
        "both flagged",
    ]
    print_table(["panel", "tests", *header], (row(name, *each) for name, each in data.items()))


def _shifted(readout: sg.Readout, shift: float) -> sg.Readout:
    """Had the true iROAS been higher by this, the estimate and its interval would be too."""
    effect = readout.estimates[readout.estimator]
    effect = effect.model_copy(update={"per_spend": effect.per_spend.mapped(lambda v: v + shift)})
    update = {"estimates": {readout.estimator: effect}, **headline_fields(effect)}
    return readout.model_copy(update=update)


def run_pooling(panels: dict[str, sg.Panel]) -> None:
    """Each test has its own true iROAS, around a mean that the pooled interval should hold."""
    rng, rows = np.random.default_rng(0), []
    for name, panel in panels.items():
        market, readouts = with_channels(panel), []
        for origin in origins(panel):
            design = _design(market, origin)
            for seed in _seeds(origin, 5, 6):
                test = _test(design, origin, seed)
                tested = _run(market, test, origin, times=rng.choice([1, 3]))
                readouts.append(sg.analyze(tested.until(test.config.test_end), test))

        def covered(tests: int, readouts: list = readouts) -> str:
            held = []
            for _ in range(1000):
                # Tests at neighbouring origins.
                first = rng.integers(12 - tests + 1)
                chosen = [readouts[6 * (first + k) + rng.integers(6)] for k in range(tests)]
                chosen = [_shifted(each, IROAS * rng.normal(0, 0.2)) for each in chosen]
                held += [e.iroas.low <= IROAS <= e.iroas.high for e in sg.pool(chosen).estimates]
            return f"{np.mean(held):.0%}"

        rows.append([name, *map(covered, (1, 2, 4, 8))])
    print_table(["pooled interval covers", "1 test", "2", "4", "8"], rows)
