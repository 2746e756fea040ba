import datetime as dt
import json
import math
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from supergeo_core.assignment.imported import read_assignment
from supergeo_core.errors import ConfigError, DataError, IncompleteDataError
from supergeo_core.evaluation import inject
from supergeo_core.experiment import AnalysisConfig
from supergeo_core.reading.read import read_panel
from supergeo_core.readout.analysis import analyze
from supergeo_core.readout.result import Readout
from tests.core.floats import nearly
from tests.core.readout.cases import (
    END,
    START,
    WEEK,
    alternating,
    codes,
    from_differences,
    history,
    message,
    shares,
    without,
)

ARMS = alternating()
SIGN = np.where(ARMS.treated, 1, -1)
PANEL = inject(history(), ARMS, start=START, end=END, iroas=2.0)


def plain_ratio(panel, columns):
    return SIGN @ panel.response[:, columns].sum(1) / (SIGN @ panel.spend[:, columns].sum(1))


def test_reference_row():
    readout = analyze(*from_differences([31, 12, 9, 20, 4, 7, 15, 2], [10, 6, 5, 8, 3, 2, 7, 1]))
    assert (readout.iroas, readout.low, readout.high) == pytest.approx((2.380952, 1.875, 2.789474))
    assert readout.p_value == readout.permutations.least_p_value == 2 / 256
    assert (readout.permutations.assignments, readout.permutations.observed) == (256, 100)
    assert (readout.incremental.estimate, readout.lift.estimate) == pytest.approx((100, 0.0125))
    assert readout.verdict == "above_break_even"
    assert str(readout) == "<Readout: iROAS 2.38, 90% interval 1.88 to 2.79, p = 0.00781>"


def test_reference_row_of_the_trimmed_match_example(shared):
    frame = pd.read_csv(shared / "data/peers/trimmed_match_data_for_post_analysis.csv")
    panel = read_panel(frame[["date", "geo", "response", "cost"]])
    arms = read_assignment(
        frame[["geo", "pair", "assignment"]].drop_duplicates(), treatment_code="1"
    )
    config = AnalysisConfig(test_start="2020-11-04", test_end="2020-12-01", confidence=0.8)
    readout = analyze(panel, arms, config)
    assert (readout.pairs, round(readout.iroas, 6)) == (57, 0.222877)
    found = readout.low, readout.high, readout.p_value
    assert found == pytest.approx((0.024, 0.404, 0.153), abs=0.004)
    trimmed = analyze(panel, arms, config.replace(estimator="trimmed", interval="t"))
    assert (round(trimmed.iroas, 5), trimmed.trimming.per_tail) == (0.18041, 12)


def test_adjusted_estimator_follows_its_formula_over_assigned_geos_only():
    baseline = np.array(shares(PANEL))[:20]
    baseline /= baseline.sum()
    arms = alternating(10, baseline=tuple(baseline))
    response, spend = (values[:20, 28:35].sum(axis=1) for values in (PANEL.response, PANEL.spend))
    y, x = (SIGN[:20] @ (values - baseline * values.sum()) for values in (response, spend))
    readout = analyze(PANEL, arms, WEEK)
    assert (readout.estimator, readout.iroas) == ("adjusted", pytest.approx(y / x))
    assert list(readout.estimates) == ["adjusted", "empirical", "trimmed"]
    empirical = analyze(PANEL, arms, WEEK.replace(estimator="empirical"))
    assert readout.estimates["empirical"].per_spend.estimate == nearly(empirical.iroas)
    assert readout.high - readout.low < (empirical.high - empirical.low) / 2
    assert readout.unassigned_geos == PANEL.geos[20:]
    assert "4 geos" in message(readout, "unassigned_geos")
    series = readout.series
    gap = np.subtract(series.treatment, series.expected)[-7:].sum()
    assert gap == pytest.approx(readout.incremental.estimate, rel=0.002)


def test_adjusted_needs_a_baseline():
    assert analyze(PANEL, ARMS, WEEK).estimator == "empirical"
    with pytest.raises(ConfigError, match="needs a baseline"):
        analyze(PANEL, ARMS, WEEK.replace(estimator="adjusted"))


