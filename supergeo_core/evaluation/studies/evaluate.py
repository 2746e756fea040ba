"""Run the paper's studies on a panel."""

from dataclasses import replace

import numpy as np

from supergeo_core.errors import DataError
from supergeo_core.evaluation.studies.config import EvaluateConfig
from supergeo_core.evaluation.studies.estimators import MOST_TRIMMED_GEOS, compare_estimators
from supergeo_core.evaluation.studies.result import Evaluation
from supergeo_core.evaluation.studies.sizes import SIZE_STUDY_GEOS, compare_sizes
from supergeo_core.evaluation.studies.study_window import largest, study_windows
from supergeo_core.evaluation.synthetic import SPEND_RATE, synthetic_panel
from supergeo_core.formatting import count, percent
from supergeo_core.panel import Panel
from supergeo_core.progress import Progress, silent
from supergeo_core.results import Finding

_FEWEST_GEOS = 4


def evaluate(
    panel: Panel | None = None, config: EvaluateConfig | None = None, *, progress: Progress = silent
) -> Evaluation:
    """Repeat the paper's simulation studies on a panel, and score each method.

    Heavy-up tests of a known iROAS are laid over the history. Every design sees only what
    precedes its test.

    Args:
        panel: The history. Without one, a synthetic panel is used.
        config: Which studies to run, and at what size.
        progress: A function, such as `print`, that is told of each long step.

    Returns:
        The error, bias and coverage of each method.

    Example:
        >>> import supergeo_core as sg
        >>> config = sg.EvaluateConfig(study="estimators", geos=16, windows=1, simulations=100)
        >>> study = sg.evaluate(config=config)
        >>> study.synthetic, study.geos
        (True, 16)
    """
    config, synthetic = config or EvaluateConfig(), panel is None
    if panel is None:
        panel = synthetic_panel(geos=config.geos or 210, seed=config.seed)
    if len(panel.geos) < _FEWEST_GEOS:
        raise DataError(
            f"An evaluation needs {_FEWEST_GEOS} geos or more, and the data has {len(panel.geos)}."
        )
    notes = {}
    if config.geos is not None and config.geos < len(panel.geos):
        notes["largest_geos"] = f"Using the largest {config.geos:,} of {len(panel.geos):,} geos."
        panel = largest(panel, config.geos)
    if panel.spend is None or not np.nansum(panel.spend) > 0:
        notes["assumed_spend"] = (
            f"The data has no spend, so each geo is given {percent(SPEND_RATE)} of its "
            "response. Compare errors between rows; their level depends on that choice."
        )
        panel = replace(panel, spend=SPEND_RATE * np.abs(panel.response))
    if config.study != "sizes" and len(panel.geos) > MOST_TRIMMED_GEOS:
        notes["trimmed_skipped"] = (
            f"The trimmed estimator is too slow to simulate on {count(len(panel.geos), 'geo')}. "
            f"Set geos to {MOST_TRIMMED_GEOS:,} or fewer to include it."
        )

    few = largest(panel, SIZE_STUDY_GEOS)
    main = [] if config.study == "sizes" else study_windows(panel, config)
    small = [] if config.study == "estimators" else study_windows(few, config)
    return Evaluation(
        config=config,
        synthetic=synthetic,
        geos=len(panel.geos),
        size_study_geos=len(few.geos),
        windows=tuple((window.start, window.end) for window in main or small),
        comparisons=tuple(compare_estimators(main, config, progress)) if main else (),
        sizes=tuple(compare_sizes(small, config, progress)) if small else (),
        findings=(
            *(Finding(code=code, message=text, level="note") for code, text in notes.items()),
            *(finding for window in main or small for finding in window.findings),
        ),
    )
