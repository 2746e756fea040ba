from dataclasses import replace

import numpy as np
import pytest

import supergeo_core as sg
from tests.core.design.panels import codes, day, pairs_of, panel_of


def quick(panel, **settings):
    return sg.find_design(panel, sg.DesignConfig(effort="quick", **settings))


def constant(sizes, days=28):
    return panel_of(np.outer(sizes, np.ones(days)))


def test_total_is_the_papers_loss_on_the_last_28_days():
    response = np.outer([10, 6, 3, 50, 49], np.ones(40))
    response[:, :12] = np.array([[1], [900], [4], [70], [2]])
    design = quick(panel_of(response), objective="total")
    # 10 against 6 + 3, and 50 against 49: each is off by one a day.
    assert design.loss == pytest.approx(2 * 28**2)
    assert pairs_of(design) == {frozenset({"g00", "g01", "g02"}), frozenset({"g03", "g04"})}
    assert (design.pretest_start, design.pretest_end) == (day(12), day(39))


@pytest.mark.parametrize("end", [35, 38, 41])
def test_a_weekly_pretest_is_four_rows(end):
    panel = panel_of([[1, 2, 4, 8, 16, 32], [1] * 6], period_days=7)
    assert quick(panel, pretest_end=day(end)).pretest_response == (60, 4)


def test_auto_says_which_objective_it_used():
    short, long = (quick(sg.synthetic_panel(8, days)) for days in (70, 84))
    assert (short.objective, long.objective) == ("total", "trajectory")
    assert "pretest totals" in short.findings[0].message
    assert "trajectories over 12 weeks" in long.findings[0].message


def test_trajectory_pairs_geos_that_move_together():
    wave = 10 * np.sin(np.arange(40) * 2 * np.pi / 4)
    # By totals the close pairs are 0-1 and 2-3, but 0 moves with 2, and 1 with 3.
    panel = panel_of([100 + wave, 100 - wave, 100.2 + wave, 100.2 - wave], period_days=7)
    by_total, by_path = (quick(panel, max_size=2, objective=o) for o in ("total", "trajectory"))
    assert frozenset({"g00", "g01"}) in pairs_of(by_total)
    assert frozenset({"g00", "g02"}) in pairs_of(by_path)


@pytest.mark.parametrize(
    "settings", [{"objective": "total"}, {"objective": "trajectory"}, {"max_size": "auto"}]
)
def test_changing_the_future_changes_nothing(settings):
    panel = sg.synthetic_panel(18, 200)
    response = panel.response.copy()
    response[:, 150:] *= np.random.default_rng(0).lognormal(size=(18, 50))
    response[3, 160:] = np.nan
    newcomer = np.where(np.arange(200) < 150, np.nan, 5.0)
    altered = replace(
        panel, geos=(*panel.geos, "new"), response=np.vstack([response, newcomer]), spend=None
    )
    before, after = (quick(each, pretest_end=day(149), **settings) for each in (panel, altered))
    timings = {"strategies"}
    assert before.model_dump(exclude=timings) == after.model_dump(exclude=timings)


def test_excluded_dates_are_never_read():
    panel = sg.synthetic_panel(12, 140)
    response = panel.response.copy()
    response[0, 60:75] *= 9
    response[:, 130] = np.nan
    exclude = [(day(60), day(74)), day(130)]
    clean = quick(panel, exclude_dates=exclude)
    invalid = quick(replace(panel, response=response), exclude_dates=exclude)
    assert (invalid.pairing, invalid.baseline) == (clean.pairing, clean.baseline)
    assert invalid.data_hash == clean.data_hash != quick(panel).data_hash


def test_a_missing_day_stops_only_the_designs_that_match_on_it():
    panel = sg.synthetic_panel(12, 500)
    panel.response[:, 10] = np.nan
    assert "short_history" in codes(quick(panel))
    panel.response[:, 300] = np.nan
    assert "short_history" in codes(quick(panel, objective="total"))
    with pytest.raises(sg.SupergeoError, match=f"{day(300)}.*exclude_dates"):
        quick(panel)


def test_excluded_geos_are_left_out_and_named():
    design = quick(constant([1, 2, 3, 100]), exclude_geos=["g03"])
    assert design.geos == ("g00", "g01", "g02")
    assert "excluded_geos" in codes(design)


def test_settings_may_spell_geos_differently():
    design = quick(
        constant([1, 2, 3, 6, 100]), exclude_geos=["G04 "], same_arm=[["G00", "g03"]], min_pairs=1
    )
    sides = design.to_frame().set_index("geo")
    assert "g04" not in sides.index
    assert sides.loc["g00"].equals(sides.loc["g03"])
    assert "geo_spellings" in codes(design)


def test_a_geo_that_has_stopped_reporting_is_flagged_before_it_is_randomized():
    panel = sg.synthetic_panel(12, 60)
    panel.response[5, 45:] = np.nan
    assert "geos_vanish" in codes(quick(panel))
    assert "geos_vanish" not in codes(quick(panel, exclude_geos=[panel.geos[5]]))


def test_a_launch_does_not_blur_the_forecast():
    panel = sg.synthetic_panel(24, 224)
    always_there = sg.backtest(panel, quick(panel, pretest_end=day(195), objective="total"))
    panel.response[1, :175] = 0
    design = quick(panel, pretest_end=day(195))
    assert "launches_levelled" in codes(design)
    assert sg.backtest(panel, design).error < 1.5 * always_there.error


