import datetime as dt
import html
from dataclasses import replace

import numpy as np
import pytest

import supergeo_core as sg
from supergeo_core.panel import looks_like_spend
from supergeo_core.report import readout_answer
from tests.core.readout import faults, trials
from tests.core.readout.cases import codes, message
from tests.core.readout.trials import START, arms, weekly

SETUPS = {
    "pairs": (40, 1, {}),
    "few geos": (24, 1, {}),
    "weekly": (40, 7, {}),
    "a fifth treated": (40, 1, {"treated_share": 0.2}),
}
EVERY_SETUP = pytest.mark.parametrize("setup", SETUPS)
# Faults that leave a figure that can be put right. The others leave a range, or are put right.
CORRECTED = set(faults.KINDS) - {faults.budget_flows, faults.control_gets_some}


def trial(setup="pairs"):
    """Spend is a fifth of the response, so that intervals are tight."""
    geos, step, settings = SETUPS[setup]
    base = trials.panel(geos, "clean")
    base = replace(base, spend=5 * base.spend)
    return faults.Trial(weekly(base) if step == 7 else base, arms(0, geos, **settings), START)


def check(readout, code):
    return next(each for each in readout.checks if each.code == code)


@EVERY_SETUP
def test_a_sound_test_passes(setup):
    sound = trial(setup)
    for case in (faults.heavy_up(sound), faults.go_dark(sound), faults.heavy_up(sound.chosen())):
        readout = case.read()
        assert readout.verdict == "above_break_even"
        assert {each.outcome for each in readout.checks[1:]} == {"passed"}
        assert (readout.checks[0].name, readout.checks[0].outcome) == (
            "other_channels",
            "unchecked",
        )


@pytest.mark.slow
@EVERY_SETUP
@pytest.mark.parametrize("kind", faults.KINDS, ids=lambda kind: kind.__name__)
def test_a_severe_fault_is_named_and_gets_no_wrong_verdict(kind, setup):
    code, _, severe = faults.KINDS[kind]
    case = kind(trial(setup), severe)
    readout = case.read()
    found = check(readout, code)
    assert found.message == message(readout, code)
    assert all(name in found.message for name in case.named)
    assert readout.verdict != ("above_break_even" if case.truth < 1 else "below_break_even")
    if kind in CORRECTED:
        assert found.corrected.per_spend.estimate == pytest.approx(case.truth, abs=0.3)
    elif kind is faults.budget_flows:
        assert found.bounds[1] == pytest.approx(case.truth, abs=0.15)
    else:
        assert readout.iroas == pytest.approx(case.truth, abs=readout.high - readout.low)
    if readout.went_astray:
        assert readout.checks[0].outcome == "invalid"
        with pytest.raises(sg.SupergeoError, match="run as intended"):
            sg.calibration_row(readout)
    assert sg.Readout.from_json(readout.to_json()) == readout


def test_a_fault_that_cannot_change_the_verdict_costs_only_the_calibration_row():
    case = faults.unknown_geo(trial(), 0.3)
    readout = case.read(break_even=0.3)
    assert (readout.verdict, readout.checks[0].outcome) == ("above_break_even", "biased")
    assert "Do not use the figure itself" in str(readout_answer(readout))
    with pytest.raises(sg.SupergeoError, match="has no geo"):
        sg.calibration_row(readout)
    slight = faults.unknown_geo(trial(), 0.03).read(break_even=0.3)
    assert slight.checks[0].outcome == "doubtful"
    assert "spend_without_geo" in sg.calibration_row(slight).iloc[0]["warnings"]


def test_a_count_with_no_value_gets_no_cost_from_a_faulty_test():
    readout = faults.feed_stops(trial(), 10).read(response_kind="count")
    assert readout_answer(readout).headline.startswith("There is no verdict")


@pytest.mark.parametrize("dropped", [False, True])
def test_spend_under_a_placeholder_is_known_from_a_file(dropped):
    case = faults.unknown_geo(trial(), 0.3)
    panel = sg.read_panel(case.panel.to_frame(), sg.ReadConfig(drop_geos=["Unknown"] * dropped))
    found = check(replace(case, panel=panel).read(), "spend_without_geo")
    sound = faults.heavy_up(case.trial, case.truth).read()
    assert found.corrected.per_spend.estimate == pytest.approx(sound.iroas, rel=0.02)


