"""Recast's simulation study of geo tools, written from its description, at 95% confidence."""

import numpy as np

import supergeo_core as sg
from benchmarks.precision.protocol import print_table

_RUNS, _TEST_DAYS, _LIFT = 1000, 15, 0.075
# Geos, days before the test, and how many times its size the treated geo is made.
_SCENARIOS = {
    "base": (21, 90, 1),
    "treated geo five times as large": (21, 90, 5),
    "10 geos": (10, 90, 1),
    "30 days before": (21, 30, 1),
}


def _panel(
    geos: int, before: int, scale: float, rng: np.random.Generator, *, noisier: bool
) -> sg.Panel:
    """The median geo is treated. If `noisier`, its noise follows its size after the scaling."""
    days = np.arange(before + _TEST_DAYS)
    drawn = np.sort(rng.lognormal(np.log(4000) - 0.6**2 / 2, 0.6, geos))
    sizes = drawn * np.where(np.arange(geos) == geos // 2, scale, 1)
    shocks = rng.normal(size=(geos, len(days)))
    for day in days[1:]:
        shocks[:, day] += 0.3 * shocks[:, day - 1]
    basis = sizes if noisier else drawn
    noise = np.exp(0.2 * np.sqrt(basis / basis.mean())[:, None] * shocks)
    response = sizes[:, None] * (1 + 0.001 * days) * rng.uniform(0.9, 1.1, 7)[days % 7] * noise
    return sg.Panel(
        tuple(f"g{row:02d}" for row in range(geos)), np.datetime64("2024-01-01") + days, response
    )


def _rates(geos: int, before: int, scale: float, *, noisier: bool) -> list[str]:
    rng, found = np.random.default_rng(0), []
    for _ in range(_RUNS):
        panel = _panel(geos, before, scale, rng, noisier=noisier)
        start, end = panel.dates[before].item(), panel.end
        config = sg.AnalysisConfig(test_start=start, test_end=end, confidence=0.95)
        lift = sg.analyze(panel, sg.read_assignment([panel.geos[geos // 2]]), config).lift
        # Nothing but the treated total changes with a lift, and it scales the interval's ends.
        found.append((not lift.low <= 0 <= lift.high, (1 + lift.low) * (1 + _LIFT) > 1))
    return [f"{rate:.1%}" for rate in np.mean(found, axis=0)]


def run() -> None:
    rows = [[name, *_rates(*shape, noisier=False)] for name, shape in _SCENARIOS.items()]
    rows.append(["five times as large, and noisier for it", *_rates(21, 90, 5, noisier=True)])
    print_table(["scenario", "false positives", "finds a 7.5% lift"], rows)
