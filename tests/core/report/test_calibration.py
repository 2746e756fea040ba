import datetime as dt
from dataclasses import replace
from math import exp, inf, isnan

import numpy as np
import pytest
from scipy import stats

from supergeo_core.assignment.result import Assignment
from supergeo_core.errors import DataError
from supergeo_core.panel.panel import Panel
from supergeo_core.report.handoff.calibration import calibration_row
from tests.core.report import cases


def flat_test(usual, during, period_days=1, **settings):
    """Twelve like geos, each spending `usual` a day and the treated six `during` in the test."""
    geos = tuple(f"g{number:02}" for number in range(12))
    dates = np.datetime64(cases.START) + np.arange(-28, 42, period_days)
    in_test = (dates >= np.datetime64(cases.START)) & (dates <= np.datetime64(cases.END))
    treated = np.arange(12) % 2 == 0
    spend = period_days * np.where(treated[:, None] & in_test, during, usual)
    response = 1000.0 * period_days + 2 * spend
    arms = Assignment(geos=geos, pair=(np.arange(12) // 2).tolist(), treated=treated.tolist())
    panel = Panel(geos, dates, response, spend, period_days=period_days)
    return cases.with_iroas(2.0, 1.0, 3.0, cases.read_out(panel, arms, **settings))


@pytest.mark.parametrize(
    "settings", [{}, {"period_days": 7}, {"cooldown_days": 14}, {"exclude_dates": ["2024-07-20"]}]
)
@pytest.mark.parametrize(
    ("usual", "during", "x", "delta_x"),
    [(10.0, 15.0, 840, 420), (10.0, 0.0, 840, -840), (0.0, 5.0, 0, 420)],
    ids=["heavy_up", "go_dark", "holdback"],
)
def test_the_lift_test_is_a_week_of_all_geos(usual, during, x, delta_x, settings):
    row = calibration_row(flat_test(usual, during, **settings), channel="tv").iloc[0]
    assert list(row.index[:5]) == ["channel", "x", "delta_x", "delta_y", "sigma"]
    assert row["channel"] == "tv"
    sigma = abs(delta_x) / stats.norm.ppf(0.95)
    assert list(row.iloc[1:5]) == pytest.approx([x, delta_x, 2 * delta_x, sigma])


def test_a_daily_model_gets_daily_figures():
    row = calibration_row(flat_test(10.0, 15.0), period_days=1).iloc[0]
    assert (row["x"], row["delta_x"], row["total_spend"]) == pytest.approx((120, 60, 3360))
    assert (row["start_date"], row["end_date"]) == (dt.date(2024, 7, 15), dt.date(2024, 8, 11))


def test_the_prior_has_the_estimates_mean_and_spread():
    row = calibration_row(flat_test(10.0, 15.0, confidence=0.8)).iloc[0]
    prior = stats.lognorm(row["roi_lognormal_sigma"], scale=exp(row["roi_lognormal_mu"]))
    assert (prior.mean(), prior.std()) == pytest.approx((2.0, 1 / stats.norm.ppf(0.9)))


def test_a_lopsided_interval_is_covered_on_its_long_side():
    row = calibration_row(cases.with_iroas(2.9, -0.7, 3.2)).iloc[0]
    assert stats.norm(row["roi"], row["roi_standard_error"]).ppf(0.05) == pytest.approx(-0.7)


def test_a_negative_result_is_passed_on_without_a_log_normal():
    row = calibration_row(cases.with_iroas(-0.2, -1.0, 0.6)).iloc[0]
    assert row["roi"] == -0.2
    assert isnan(row["roi_lognormal_mu"])


@pytest.mark.parametrize(
    ("make", "reason"),
    [
        (lambda: cases.with_iroas(2.0, 1.0, inf), "unbounded"),
        (lambda: cases.with_iroas(2.0, 1.0, 3.0, interim=True), "interim"),
        (lambda: cases.read_out(replace(cases.panel_after(), spend=None)), "no iROAS"),
        (lambda: cases.read_out(test_type="go_dark"), "as intended"),
    ],
)
def test_a_readout_that_would_mislead_a_model_is_refused(make, reason):
    with pytest.raises(DataError, match=reason):
        calibration_row(make())
