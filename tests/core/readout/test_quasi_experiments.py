import datetime as dt
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import supergeo_core as sg
from supergeo_core.inference.weighted_controls import WindowForecast
from supergeo_core.report import readout_answer
from tests.core.readout.cases import codes, message
from tests.core.readout.trials import CONFIG, FIRST, START, arms, changed, panel, run

TREATED = ["market_03", "market_08", "market_15", "market_22"]
LIST = sg.read_assignment(TREATED)


def test_the_weights_are_the_least_variance_ones_that_reproduce_the_share():
    rng = np.random.default_rng(0)
    root, shares = rng.normal(size=(6, 9)), rng.dirichlet(np.ones(6))
    target = np.arange(6) < 2
    weights, deviation = WindowForecast(shares, root @ root.T, root).predict(target, ~target)
    assert weights @ shares[2:] == pytest.approx(shares[:2].sum())
    assert deviation == pytest.approx(np.linalg.norm(np.r_[1, 1, -weights] @ root))
    for step in rng.normal(0, 0.01, (50, 4)):
        other = weights + step - (step @ shares[2:]) / shares[2:].sum()
        assert np.linalg.norm(np.r_[1, 1, -other] @ root) > deviation


def test_every_way_to_give_the_arms_reads_the_same(write):
    table = pd.DataFrame(
        {"geo": panel().geos, "arm": np.where(np.isin(panel().geos, TREATED), "test", "control")}
    )
    tested = run(LIST)
    sources = (
        table,
        write(table.to_csv(index=False)),
        write("\n".join(TREATED), "a.txt"),
        write("Geo\n" + "\n".join(TREATED), "b.csv"),
        pd.Series(TREATED),
    )
    readout = sg.analyze(tested, LIST, CONFIG)
    for source in sources:
        assert sg.analyze(tested, sg.read_assignment(source), CONFIG).iroas == pytest.approx(
            readout.iroas
        )
    assert (readout.estimator, readout.exact, readout.pairs, readout.geos) == (
        "synthetic",
        False,
        0,
        40,
    )
    assert readout.iroas == pytest.approx(2, abs=0.8)
    assert readout.cumulative[-1].incremental == readout.incremental
    assert sum(readout.model.weights.values()) == pytest.approx(1)
    assert "rests on a model" in readout.headline
    assert "rests on a model" in str(readout_answer(readout))
    assert "model_based" in sg.calibration_row(readout).warnings.item()
    assert sg.Readout.from_json(readout.to_json()) == readout


def test_mistakes_are_named(write):
    with pytest.raises(sg.SupergeoError, match=r"like .*control geos"):
        sg.read_assignment(write("geo\na\nb\n", "control_geos.csv"))
    with pytest.raises(sg.SupergeoError, match="drawn at random"):
        sg.analyze(panel(), LIST, CONFIG.replace(estimator="empirical"))
    with pytest.raises(sg.SupergeoError, match="nowhere"):
        sg.analyze(panel(), sg.read_assignment(["nowhere", "market_01"]), CONFIG)
    with pytest.raises(sg.SupergeoError, match="needs 14 days"):
        sg.analyze(panel(), LIST, CONFIG.replace(test_start="2024-01-10"))


def test_one_geo_and_three_weeks_of_history():
    one = sg.read_assignment(["market_05"])
    base = sg.synthetic_panel(20, 35)
    dates = {"start": "2024-01-22", "end": "2024-02-04"}
    tested = sg.inject(base, one, **dates, iroas=5, test_type="holdback")
    readout = sg.analyze(
        tested, one, sg.AnalysisConfig(test_start=dates["start"], test_end=dates["end"])
    )
    assert readout.iroas == pytest.approx(5, abs=2)
    assert "history_too_short" in codes(readout, "warning")


@pytest.mark.slow
def test_coverage_where_nothing_happened():
    rng, held = np.random.default_rng(0), []
    for seed in range(100):
        base = sg.synthetic_panel(20, 84, seed=seed)
        picked = sg.read_assignment(rng.choice(base.geos, rng.integers(1, 7), replace=False))
        readout = sg.analyze(
            base, picked, sg.AnalysisConfig(test_start="2024-03-11", test_end=base.end)
        )
        held.append(readout.lift.low <= 0 <= readout.lift.high)
        assert held[-1] != readout.significant
    assert 0.8 <= np.mean(held) <= 0.98


