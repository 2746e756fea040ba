"""Tests in time: carry-over, and looking every day."""

import datetime as dt

import numpy as np

import supergeo_core as sg
from benchmarks.precision.protocol import Origin, mean_and_error, origins, print_table

_IROAS, _ASSIGNMENTS = 1.5, 4
# Weeks of spend and rest. A washout follows each period: before the swap, and as a cooldown.
_SCHEDULES = {
    "plain": (None, 0),
    "plain, 2 weeks of cooldown": (None, 2),
    "crossover": (2, 0),
    "crossover, a week's washout and cooldown": (3, 1),
}


def _carry_over(origin: Origin, swap: int | None, rest: int, weekly: float) -> np.ndarray:
    """Each assignment is averaged with its mirror image, which cancels most of the noise."""
    design, found = origin.design(), []
    budget = 0.05 * origin.response(design.geos).sum()
    dates = {"start": origin.day(0), "end": origin.day(4 if swap and rest else 3)}
    crossover = {"swap_date": origin.day(swap), "washout_days": 7 * rest} if swap else {}
    for seed in range(origin.row, origin.row + _ASSIGNMENTS // 2):
        drawn = sg.randomize(design, seed)
        for arms in (
            drawn,
            drawn.model_copy(update={"treated": tuple(not t for t in drawn.treated)}),
        ):
            tested = sg.inject(
                origin.panel,
                arms,
                **dates,
                **crossover,
                iroas=_IROAS,
                budget=budget,
                test_type="holdback",
                carry_over=weekly,
            )
            config = origin.analysis(test_end=dates["end"], cooldown_days=7 * rest, **crossover)
            # What follows the last day read would give a warning that users may not have yet.
            readout = sg.analyze(tested.until(config.last_day), arms, config)
            warned = any(f.code in ("carry_over", "effect_persists") for f in readout.findings)
            found.append(
                (readout.iroas / _IROAS - 1, readout.low <= _IROAS <= readout.high, warned)
            )
    return np.mean(found, axis=0)


def run_carry_over(panels: dict[str, sg.Panel]) -> None:
    # The last origin leaves no weeks for a cooldown.
    every = [origin for panel in panels.values() for origin in origins(panel)[:-1]]
    rates = (0.0, 0.3, 0.7)

    def cell(schedule: tuple[int | None, int], weekly: float) -> str:
        bias, covered, warned = np.mean([_carry_over(o, *schedule, weekly) for o in every], axis=0)
        return f"{bias:+.0%}, {covered:.0%}, {warned:.0%}"

    print_table(
        ["bias, coverage, warned", *(f"carry-over {rate:g}" for rate in rates)],
        (
            [name, *(cell(schedule, rate) for rate in rates)]
            for name, schedule in _SCHEDULES.items()
        ),
    )


def _looks(panel: sg.Panel, origin: Origin, seeds: int) -> np.ndarray:
    start, end = origin.day(0), origin.day(4) - dt.timedelta(days=1)
    config = sg.DesignConfig(pretest_end=start - dt.timedelta(days=1), effort="quick")
    design = origin.design() if panel.period_days == 7 else sg.find_design(panel, config)
    found = []
    for seed in range(1000 * origin.row, 1000 * origin.row + seeds):
        arms = sg.randomize(design, seed)
        tested = sg.inject(panel, arms, start=start, end=end, iroas=1, test_type="holdback")
        plain = sg.AnalysisConfig(test_start=start, test_end=end, draws=499, seed=seed)
        once, looked = (
            sg.analyze(tested, arms, plain.replace(sequential=s)) for s in (False, True)
        )
        # Each point of the cumulative effect is that date's interim readout.
        wrong = [
            any(p.iroas and not p.iroas.low <= 1 <= p.iroas.high for p in each.cumulative)
            for each in (once, looked)
        ]
        found.append((*wrong, (looked.high - looked.low) / (once.high - once.low)))
    return np.mean(found, axis=0)


def run_looks(panels: dict[str, sg.Panel], daily: dict[str, sg.Panel]) -> None:
    def row(name: str) -> list[str]:
        panel = daily.get(name, panels[name])
        plain, looked, width = np.transpose([_looks(panel, o, 20) for o in origins(panels[name])])
        looks = "28 daily" if name in daily else "4 weekly"
        return [name, looks, mean_and_error(plain), mean_and_error(looked), f"{width.mean():.2f}"]

    header = ["panel", "looks", "false verdicts, interim", "sequential", "final width"]
    print_table(header, map(row, panels))
