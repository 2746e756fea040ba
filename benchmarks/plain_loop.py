"""python -m benchmarks.plain_loop FILE FOLDER EFFORT WEEK...

What a backfill makes, without Dagster or a warehouse: each week's design, backtest and report.
"""

import datetime as dt
import sys
import warnings
from pathlib import Path

import supergeo_core as sg

warnings.simplefilter("ignore", sg.SupergeoWarning)
file, folder, effort, *weeks = sys.argv[1:]
panel = sg.read_panel(file)
for week in weeks:
    end = dt.date.fromisoformat(week) + dt.timedelta(days=6)
    design = sg.find_design(panel, sg.DesignConfig(pretest_end=end, effort=effort))
    if end + dt.timedelta(days=design.config.test_days) <= panel.end:
        sg.backtest(panel, design)
    sg.write_design(Path(folder, week), design)