def test_geos_are_read_from_their_own_start():
    starts = [START + dt.timedelta(days=7 * (row // 2) * 2) for row in range(4)]
    staggered = sg.read_assignment(
        pd.DataFrame({"geo": TREATED, "arm": "treated", "start_date": starts})
    )
    tested = run(staggered, 10, base=panel(kind="clean"))
    own, first = (sg.analyze(tested, each, CONFIG) for each in (staggered, LIST))
    assert own.lift.estimate == pytest.approx(0.4, abs=0.05)
    assert first.lift.estimate < own.lift.estimate
    assert (own.iroas, first.iroas) == pytest.approx((10, 10), abs=1.5)
    with pytest.raises(sg.SupergeoError, match="first start"):
        sg.analyze(tested, staggered, CONFIG.replace(test_start="2024-07-08"))


def test_a_gap_before_a_slump_and_a_poor_fit_are_warned_of():
    base = slumped = panel(kind="clean")
    assert not codes(sg.analyze(base, LIST, CONFIG)) & {
        "gap_before_test",
        "picked_after_slump",
        "poor_fit",
    }
    for geo in TREATED:
        slumped = changed(slumped, "response", geo, range(-21, 0), 0.8)
    assert {"gap_before_test", "picked_after_slump"} <= codes(
        sg.analyze(slumped, LIST, CONFIG), "warning"
    )
    wild = np.random.default_rng(0).lognormal(size=34).repeat(7)
    erratic = changed(base, "response", "market_03", range(-FIRST, 56), wild)
    assert "poor_fit" in codes(sg.analyze(erratic, LIST, CONFIG), "warning")


def test_pairs_that_were_chosen_lead_with_the_model_and_drawn_ones_keep_their_numbers():
    base = panel(kind="clean")
    order = np.argsort(-base.response[:, FIRST - 28 : FIRST].sum(axis=1))
    table = pd.DataFrame(
        {
            "geo": np.array(base.geos)[order],
            "pair": np.arange(40) // 2,
            "arm": ["treatment", "control"] * 20,
        }
    )
    chosen = sg.read_assignment(table)
    readout = sg.analyze(run(chosen, 0, base=base), chosen, CONFIG)
    assert "already" in message(readout, "arms_differed_before")
    assert list(readout.estimates) == ["synthetic", "empirical", "trimmed"]
    assert abs(readout.iroas) < 0.5 < readout.estimates["empirical"].per_spend.estimate
    assert readout.went_astray
    with pytest.raises(sg.SupergeoError, match="cannot calibrate"):
        sg.calibration_row(readout)
    assert "drawn_arms" in codes(sg.plan(base, chosen, sg.PlanConfig(test_start=START)))

    drawn = sg.read_assignment(arms().to_frame())
    assert sg.analyze(run(drawn), drawn, CONFIG).estimator == "empirical"


def test_kpis_and_ratios_get_their_own_model():
    tested = run(LIST, 5, base=panel(kind="clean"))
    tested = replace(tested, kpis={"visits": panel(kind="clean").response / 3})
    readout = sg.analyze(tested, LIST, CONFIG.replace(ratios={"value": ["response", "visits"]}))
    assert readout.kpis["visits"].lift.estimate == pytest.approx(0, abs=0.04)
    assert readout.kpis["value"].lift.estimate == pytest.approx(0.2, abs=0.04)


def test_thousands_of_geos_are_pooled():
    base = sg.synthetic_panel(1500, 70)
    picked = sg.read_assignment(base.geos[1::3])
    tested = sg.inject(base, picked, start="2024-02-26", end=base.end, iroas=3)
    readout = sg.analyze(
        tested, picked, sg.AnalysisConfig(test_start="2024-02-26", test_end=base.end)
    )
    assert readout.iroas == pytest.approx(3, abs=0.2)
    assert sum(readout.model.weights.values()) == pytest.approx(1, abs=0.02)


@pytest.mark.slow
def test_a_plan_is_for_the_given_arms_and_names_what_a_draw_would_need():
    plan = sg.plan(panel(), LIST, sg.PlanConfig(test_start=START, target_iroas=2))
    assert (plan.modelled, plan.aa_check.passed, sorted(plan.spend_change)) == (True, True, TREATED)
    readout = sg.analyze(
        run(LIST, budget=plan.budget), LIST, CONFIG, planned_spend=plan.spend_change
    )
    assert plan.sensitivity.error == pytest.approx(readout.model.standard_error, rel=0.4)
    assert [option.treated_share for option in plan.by_share][-1] == 0.5


def test_the_published_experiments(shared):
    file = shared / "data/ebay_paid_search_daily.csv"
    ebay = (
        sg.read_panel(file),
        sg.read_assignment(file, arm_column="search_stays_on", treatment_code=0),
    )
    lift = sg.analyze(*ebay, sg.AnalysisConfig(test_start="2012-05-22", test_end="2012-07-22")).lift
    assert lift.low < -0.0066 < 0 < lift.high
    assert not sg.analyze(
        *ebay, sg.AnalysisConfig(test_start="2012-04-24", test_end="2012-05-21")
    ).significant
    folder = shared / "readouts/business_split"
    config = sg.AnalysisConfig(test_start="2025-04-28", test_end="2025-05-25")
    split = sg.analyze(
        sg.read_panel(folder / "daily.csv"), sg.read_assignment(folder / "pairs.csv"), config
    )
    assert -0.2 < split.low < 0 < split.high < 0.2
