import itertools
from dataclasses import replace

import numpy as np
import pytest

import supergeo_core as sg
from supergeo_core.assignment.balance import all_signs
from supergeo_core.panel import check_outages
from supergeo_core.report import readout_answer
from supergeo_core.report.handoff.exports import pair_results
from tests.core.floats import nearly
from tests.core.readout import cases
from tests.core.readout.cases import codes, message
from tests.core.readout.trials import CONFIG, FIRST, arms, changed, largest, panel, run


@pytest.mark.slow
@pytest.mark.parametrize("treated", [True, False])
@pytest.mark.parametrize(
    ("measure", "factor", "verb"),
    [
        ("response", 0, "fell to zero"),
        ("response", 0.2, "collapsed"),
        ("response", 4, "jumped"),
        ("spend", 0, "fell to zero"),
    ],
)
def test_an_outage_is_named_in_either_arm(treated, measure, factor, verb):
    geo = largest(arms(), treated=treated)
    tested = changed(run(arms()), measure, geo, range(16, 28), factor)
    readout = sg.analyze(tested, arms(), CONFIG)
    told = message(readout, "outage")
    assert f"{measure} in {geo!r} {verb}" in told
    assert "from 2024-07-17 to 2024-07-28" in told
    clean = sg.analyze(tested, arms(), CONFIG.replace(exclude_geos=[geo]))
    assert readout.robustness.without_outages.per_spend.estimate == nearly(clean.iroas)
    assert clean.iroas == pytest.approx(2, abs=0.4)
    assert "outage" not in codes(clean)
    if measure == "response":
        assert readout.went_astray
        assert any(f"{geo!r} {verb}" in f.message for f in check_outages(tested, CONFIG.test_start))


@pytest.mark.parametrize(
    "options", [{"iroas": 40}, {"test_type": "go_dark", "iroas": 12}, {"test_type": "holdback"}]
)
def test_a_real_effect_is_no_outage(options):
    base = panel(kind="clean")
    assert not codes(sg.analyze(run(arms(), base=base, **options), arms(), CONFIG)) & {"outage"}


def test_closed_sundays_and_a_holiday_are_no_outage_and_do_not_hide_one():
    response = panel(kind="clean").response.copy()
    response[:5, 6::7] = 0
    response[:, FIRST + 3] *= 0.1
    base = replace(panel(kind="clean"), response=response)
    assert check_outages(base) == []
    assert "outage" not in codes(sg.analyze(base, arms(), CONFIG))
    [found] = check_outages(changed(base, "response", "market_01", range(7, 19), 0))
    assert "from 2024-07-08 to 2024-07-19" in found.message


def test_the_range_over_pairs_is_that_of_excluding_each():
    tested, config = run(arms()), CONFIG.replace(baseline="frozen")
    readout = sg.analyze(tested, arms(), config)
    each = [
        sg.analyze(tested, arms(), config.replace(exclude_geos=pair.control[:1])).iroas
        for pair in readout.by_pair
    ]
    found = readout.robustness
    assert (found.lowest, found.highest) == pytest.approx((min(each), max(each)))


def test_excluding_a_pair_keeps_the_balance_rule_and_an_exact_test():
    base = cases.history(10)
    drawn = cases.rerandomized(base, np.random.default_rng(0), share=0.3)
    readout = sg.analyze(base, drawn, cases.WEEK.replace(exclude_geos=["g00004"]))
    kept = np.repeat(np.arange(10) != 2, 2)
    totals, shares = base.response[:, 28:35].sum(axis=1) * kept, np.array(drawn.baseline) * kept
    gaps = np.subtract(*drawn.arm_sums(totals - shares / shares.sum() * totals.sum()))
    sums = np.abs(all_signs(10, drawn.balance) @ gaps)
    assert readout.p_value == pytest.approx(np.mean(sums >= abs(gaps.sum()) * (1 - 1e-12)))
    assert (readout.estimator, readout.excluded_geos) == ("adjusted", ("g00004", "g00005"))
    for output in (readout.headline, str(readout_answer(readout)), pair_results(readout).to_csv()):
        assert "g00004" in output


def test_a_missing_geo_points_to_exclude_geos_which_then_works():
    gone = changed(run(arms()), "response", "market_07", range(20, 56), np.nan)
    with pytest.raises(sg.SupergeoError, match="exclude_geos"):
        sg.analyze(gone, arms(), CONFIG)
    with pytest.raises(sg.SupergeoError, match=r"from 2024-07-21.*exclude_geos"):
        sg.analyze(replace(gone, absent="zero"), arms(), CONFIG)
    assert sg.analyze(gone, arms(), CONFIG.replace(exclude_geos="MARKET_07")).low > 0
    with pytest.raises(sg.SupergeoError, match="does not have"):
        sg.analyze(gone, arms(), CONFIG.replace(exclude_geos="nowhere"))


@pytest.mark.parametrize("days_silent", [12, 60])
def test_a_geo_that_closed_before_the_design_is_raised_and_blocks_nothing(days_silent):
    closed = panel()
    for measure in ("response", "spend"):
        closed = changed(closed, measure, "market_30", range(-days_silent, 56), np.nan)
    drawn = sg.randomize(sg.find_design(closed, arms().design.config), 0)
    assert "market_30" in message(drawn, "silent_geos")
    readout = sg.analyze(run(drawn, base=closed), drawn, CONFIG)
    assert "market_30" in message(readout, "silent_geos")
    assert readout.iroas == pytest.approx(2, abs=0.4)


def test_a_range_that_excludes_nothing_is_warned_of():
    readout = sg.analyze(
        run(arms()), arms(), CONFIG.replace(exclude_dates=["2023-07-04", "2024-07-04"])
    )
    assert "for 2023-07-04:" in message(readout, "nothing_excluded")
    assert "nothing_excluded" in codes(readout, "warning")


def test_one_excluded_geo_of_an_imported_pair_is_remarked(write):
    table = "geo,pair,arm\na,1,treatment\nb,1,control\nc,1,excluded\nd,2,excluded\ne,2,excluded\n"
    told = message(sg.read_assignment(write(table)), "lopsided_pair")
    assert "'c' (pair 1)" in told
    assert "'d'" not in told


@pytest.mark.parametrize(("case", "code"), [("outage", "outage"), ("closed_geo", "silent_geos")])
def test_the_shared_cases(shared, case, code):
    folder = shared / "readouts" / case
    config = sg.AnalysisConfig(test_start="2025-04-28", test_end="2025-05-25")
    readout = sg.analyze(
        sg.read_panel(folder / "daily.csv"), sg.read_assignment(folder / "assignment.json"), config
    )
    geo, truth = {"outage": ("'g00'", 1), "closed_geo": ("'g24'", 2)}[case]
    assert geo in message(readout, code)
    effect = readout.robustness.without_outages or readout.estimates["adjusted"]
    assert effect.per_spend.estimate == pytest.approx(truth, abs=0.05)


def test_a_week_of_zeros_in_a_small_geo_is_found_wherever_it_falls():
    base = panel()
    shares = base.response.sum(axis=1) / base.response.sum()
    for row, first in itertools.product(np.argsort(np.abs(shares - 0.01))[:3], (0, 9, 21)):
        invalid = changed(base, "response", base.geos[row], range(first, first + 7), 0)
        assert base.geos[row] in check_outages(invalid, CONFIG.test_start)[0].message
