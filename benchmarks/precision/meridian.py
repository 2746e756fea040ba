"""python -m benchmarks.precision.meridian DATA_FOLDER PYTHON

Meridian GeoX beside the defaults on the daily panel, with a fifth and with half treated. PYTHON is
the interpreter of a separate environment with meridian-geox installed.
"""

import datetime as dt
import json
import subprocess
import sys
import time
import warnings
from pathlib import Path

import numpy as np

import supergeo_core as sg
from benchmarks.precision.protocol import PANELS, Origin, origins, print_table, weekly_panel

# As many tests per origin as Meridian GeoX gives designs.
_TESTS = 10


def ours(daily: sg.Panel, origin: Origin, share: float) -> dict[str, float]:
    start, day = origin.day(0), dt.timedelta(days=1)
    config = sg.DesignConfig(pretest_end=start - day, effort="quick", treated_share=share)
    began = time.process_time()
    design = sg.find_design(daily, config)
    seconds = time.process_time() - began
    analysis, found = origin.analysis(test_end=origin.day(4) - day), []
    for seed in range(1000 * origin.row, 1000 * origin.row + _TESTS):
        arms = sg.randomize(design, seed)
        sizes = origin.response(arms.geos).sum(axis=1)
        treated = sizes[list(arms.treated)].sum()
        error = sg.analyze(daily, arms, analysis).incremental.estimate
        found.append((abs(error) / treated, treated / sizes.sum()))
    error, drawn = np.mean(found, axis=0)
    return {"error": error, "share": drawn, "seconds": seconds}


def theirs(python: str, path: Path, every: list[Origin], share: float) -> list[dict[str, float]]:
    # -P keeps this folder's coverage.py from standing in for the package of that name.
    command = [python, "-P", Path(__file__).with_name("meridian_side.py"), path]
    # Its cap must be below a half.
    command += [str(min(share, 0.49)), *(str(origin.day(0)) for origin in every)]
    output = subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout
    return json.loads(output.splitlines()[-1])


def rows(python: str, path: Path, share: float) -> list[list[str]]:
    daily, every = sg.read_panel(path), origins(weekly_panel(path))
    found = {
        "Meridian GeoX": theirs(python, path, every, share),
        "Supergeo": [ours(daily, origin, share) for origin in every],
    }
    errors = {
        name: np.array([each["error"] for each in tests]) / [origin.noise for origin in every]
        for name, tests in found.items()
    }
    draws = np.random.default_rng(0).integers(len(every), size=(500, len(every)))
    rival = errors["Meridian GeoX"]
    return [
        [
            name,
            f"{np.mean([each['share'] for each in tests]):.0%}",
            f"{np.mean([each['error'] for each in tests]):.2%}",
            f"{errors[name].mean() / rival.mean():.2f} ± "
            f"{np.std(errors[name][draws].mean(axis=1) / rival[draws].mean(axis=1)):.2f}",
            f"{np.median([each['seconds'] for each in tests]):.1f}",
        ]
        for name, tests in found.items()
    ]


if __name__ == "__main__":
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    warnings.simplefilter("ignore", sg.SupergeoWarning)
    file = Path(sys.argv[1]) / PANELS["chicago"]
    print_table(
        ["method", "treated", "mean absolute lift error", "error / Meridian's", "CPU s per design"],
        (row for share in (0.2, 0.5) for row in rows(sys.argv[2], file, share)),
    )
