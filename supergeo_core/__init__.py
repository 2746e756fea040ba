"""Geo experiments with supergeo pairs: design, randomize, plan and read out.

The names in `__all__` are the public API. The modules below this one are not.
"""

from supergeo_core.assignment import Assignment
from supergeo_core.assignment import randomize as _randomize
from supergeo_core.assignment import read_assignment as _read_assignment
from supergeo_core.design import Design, DesignConfig
from supergeo_core.design import find_design as _find_design
from supergeo_core.errors import SupergeoError, SupergeoWarning
from supergeo_core.evaluation import Backtest, EvaluateConfig, Evaluation, synthetic_panel
from supergeo_core.evaluation import backtest as _backtest
from supergeo_core.evaluation import evaluate as _evaluate
from supergeo_core.evaluation import inject as _inject
from supergeo_core.experiment import AnalysisConfig, Experiment, PlanConfig
from supergeo_core.experiment import read_experiment as _read_experiment
from supergeo_core.panel import Flows, Panel
from supergeo_core.planning import Plan
from supergeo_core.planning import amend as _amend
from supergeo_core.planning import plan as _plan
from supergeo_core.programme import Pacing, Pooled
from supergeo_core.programme import monitor as _monitor
from supergeo_core.programme import pool as _pool
from supergeo_core.programme import without_tests as _without_tests
from supergeo_core.public_calls import public as _public
from supergeo_core.reading import ReadConfig
from supergeo_core.reading import flows_by_distance as _flows_by_distance
from supergeo_core.reading import read_flows as _read_flows
from supergeo_core.reading import read_panel as _read_panel
from supergeo_core.readout import Readout
from supergeo_core.readout import analyze as _analyze
from supergeo_core.report import calibration_row as _calibration_row
from supergeo_core.report import write_design as _write_design
from supergeo_core.report import write_pacing as _write_pacing
from supergeo_core.report import write_readout as _write_readout
from supergeo_core.results import Finding

read_panel = _public(_read_panel)
read_assignment = _public(_read_assignment)
read_experiment = _public(_read_experiment)
read_flows = _public(_read_flows)
flows_by_distance = _public(_flows_by_distance)
pool = _public(_pool)
monitor = _public(_monitor)
without_tests = _public(_without_tests)
write_pacing = _public(_write_pacing)
amend = _public(_amend)
find_design = _public(_find_design)
backtest = _public(_backtest)
plan = _public(_plan)
evaluate = _public(_evaluate)
analyze = _public(_analyze)
randomize = _public(_randomize)
inject = _public(_inject)
calibration_row = _public(_calibration_row)
write_design = _public(_write_design)
write_readout = _public(_write_readout)

__all__ = [
    "AnalysisConfig",
    "Assignment",
    "Backtest",
    "Design",
    "DesignConfig",
    "EvaluateConfig",
    "Evaluation",
    "Experiment",
    "Finding",
    "Flows",
    "Pacing",
    "Panel",
    "Plan",
    "PlanConfig",
    "Pooled",
    "ReadConfig",
    "Readout",
    "SupergeoError",
    "SupergeoWarning",
    "amend",
    "analyze",
    "backtest",
    "calibration_row",
    "evaluate",
    "find_design",
    "flows_by_distance",
    "inject",
    "monitor",
    "plan",
    "pool",
    "randomize",
    "read_assignment",
    "read_experiment",
    "read_flows",
    "read_panel",
    "synthetic_panel",
    "without_tests",
    "write_design",
    "write_pacing",
    "write_readout",
]
