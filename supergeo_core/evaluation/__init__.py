"""Tries the method where the truth is known.

In: a `Panel`, or nothing. Out: a `Backtest`, an `Evaluation`, or a synthetic panel.
"""

from supergeo_core.evaluation.backtesting import Backtest, backtest
from supergeo_core.evaluation.holdout import HoldoutWindow, holdout_after
from supergeo_core.evaluation.injection import inject
from supergeo_core.evaluation.studies.config import EvaluateConfig
from supergeo_core.evaluation.studies.evaluate import evaluate
from supergeo_core.evaluation.studies.histograms import SCENARIO_TITLES, draw_histograms
from supergeo_core.evaluation.studies.result import Comparison, Evaluation
from supergeo_core.evaluation.synthetic import synthetic_panel, uneven_spend

__all__ = [
    "SCENARIO_TITLES",
    "Backtest",
    "Comparison",
    "EvaluateConfig",
    "Evaluation",
    "HoldoutWindow",
    "backtest",
    "draw_histograms",
    "evaluate",
    "holdout_after",
    "inject",
    "synthetic_panel",
    "uneven_spend",
]
