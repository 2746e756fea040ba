"""How often a readout's outage warning fires on untouched data, and whether it finds zeros."""

import datetime as dt
from dataclasses import replace

import numpy as np

import supergeo_core as sg
from benchmarks.precision.protocol import print_table
from supergeo_core.readout.checks.robustness import outages_in
from supergeo_core.readout.inputs.period import take_period


def _outages(panel: sg.Panel, first: int) -> list:
    geos = len(panel.geos) // 2 * 2
    arms = sg.Assignment(
        geos=panel.geos[:geos],
        pair=tuple(row // 2 for row in range(geos)),
        treated=tuple(row % 2 == 0 for row in range(geos)),
    )
    start = panel.dates[first].item()
    config = sg.AnalysisConfig(test_start=start, test_end=start + dt.timedelta(days=27))
    return [
        each
        for each in outages_in(take_period(panel, sg.Experiment.of(arms, config)))
        if each.matters
    ]


def run(panels: dict[str, sg.Panel]) -> None:
    rows, rng = [], np.random.default_rng(0)
    for name, panel in panels.items():
        panel, week = replace(panel, absent="zero"), 7 // panel.period_days
        windows = range(13 * week, len(panel.dates) - 4 * week + 1, 4 * week)
        fired, found, tried = 0, 0, 0
        for first in windows:
            if outages := _outages(panel, first):
                fired += 1
                print(f"- {name}: {'; '.join(map(str, outages[:3]))}{' ...' * (len(outages) > 3)}")
            recent = np.nansum(panel.response[:-1, first - 13 * week : first], axis=1)
            for row in np.argsort(np.abs(recent / recent.sum() - 0.01))[:3]:
                response, begin = panel.response.copy(), first + rng.integers(3 * week + 1)
                response[row, begin : begin + week] = 0
                zeros = _outages(replace(panel, response=response), first)
                found += any(each.geo == panel.geos[row] for each in zeros)
                tried += 1
        rows.append([name, f"{fired} of {len(windows)}", f"{found} of {tried}"])
    print()
    print_table(["panel", "windows with a warning", "weeks of zeros found"], rows)