def test_steady_spend_elsewhere_and_a_dropped_total_are_no_fault():
    sound = trial()
    case = faults.heavy_up(sound)
    dropped = {
        "Unknown": 0.4 * sound.panel.spend.sum(axis=0),
        "Total": case.panel.spend.sum(axis=0),
    }
    assert not codes(case.changed(dropped_spend=dropped).read(), "warning")


def test_ads_that_really_stopped_keep_their_verdict():
    sound = trial()
    off = sound.days(18, 28)
    readout = sound.ran(2.0, sound.extra * (1 - off) - sound.panel.spend * off).read()
    assert check(readout, "spend_feed_stopped").outcome == "doubtful"
    assert readout.verdict == "above_break_even"


def test_a_feed_that_stops_in_a_go_dark_or_a_new_campaign():
    sound = trial()
    new = replace(sound, panel=replace(sound.panel, spend=0 * sound.panel.spend))
    for case in (faults.go_dark(sound, 0.8), new.ran(0.8, sound.extra)):
        readout = case.changed(spend=case.panel.spend * (1 - sound.days(18, 99))).read()
        assert "2024-07-19 to 2024-07-28" in message(readout, "spend_feed_stopped")
        corrected = check(readout, "spend_feed_stopped").corrected.per_spend
        assert corrected.low < 0.8 < corrected.high < readout.iroas


@pytest.mark.parametrize("setup", ["pairs", "a fifth treated"])
@pytest.mark.parametrize("treated", [True, False])
def test_a_feed_that_stops_in_one_arm(setup, treated):
    sound = trial(setup)
    case = faults.heavy_up(sound, 0.7)
    lost = np.outer(sound.treated == treated, sound.days(21, 99))
    first = case.changed(spend=case.panel.spend * (1 - lost)).read().checks[0]
    assert first.code == "spend_feed_stopped"
    assert "2024-07-22 to 2024-07-28" in first.message
    assert first.corrected.per_spend.estimate == pytest.approx(0.7, abs=0.25)


def test_a_feed_that_stops_early_in_the_treated_geos_is_not_read_as_a_cut():
    sound = trial()
    case, lost = faults.heavy_up(sound), np.outer(sound.treated, sound.days(7, 99))
    readout = case.changed(spend=case.panel.spend * (1 - lost)).read()
    assert (readout.checks[0].code, readout.checks[0].outcome) == ("spend_feed_stopped", "invalid")


def test_a_weekly_feed_that_leaves_no_whole_week_cannot_be_corrected():
    first = faults.feed_stops(trial("weekly"), 24).read().checks[0]
    assert (first.code, first.outcome, first.corrected) == ("spend_feed_stopped", "invalid", None)


def test_spend_on_weekdays_alone_and_a_pause_that_starts_late_are_no_stopped_feed():
    sound = trial()
    weekdays = np.arange(len(sound.panel.dates)) % 7 < 5
    on_weekdays = replace(sound, panel=replace(sound.panel, spend=sound.panel.spend * weekdays))
    late = sound.ran(2.0, -sound.extra * sound.days(4, 28), test_type="go_dark")
    for case in (faults.heavy_up(on_weekdays), late):
        assert "spend_feed_stopped" not in codes(case.read())


@pytest.mark.parametrize("seed", range(4))
def test_spend_that_is_often_zero_is_no_stopped_feed(seed):
    sound = trial("weekly")
    spend = sound.panel.spend * (np.random.default_rng(seed).random(sound.panel.spend.shape) > 0.3)
    case = faults.heavy_up(replace(sound, panel=replace(sound.panel, spend=spend)))
    assert "spend_feed_stopped" not in codes(case.read())


def test_a_placeholder_is_no_control_of_a_plain_list_and_is_noticed_in_a_table():
    case = faults.unknown_geo(trial().chosen(), 0.3)
    case = case.changed(response=np.nan_to_num(case.panel.response, nan=50.0))
    treated = np.array(case.trial.panel.geos)[case.trial.treated].tolist()
    table = sg.Assignment(geos=case.panel.geos, treated=np.isin(case.panel.geos, treated).tolist())
    listed, tabled = (
        check(sg.analyze(case.panel, each, trials.CONFIG), "spend_without_geo")
        for each in (sg.read_assignment(treated), table)
    )
    assert listed.corrected.per_spend.estimate == pytest.approx(case.truth, abs=0.2)
    assert (tabled.outcome, "drop_geos" in tabled.message) == ("invalid", True)