def test_a_covariate_counts_by_its_weight():
    panel = constant([100, 101, 110, 111])
    stores = {"stores": {"g00": 1, "g01": 9, "g02": 1, "g03": 9}}
    matched = quick(panel, max_size=2, covariates=stores)
    ignored = quick(panel, max_size=2, covariates=stores, covariate_weights={"stores": 0})
    assert frozenset({"g00", "g02"}) in pairs_of(matched)
    assert frozenset({"g00", "g01"}) in pairs_of(ignored)


def test_regions_and_covariates_come_from_files(tmp_path):
    (tmp_path / "regions.csv").write_text("geo,region\ng00,N\ng01,S\ng02,N\ng03,S\n")
    (tmp_path / "stores.csv").write_text("geo,stores\ng00,1\ng01,1\ng02,1\ng03,1\n")
    design = quick(
        constant([1, 1, 5, 5]),
        regions=tmp_path / "regions.csv",
        covariates=str(tmp_path / "stores.csv"),
    )
    assert pairs_of(design) == {frozenset({"g00", "g02"}), frozenset({"g01", "g03"})}
    assert design.config.covariates["stores"]["g03"] == 1


def test_validation_picks_larger_pairs_only_when_they_help():
    rng = np.random.default_rng(0)
    paths = rng.normal(size=(12, 60))
    paths -= paths.mean(axis=0)
    twins = panel_of(np.repeat(100 + paths, 2, axis=0) + rng.normal(0, 0.01, (24, 60)), 7)
    # Each third geo is the sum of two others.
    parts = 100 + 5 * rng.normal(size=(16, 60))
    sums = panel_of(np.vstack([parts, parts[:8] + parts[8:]]), 7)
    assert quick(twins, max_size="auto").max_size == 2
    assert quick(sums, max_size="auto").max_size == 3


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"pretest_end": "2030-01-01"}, "data runs from 2024-01-01 to 2024-01-28"),
        ({"pretest_end": "2024-01-20"}, "set pretest_days to 20 or less"),
        ({"objective": "trajectory"}, "needs 12 weeks"),
        ({"max_size": "auto"}, "needs 8 weeks"),
        ({"exclude_geos": ["g0"]}, "'g0'"),
        ({"exclude_geos": ["g00", "g01"]}, "at least 2 geos"),
        ({"covariates": {"homes": {"g00": 1}}}, "'homes'.*no value.*'g01', 'g02'"),
        ({"covariate_weights": {"homes": 1}}, "covariate_weights names 'homes'"),
        ({"max_sise": 3}, "max_sise.*max_size"),
        ({"pretest_end": "31/01/2024"}, "YYYY-MM-DD"),
        ({"exclude_dates": ["2024-02-01..2024-01-01"]}, "exclude_dates.0: the range ends"),
    ],
)
def test_mistakes_name_their_cause(settings, message):
    with pytest.raises(sg.SupergeoError, match=message):
        quick(constant([1, 2, 3]), **settings)


@pytest.mark.parametrize(("geos", "pairs"), [(9, 3), (10, 5), (13, 6)])
def test_small_designs_keep_enough_pairs_for_an_interval(geos, pairs):
    panel = constant(np.arange(1, geos + 1) ** 1.5)
    assert quick(panel).pairs == pairs
    assert quick(panel, objective="total").pairing == quick(panel, min_pairs=1).pairing
    assert quick(panel, objective="total").pairs < 5


def test_too_few_pairs_is_a_python_warning_too():
    with pytest.warns(sg.SupergeoWarning, match="only 1 pair"):
        quick(constant([1, 2, 3]))


def test_a_saved_design_loads_back_and_a_newer_one_is_refused():
    design = quick(sg.synthetic_panel(10, 100), exclude_dates=["2024-02-01"])
    text = design.to_json()
    assert sg.Design.from_json(text) == design
    with pytest.raises(sg.SupergeoError, match="Upgrade"):
        sg.Design.from_json(text.replace('"format_version": 3', '"format_version": 4'))
    with pytest.raises(sg.SupergeoError, match="not a saved assignment"):
        sg.Assignment.from_json(text)


@pytest.mark.parametrize(("last_excluded", "start"), [(139, 82), (138, 83)])
def test_a_pretest_that_an_earlier_test_covers_reaches_back(last_excluded, start):
    panel = sg.synthetic_panel(12, 140)
    design = quick(panel, exclude_dates=[(day(110), day(last_excluded))])
    expected = panel.response[:, np.r_[start:110, last_excluded + 1 : 140]].sum(axis=1)
    assert design.pretest_start == day(start)
    assert design.pretest_response == pytest.approx(expected)
    assert {"pretest_extended", "dates_excluded"} <= codes(design)


def test_a_date_between_weekly_rows_is_said_to_exclude_nothing():
    panel = panel_of(sg.synthetic_panel(12, 20).response, 7)
    assert "nothing_excluded" in codes(quick(panel, exclude_dates=[(day(71), day(76))]))
    assert "nothing_excluded" not in codes(quick(panel, exclude_dates=[(day(71), day(77))]))


@pytest.mark.parametrize(("launch", "flagged"), [(480, True), (30, False)])
def test_a_geo_that_launched_in_the_matched_year_is_flagged(launch, flagged):
    panel = sg.synthetic_panel(12, 500)
    panel.response[5, :launch] = 0
    assert ("geos_appear" in codes(quick(panel))) == flagged


def test_choices_may_be_typed_as_people_write_them():
    design = sg.DesignConfig(effort="QUICK", max_size="Auto")
    assert (design.effort, design.max_size) == ("quick", "auto")
    test = sg.AnalysisConfig(test_start=day(0), test_end=day(6), test_type="Heavy-up")
    assert test.test_type == "heavy_up"