@pytest.mark.parametrize("interval", ["permutation", "t"])
@pytest.mark.parametrize("estimator", ["empirical", "adjusted", "trimmed"])
def test_parts_of_a_readout_agree(estimator, interval):
    arms = alternating(baseline=shares(PANEL))
    config = WEEK.replace(estimator=estimator, interval=interval)
    readout = analyze(PANEL, arms, config)
    kept = [pair for pair in readout.by_pair if not pair.trimmed]
    assert sum(p.response for p in kept) / sum(p.spend for p in kept) == pytest.approx(
        readout.iroas
    )
    assert readout.low < readout.iroas < readout.high
    assert readout.cumulative[-1].incremental == readout.incremental
    assert sum(readout.permutations.shares) == pytest.approx(1)
    assert Readout.from_json(readout.to_json()) == readout == analyze(PANEL, arms, config)


def test_cumulative_effect_is_the_readout_up_to_each_date():
    third = analyze(PANEL, ARMS, WEEK).cumulative[2]
    early = analyze(PANEL, ARMS, WEEK.replace(test_end=third.date))
    assert third.date == dt.date(2024, 1, 31)
    assert third.incremental.model_dump() == nearly(early.incremental)
    assert third.iroas.low == nearly(early.low)


def test_without_spend_there_is_lift_but_no_iroas():
    readout, full = analyze(replace(PANEL, spend=None), ARMS, WEEK), analyze(PANEL, ARMS, WEEK)
    assert (readout.iroas, readout.low, readout.high, readout.verdict) == (None,) * 4
    assert (readout.p_value, readout.lift.model_dump()) == (full.p_value, nearly(full.lift))
    assert readout.headline.startswith("lift ")


def test_a_response_that_is_not_positive_has_no_lift():
    panel, arms, config = from_differences([3.0, 5, 4, 6, 2, 4])
    readout = analyze(replace(panel, response=panel.response - 2000), arms, config)
    assert (readout.lift, readout.incremental.estimate) == (None, pytest.approx(24))
    assert 0 < readout.incremental.low < 24 < readout.incremental.high < 40
    assert "no_lift" in codes(readout)


def test_cooldown_and_excluded_dates_choose_the_columns():
    cooled = analyze(PANEL, ARMS, WEEK.replace(cooldown_days=3))
    assert cooled.iroas == pytest.approx(plain_ratio(PANEL, slice(28, 38)))
    assert cooled.end == dt.date(2024, 2, 7)
    outage = without(PANEL, "response", slice(None), 30)
    readout = analyze(outage, ARMS, WEEK.replace(exclude_dates=["2024-01-31"]))
    assert readout.iroas == pytest.approx(plain_ratio(PANEL, [28, 29, 31, 32, 33, 34]))
    assert "2024-01-31" in message(readout, "dates_excluded")


def test_weekly_data_with_a_cooldown():
    config = WEEK.replace(test_end="2024-02-25", cooldown_days=14)
    panel = history(days=10, period_days=7)
    panel = inject(panel, ARMS, start=START, end=config.test_end, iroas=2.0)
    readout = analyze(panel, ARMS, config)
    assert readout.iroas == pytest.approx(plain_ratio(panel, slice(4, 10)))
    assert (len(readout.cumulative), readout.interim, codes(readout, "warning")) == (
        6,
        False,
        set(),
    )
    assert "partial_weeks" in codes(analyze(panel, ARMS, config.replace(cooldown_days=10)))
    assert "partial_weeks" in codes(analyze(panel, ARMS, config.replace(test_start="2024-01-31")))


def test_incomplete_data_is_refused_by_name():
    with pytest.raises(IncompleteDataError, match=r"g00003.*2024-01-31"):
        analyze(without(PANEL, "spend", 3, 30), ARMS, WEEK)
    with pytest.raises(IncompleteDataError, match="2024-02-19"):
        analyze(PANEL, ARMS, WEEK.replace(cooldown_days=15))
    with pytest.raises(IncompleteDataError, match="g00024"):
        analyze(PANEL, alternating(13), WEEK.replace(interim=True))