def test_a_placeholder_with_most_of_the_spend_is_not_taken_for_a_total():
    assert faults.unknown_geo(trial(), 0.7).read().withheld_because


@EVERY_SETUP
def test_tracking_loss_in_half_of_control_from_mid_test(setup):
    sound = trial(setup)
    case, hit = faults.heavy_up(sound, 0.8), np.flatnonzero(~sound.treated)[::2]
    response = case.panel.response.copy()
    response[hit] *= 1 - 0.35 * sound.days(14, 99)
    readout = case.changed(response=response).read()
    assert readout.verdict != "above_break_even"
    assert check(readout, "outage").outcome in ("invalid", "biased")
    assert repr(case.panel.geos[hit[0]]) in message(readout, "outage")
    assert "effect_persists" not in {c.code for c in readout.checks if c.corrected}


@pytest.mark.parametrize(("history", "campaign"), [(28, 21), (182, 70)])
def test_an_earlier_campaign_in_a_short_history_or_for_ten_weeks(history, campaign):
    sound = trial().chosen()
    case = faults.heavy_up(sound, 0.7)
    spend = case.panel.spend * (1 + 0.6 * np.outer(sound.treated, sound.days(-campaign, 0)))
    known = slice(trials.FIRST - history, None)
    cut = {"dates": case.panel.dates[known], "response": case.panel.response[:, known]}
    found = check(case.changed(spend=spend[:, known], **cut).read(), "earlier_campaign")
    assert f"From {START - dt.timedelta(days=campaign)} to 2024-06-30, the treated" in found.message
    assert found.corrected.per_spend.estimate == pytest.approx(0.7, abs=0.3)


def test_a_lasting_change_of_budgets_is_no_earlier_campaign():
    sound = trial().chosen()
    spend = sound.panel.spend * (1 + 0.6 * np.outer(sound.treated, sound.days(-42, 99)))
    case = faults.heavy_up(replace(sound, panel=replace(sound.panel, spend=spend)))
    assert "earlier_campaign" not in codes(case.read())


def test_weeks_after_the_test_can_be_excluded():
    readout = faults.dip(trial(), 0.75).read(exclude_dates=["2024-07-29..2024-08-25"])
    assert (readout.verdict, codes(readout, "warning")) == ("above_break_even", set())


def test_a_market_wide_change_in_spend_is_no_flow_if_the_plan_was_kept():
    sound = trial()
    change = 0.5 * sound.extra - 0.2 * sound.panel.spend * sound.days(0, 28)
    case = sound.ran(1.5, change)
    plan = dict(zip(sound.panel.geos, 0.5 * sound.extra.sum(axis=1), strict=True))
    readout = sg.analyze(case.panel, sound.arms, trials.CONFIG, planned_spend=plan)
    assert (readout.verdict, readout.checks[0].outcome) == ("above_break_even", "doubtful")
    assert "stands" not in readout.to_html().replace("stands alone", "").replace("stands out", "")


def test_a_campaign_that_goes_on_is_no_lasting_gain():
    sound = trial()
    readout = sound.ran(0.7, sound.panel.spend * np.outer(sound.treated, sound.days(0, 56))).read()
    assert readout.verdict == "below_break_even"


def test_a_total_of_all_channels_is_no_other_channel():
    case = faults.go_dark(trial())
    others = np.abs(case.trial.panel.response).mean(axis=1, keepdims=True) / 10
    readout = case.changed(kpis={"total_spend": case.panel.spend + others}).read()
    assert not any(each.failed for each in readout.checks)


def test_only_advertising_counts_as_a_channel():
    assert all(map(looks_like_spend, ["video_spend", "TV budget", "metaCost", "cost_search"]))
    assert not any(map(looks_like_spend, ["shipping_cost", "customer_spend", "spend per click"]))


def test_the_refusal_of_a_vanished_geo_names_the_geo_that_took_it_over():
    case = faults.merger(trial(), 3)
    with pytest.raises(sg.SupergeoError, match=f"must list {', '.join(case.named)}"):
        case.read(exclude_geos=[])
    both = [name.strip("'") for name in case.named]
    assert "geos_merged" not in codes(case.read(exclude_geos=both))


