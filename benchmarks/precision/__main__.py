"""python -m benchmarks.precision DATA_FOLDER [STUDY]... [--panel NAME]..."""

import argparse
import warnings
from pathlib import Path

import supergeo_core as sg
from benchmarks.precision import budget, coverage, exposure, programme, real_spend, timing, validity
from benchmarks.precision.protocol import PANELS, weekly_panel


def daily() -> dict[str, sg.Panel]:
    panels = {name: sg.read_panel(path) for name, path in paths.items()}
    return {name: panel for name, panel in panels.items() if panel.period_days == 1}


STUDIES = {
    "budget": budget.run,
    "coverage": coverage.run,
    "shares": budget.run_shares,
    "share_coverage": coverage.run_shares,
    "spend": real_spend.run,
    "spend_balance": real_spend.run_balance,
    "planning": real_spend.run_power,
    "measures": real_spend.run_measures,
    "carry_over": timing.run_carry_over,
    "half_lives": lambda panels: exposure.run_half_lives(panels, daily()),
    "half_life_checks": exposure.run_checks,
    "cooldown": lambda panels: exposure.run_budgets(panels, daily()),
    "flows": lambda panels: exposure.run_flows(panels["iowa_counties"], geography),
    "exposure_planning": lambda panels: exposure.run_power(panels, geography),
    "neighbours": programme.run_neighbours,
    "regions": programme.run_regions,
    "monitoring": lambda panels: programme.run_monitoring(panels, daily()),
    "pooling": programme.run_pooling,
    "looks": lambda panels: timing.run_looks(panels, daily()),
    "false_alarms": lambda panels: validity.run_sound(panels, daily()),
    "faults": validity.run_faults,
}

parser = argparse.ArgumentParser(usage=__doc__)
parser.add_argument("data", type=Path)
parser.add_argument("studies", nargs="*", help=f"any of {', '.join(STUDIES)}; default: all")
parser.add_argument("--panel", action="append", help="a panel's name, or another file's")
parser.add_argument("--geography", type=Path, help="default: the folder of that name beside DATA")
arguments = parser.parse_args()

geography = arguments.geography or arguments.data.parent / "geography"
warnings.simplefilter("ignore", sg.SupergeoWarning)
paths = {name: arguments.data / PANELS.get(name, name) for name in arguments.panel or PANELS}
for study in arguments.studies or STUDIES:
    STUDIES[study]({name: weekly_panel(path) for name, path in paths.items()})
