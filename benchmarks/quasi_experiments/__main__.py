"""python -m benchmarks.quasi_experiments DATA_FOLDER [real] [picks] [recast] [speed]
        [--panel NAME]...

`picks` runs panelkit 0.3.0 beside Supergeo, so install that first.
"""

import argparse
import warnings
from pathlib import Path

import supergeo_core as sg
from benchmarks.precision.protocol import PANELS, weekly_panel
from benchmarks.quasi_experiments import picks, real, recast

parser = argparse.ArgumentParser(usage=__doc__)
parser.add_argument("data", type=Path)
parser.add_argument("studies", nargs="*", default=["real", "picks", "recast", "speed"])
parser.add_argument("--panel", action="append", help="a panel's name, or another file's")
arguments = parser.parse_args()

warnings.simplefilter("ignore", sg.SupergeoWarning)
paths = {name: arguments.data / PANELS.get(name, name) for name in arguments.panel or PANELS}
STUDIES = {
    "real": lambda: real.run(arguments.data),
    "picks": lambda: picks.run({name: weekly_panel(path) for name, path in paths.items()}),
    "recast": recast.run,
    "speed": real.run_speed,
}
for study in arguments.studies:
    STUDIES[study]()