def test_zeros_that_cannot_move_the_result_are_a_note():
    case = faults.heavy_up(trial())
    response = case.panel.response.copy()
    response[-1] *= 1 - case.trial.days(14, 15)
    readout = case.changed(response=response).read()
    assert (codes(readout, "warning"), readout.verdict) == (set(), "above_break_even")
    assert "'market_40' fell" in message(readout, "small_outage")
    assert "zero on 2024-07-15" in message(readout, "small_outage")


def test_a_fault_that_harms_another_cell_than_the_first_withholds_the_verdicts():
    base, cells = trial().panel, arms(cells={"a": 0.3, "b": 0.3})
    for cell, iroas in (("a", 0.3), ("b", 1.0)):
        base = trials.run(cells, iroas, base, cell=cell)
    hidden = replace(
        base, spend=0.7 * base.spend, dropped_spend={"?": 0.3 * base.spend.sum(axis=0)}
    )
    least = sg.analyze(replace(hidden, dropped_spend={}), cells, trials.CONFIG).by_cell["b"].low
    readout = sg.analyze(hidden, cells, trials.CONFIG.replace(break_even=least - 0.01))
    assert message(readout, "spend_without_geo").startswith("Cell 'b'")
    assert {each.verdict for each in readout.by_cell.values()} == {None}


def test_the_warnings_of_always_treated_geos_are_kept_and_leave_the_verdict():
    forced = arms(always_treat=["market_09"])
    tested = trials.run(forced, base=trial().panel)
    readout = sg.analyze(
        trials.changed(tested, "response", "market_09", range(7, 21), 0), forced, trials.CONFIG
    )
    assert "'market_09' fell to zero" in message(readout, "forced_outage")
    assert readout.forced.checks[0].outcome == "invalid"
    assert readout.verdict == "above_break_even"


def test_the_report_leads_with_what_went_wrong_and_what_to_do():
    readout = faults.dip(trial(), 0.75).read()
    page = html.unescape(readout.to_html())
    assert "<h1>There is no verdict, because the effect was reversed afterwards.</h1>" in page
    assert "cooldown_days set to 28" in readout_answer(readout).detail
    assert "paid back" not in page
    assert page.index("Failed: no verdict") < page.index("Not checked") < page.index("Passed")


def shared_case(shared, name, kpis=(), **settings):
    folder = shared / "readouts" / name
    panel = sg.read_panel(folder / "daily.csv", sg.ReadConfig(kpi_columns=kpis))
    config = sg.AnalysisConfig(test_start="2025-04-28", test_end="2025-05-25", **settings)
    return sg.analyze(panel, sg.read_assignment(folder / "assignment.json"), config)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "settings", "named", "truth", "withheld"),
    [
        ("budget_flows", {"test_type": "go_dark"}, "two uses", None, True),
        ("spend_without_geo", {}, "'Unknown'", 0.85, True),
        ("spend_feed_stops", {}, "2025-05-18 to 2025-05-25", 0.85, True),
        ("other_channel", {"test_type": "go_dark", "kpis": ["video_spend"]}, "video", 2, True),
        ("pulled_forward", {}, "dip", 0.5, True),
        ("earlier_campaign", {}, "2025-04-07 to 2025-04-27", 3, False),
        ("merged_geo", {"exclude_geos": ["g08"]}, "'g08', 'g01'", 3, False),
    ],
)
def test_the_shared_faults(shared, name, settings, named, truth, withheld):
    readout = shared_case(shared, name, **settings)
    [found] = (each for each in readout.checks if each.failed)
    assert named in found.message
    assert (readout.went_astray, readout.verdict is None) == (withheld, withheld)
    assert truth is None or found.corrected.per_spend.estimate == pytest.approx(truth, rel=0.08)


def test_the_shared_wrong_values(shared):
    assert shared_case(shared, "control_gets_some").iroas == pytest.approx(1.5, rel=0.02)
    swap = {"swap_date": dt.date(2025, 5, 19), "washout_days": 14}
    gain = shared_case(shared, "unequal_periods", **swap).incremental
    assert gain.estimate == pytest.approx(1_336_000, rel=0.01)
    assert gain.low < 1_336_000 < gain.high
    row = sg.calibration_row(shared_case(shared, "cells_calibration", cell="tv")).iloc[0]
    assert row["x"] == pytest.approx(148_000, rel=0.01)