def test_interim_readout_stops_at_the_last_complete_date():
    running = without(PANEL.until(dt.date(2024, 2, 1)), "response", 3, -1)
    readout = analyze(running, ARMS, WEEK.replace(interim=True))
    assert (readout.interim, readout.end) == (True, dt.date(2024, 1, 31))
    assert readout.iroas == pytest.approx(plain_ratio(PANEL, slice(28, 31)))
    assert readout.headline.startswith("interim ")
    assert "interim" in codes(readout, "warning")
    assert not analyze(PANEL, ARMS, WEEK.replace(interim=True)).interim
    with pytest.raises(IncompleteDataError):
        analyze(PANEL.until(dt.date(2024, 1, 20)), ARMS, WEEK.replace(interim=True))


def test_kpis_are_read_out_on_the_same_assignment():
    patchy = without(PANEL, "response", 0, 30).response
    panel = replace(PANEL, kpis={"orders": PANEL.response / 50, "visits": patchy})
    readout = analyze(panel, ARMS, WEEK)
    assert list(readout.kpis) == ["orders"]
    assert readout.kpis["orders"].per_spend.low == pytest.approx(readout.low / 50)
    assert readout.kpis["orders"].lift.high == pytest.approx(readout.lift.high)
    assert "visits" in message(readout, "kpi_incomplete")
    with pytest.raises(IncompleteDataError, match="visits"):
        analyze(panel, ARMS, WEEK.replace(kpis=["visits"]))
    with pytest.raises(ConfigError, match="'orders', 'visits'"):
        analyze(panel, ARMS, WEEK.replace(kpis=["order"]))


def test_data_hash_follows_the_test_data_alone():
    def digest(column):
        response = PANEL.response.copy()
        response[0, column] += 1
        return analyze(replace(PANEL, response=response), ARMS, WEEK).data_hash

    assert digest(0) == digest(40) != digest(30)


def test_unbounded_ends_survive_strict_json():
    readout = analyze(*from_differences([3, 4, 5], [1, 2, 1]))
    json.loads(readout.to_json(), parse_constant=pytest.fail)
    assert Readout.from_json(readout.to_json()).high == math.inf


@pytest.mark.slow
@pytest.mark.parametrize("interval", ["permutation", "t"])
@pytest.mark.parametrize("estimator", ["empirical", "adjusted", "trimmed"])
def test_degenerate_data_gives_a_readout_with_no_nan(estimator, interval):
    rng, estimated = np.random.default_rng(0), 0
    for _ in range(40):
        pairs = int(rng.integers(1, 8))
        cells = rng.choice([0.0, 1, 2, -1], (2, 2 * pairs, 30), p=rng.dirichlet([1, 1, 0.3, 0.2]))
        panel = replace(history(pairs, days=30), response=cells[0], spend=np.abs(cells[1]))
        arms = alternating(pairs, baseline=tuple(rng.dirichlet(np.ones(2 * pairs))))
        config = WEEK.replace(test_end="2024-01-30", estimator=estimator, interval=interval)
        readout = analyze(panel, arms, config)
        assert "NaN" not in readout.to_json()
        assert readout.incremental.low <= readout.incremental.estimate <= readout.incremental.high
        if readout.iroas is not None:
            assert readout.low <= readout.iroas <= readout.high
            estimated += 1
    assert estimated > 20


def test_mistakes_are_named():
    with pytest.raises(ConfigError, match="before test_start"):
        WEEK.replace(test_end="2024-01-01")
    with pytest.raises(ConfigError, match="confidence"):
        WEEK.replace(confidence=90)
    with pytest.raises(DataError, match=r"Each pair needs.*control"):
        analyze(PANEL, ARMS.model_copy(update={"treated": (True, True, *ARMS.treated[2:])}), WEEK)
    with pytest.raises(DataError, match="elsewhere"):
        analyze(PANEL, ARMS, WEEK, planned_spend={"elsewhere": 5.0})
