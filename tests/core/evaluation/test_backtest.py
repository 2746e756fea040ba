import numpy as np
import pytest

import supergeo_core as sg
from tests.core.design.panels import day, panel_of


def test_hand_worked_errors():
    panel = panel_of([[10] * 4 + [13] * 4, [10] * 4 + [9] * 4, [42] * 8, [38] * 4 + [36] * 4], 7)
    design = sg.find_design(panel, sg.DesignConfig(pretest_end=day(21), max_size=2))
    result = sg.backtest(panel, design)
    # Weekly gaps are 4 and 6 against a half total of 50, and the baseline foresaw 0 and 4.
    assert result.empirical_error == pytest.approx(np.hypot(4, 6) / 50)
    assert result.pairs_error == pytest.approx(np.hypot(4, 6) / 50)
    assert result.error == pytest.approx(np.hypot(4, 2) / 50)


@pytest.mark.slow
def test_the_error_is_what_readouts_of_no_effect_show():
    panel = sg.synthetic_panel(40, 168)
    design = sg.find_design(panel, sg.DesignConfig(pretest_end=day(139), effort="quick"))
    config = sg.AnalysisConfig(test_start=day(140), test_end=day(167), draws=99)
    estimates = [
        sg.analyze(panel, sg.randomize(design, seed), config).incremental.estimate
        for seed in range(100)
    ]
    realised = np.sqrt(np.mean(np.square(estimates))) / (panel.response[:, 140:].sum() / 2)
    assert sg.backtest(panel, design).error == pytest.approx(realised, rel=0.2)


def test_it_waits_for_the_weeks_that_follow():
    panel = sg.synthetic_panel(12, 50)
    design = sg.find_design(panel, sg.DesignConfig(pretest_end=day(27), effort="quick"))
    with pytest.raises(sg.SupergeoError, match=f"up to {day(55)}"):
        sg.backtest(panel, design)
