import datetime as dt
from pathlib import Path

import pytest

from supergeo_core.assignment.imported import read_assignment
from supergeo_core.errors import ConfigError, DataError, IncompleteDataError
from supergeo_core.experiment import AnalysisConfig
from supergeo_core.planning import Plan
from supergeo_core.reading.read import read_panel
from supergeo_core.readout.analysis import analyze
from supergeo_dagster.local.summary import summarize, summary_lines
from supergeo_dagster.workflow import all_frozen
from supergeo_dagster.workflow.due import State, due_readouts
from supergeo_dagster.workflow.experiments import load_experiment
from supergeo_dagster.workflow.freezing import design_findings, freeze
from supergeo_dagster.workflow.other_tests import overlaps
from supergeo_dagster.workflow.outputs import publish
from supergeo_dagster.workflow.plans import make_plan
from supergeo_dagster.workflow.readouts import make_readout
from tests.plugin.projects import (
    HISTORY,
    IROAS,
    PANEL,
    REPLAY,
    TEST_END,
    TEST_START,
    WEEK,
    checks,
    failure,
    rows,
    shown,
)

pytestmark = pytest.mark.slow

SOON = dt.date.today() + dt.timedelta(days=7)
LIVE = {"test_start": SOON, "test_end": SOON + dt.timedelta(days=13)}


def add(folder, name="a", **settings):
    folder.configure(experiments={name: settings})
    return freeze(folder.project, name)


def read_out(folder, name="a", **options):
    return make_readout(folder.project, load_experiment(folder.project, name), **options)


def write_table(folder, geos=PANEL.geos):
    lines = [f"{geo},{index // 2},{1 + index % 2}" for index, geo in enumerate(geos)]
    (folder.path / "arms.csv").write_text("\n".join(["geo,pair,assignment", *lines]))
    return {"assignment": "arms.csv", "treatment_code": 2}


def test_nothing_changes_who_is_treated(designed):
    first = add(designed, **REPLAY)
    table = designed.sql("FROM assignments")
    designed.load("history.csv", HISTORY.assign(response=HISTORY["response"].to_numpy()[::-1]))
    designed.configure(design={"max_size": 2})
    assert designed.run("design", WEEK).success
    again = freeze(designed.project, "a")
    assert again.frozen == first.frozen
    assert designed.sql("FROM assignments").equals(table)
    row = designed.sql("FROM experiments").iloc[0]
    assert (row.seed, row.data_hash) == (first.assignment.seed, first.assignment.design.data_hash)
    assert "max_size" in next(design_findings(designed.project, again)).message


def test_a_stale_design_is_never_frozen(designed):
    old_hash = add(designed, "before", **REPLAY).assignment.design.data_hash
    designed.configure(experiments={"before": REPLAY | {"cancelled": True}})
    designed.load("restated.csv", HISTORY.iloc[-1:].assign(response=5.0))
    assert add(designed, "after", **REPLAY).assignment.design.data_hash != old_hash


def test_a_live_experiment_takes_the_latest_week_and_says_if_it_is_old(designed):
    experiment = add(designed, **LIVE)
    assert str(experiment.frozen.design_week) == WEEK
    assert [f.code for f in design_findings(designed.project, experiment)] == ["old_design"]


def test_a_test_that_starts_midweek_is_designed_on_the_week_before(designed):
    designed.load("later.csv", rows(TEST_START))
    midweek = REPLAY | {"test_start": "2024-02-14"}
    assert add(designed, **midweek).assignment.design.pretest_end == dt.date(2024, 2, 11)
    with pytest.raises(ConfigError, match=r"Choose .*2024-02-05"):
        add(designed, "b", **midweek, design_week="2024-02-12")


@pytest.mark.parametrize("start", [TEST_START, dt.datetime.now(dt.UTC).date()])
def test_freezing_once_the_test_has_started_is_refused(designed, start):
    with pytest.raises(ConfigError, match="replay: true"):
        add(designed, test_start=start, test_end=start)
    assert designed.sql("FROM experiments").empty


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        ({"seed": 2}, "seed went from 1 to 2"),
        ({"design": {"max_size": 2}}, "design.max_size .*unset to 2"),
        ({"design_week": "2024-01-29"}, "design_week went from 2024-02-05 to 2024-01-29"),
        ({"replay": True}, "replay went"),
        ({"test_start": "2024-02-11", "test_end": "2024-02-20"}, "up to 2024-02-11"),
        ({"test_start": "2024-03-01", "test_end": "2024-03-09"}, "cannot have started"),
    ],
)
def test_editing_a_frozen_experiment_explains_itself(designed, edit, message):
    add(designed, **LIVE, seed=1)
    with pytest.raises(ConfigError, match=message):
        add(designed, **LIVE | {"seed": 1} | edit)
    with pytest.raises(ConfigError, match=message):
        read_out(designed)


def test_writing_down_what_was_used_and_changing_the_analysis_are_no_edits(designed):
    first = add(designed, **LIVE)
    written = {"seed": first.assignment.seed, "design_week": "2024-02-07"}
    later = {"test_end": SOON + dt.timedelta(days=20), "confidence": 0.8, "budget": 10}
    again = add(designed, **LIVE | written | later, design={"max_size": 4})
    assert again.frozen == first.frozen


def test_overlaps_are_refused_unless_dates_or_geos_are_apart(designed):
    west, east = PANEL.geos[::2], PANEL.geos[1::2]
    first = add(designed, "west", **REPLAY, design={"exclude_geos": [*east], "min_pairs": 1})
    add(designed, "east", **REPLAY, design={"exclude_geos": [*west], "min_pairs": 1})
    add(designed, "later", **LIVE)
    assert first.assignment.geos == west
    assert overlaps(designed.project, first, all_frozen(designed.project)) == []

    with pytest.raises(ConfigError, match=r"same channel as 'west'.* on 8 geos"):
        add(designed, "all", **REPLAY)
    assert "all" not in all_frozen(designed.project)

    # A test that was run elsewhere cannot be moved any more.
    designed.configure(experiments={"all": REPLAY | write_table(designed)})
    check = checks(designed.run("freeze", "all"))["no_overlap"]
    assert not check.passed
    assert "on 8 geos" in check.description


def test_an_experiment_can_be_launched_from_the_launchpad(designed):
    assert "Launchpad" in failure(designed.run("freeze", "new"))
    settings = {name: str(value) for name, value in LIVE.items()} | {"seed": 4}
    result = designed.run("freeze", "new", {"experiment_assignment": settings})
    assert shown(result, "experiment_assignment")["seed"] == "4"
    assert freeze(designed.project, "new").config.test_start == SOON
    with pytest.raises(ConfigError, match="frozen with other"):
        freeze(designed.project, "new", settings | {"budget": 5})


def test_an_imported_table_is_frozen_late_and_then_held(designed):
    dates = {"test_start": TEST_START, "test_end": TEST_END}
    with pytest.raises(DataError, match="'nowhere', which geo_daily does not have"):
        add(designed, **dates, **write_table(designed, ["nowhere", *PANEL.geos[1:]]))
    designed.configure(experiments={"a": dates | write_table(designed)})
    assert designed.run("freeze", "a").success
    designed.load("test.csv", designed.test_rows("a"))
    assert read_out(designed).readout.estimator == "empirical"
    write_table(designed, PANEL.geos[::-1])
    with pytest.raises(ConfigError, match="other arms"):
        read_out(designed)


def test_a_lost_warehouse_does_not_lead_to_a_new_draw(designed):
    first = add(designed, **LIVE)
    publish(designed.project)
    designed.project.warehouse.path.unlink()
    designed.load("history.csv", HISTORY)
    with pytest.raises(ConfigError, match=r"Restore supergeo\.duckdb"):
        freeze(designed.project, "a")
    restored = add(designed, **LIVE, assignment="outputs/experiments/a/assignment.json")
    assert restored.assignment == first.assignment


def test_an_earlier_test_in_the_pretest_is_named_by_the_design(designed):
    add(designed, "old", test_start="2024-01-29", test_end="2024-02-04", **write_table(designed))
    design = add(designed, **REPLAY).assignment.design
    assert [each.code for each in design.findings if "'old'" in each.message] == ["tests_not_seen"]


def test_the_plan_spends_the_budget_and_checks_itself(folder):
    folder.configure(design={"pretest_days": 7})
    dates = {"test_start": "2024-02-26", "test_end": "2024-03-03", "replay": True}
    folder.configure(experiments={"a": dates | {"budget": 7000, "seed": 1}})
    folder.load("all.csv", rows())
    result = folder.run("freeze", "a")
    spend = folder.sql("FROM planned_spend JOIN assignments USING (experiment, geo)")
    assert spend["spend_change"].sum() == pytest.approx(7000)
    assert (set(spend["arm"]), spend["date"].nunique()) == ({"treatment"}, 7)
    assert shown(result, "experiment_plan")["detectable_iroas"] > 0
    assert 0.5 < checks(result)["aa_test"].metadata["coverage"].value <= 1


def test_a_readout_names_what_is_missing(designed):
    add(designed, **REPLAY)
    assert "nothing after 2024-02-11" in failure(designed.run("readout", "a"))
    test = designed.test_rows("a")
    for part, message in [
        (test[test["date"] != "2024-02-20"], "no response for 2024-02-20"),
        (test.drop(index=test.index[20]), "'market_05', on 2024-02-13"),
        (test.drop(columns="spend"), "no spend for 2024-02-12 to 2024-02-25"),
    ]:
        designed.load("test.csv", part, reload=True)
        with pytest.raises(IncompleteDataError, match=message):
            read_out(designed)
    assert designed.sql("FROM readouts").empty


def test_readouts_are_kept_and_an_interim_one_is_marked(designed):
    add(designed, **REPLAY, seed=1)
    test = designed.test_rows("a")
    designed.load("test.csv", test[test["date"] < "2024-02-19"])
    early = designed.run("readout", "a", {"experiment_readout": {"interim": True}})
    assert shown(early, "experiment_readout")["result"].startswith("interim")
    designed.load("test.csv", test)
    assert [read_out(designed).number for _ in range(2)] == [2, 2]
    designed.load("test.csv", test.assign(response=test["response"] * 2))
    read_out(designed)

    table = designed.sql("FROM readouts ORDER BY number")
    assert table["interim"].tolist() == [True, False, False]
    assert table["iroas"][1] == pytest.approx(IROAS, abs=1)
    assert table["iroas"][2] == pytest.approx(2 * table["iroas"][1])
    assert designed.sql("FROM latest_readouts")["number"].tolist() == [3]
    kept = designed.path / "outputs" / "experiments" / "a" / "readouts"
    assert sorted(path.name for path in kept.iterdir()) == ["1-interim", "2", "3"]


def test_any_name_stays_text_and_the_files_reproduce_the_readout(designed):
    name = "../<b>Q3</b> $5 'sale' | *x*"
    designed.configure(experiments={name: REPLAY})
    frozen = designed.run("freeze", name)
    designed.load("test.csv", designed.test_rows(name))
    result = designed.run("readout", name)
    metadata = shown(result, "experiment_readout")
    files = Path(metadata["report"]).parent
    assert files.parent == designed.path / "outputs" / "experiments"
    assert "<b>" not in checks(frozen)["no_overlap"].description.replace("\\<", "")
    assert designed.sql("FROM readouts")["experiment"].item() == name

    config = AnalysisConfig(test_start=TEST_START, test_end=TEST_END)
    assignment = read_assignment(files / "assignment.json")
    expected = analyze(read_panel(designed.path / "data"), assignment, config)
    found = [metadata[key] for key in ("iroas", "iroas_low", "iroas_high")]
    assert found == pytest.approx([expected.iroas, expected.low, expected.high], rel=1e-5)


def test_a_readout_that_cannot_be_redone_yet_is_shown_as_stale(designed):
    add(designed, **REPLAY)
    designed.load("test.csv", designed.test_rows("a"))
    read_out(designed)
    summary = summarize(designed.project)
    assert summary["experiments"]["a"]["readout"]["stale"] is False
    assert "Change nothing" not in "".join(summary_lines(summary))
    add(designed, **REPLAY, cooldown_days=7)
    summary = summarize(designed.project)
    assert summary["experiments"]["a"]["readout"]["stale"] is True
    assert "Stale readout" in "".join(summary_lines(summary))


@pytest.mark.parametrize("setting", ["end", "last_date"])
def test_a_readout_names_the_setting_that_keeps_its_data_out(designed, setting):
    add(designed, **REPLAY)
    [wait] = due_readouts(State.read(designed.project))
    assert not wait.stuck
    designed.configure(data={setting: "2024-02-11"})
    [wait] = due_readouts(State.read(designed.project))
    assert wait.stuck
    assert f"data.{setting} is 2024-02-11" in wait.reason


def test_a_plan_that_replaces_other_spend_says_so(designed):
    def codes(**settings):
        plan = make_plan(designed.project, add(designed, **REPLAY, **settings))
        return [finding.code for finding in plan.findings]

    assert "plan_changed" not in codes(budget=500)
    assert "plan_changed" not in codes(budget=500, confidence=0.8)
    assert "plan_changed" in codes(budget=900)


def test_a_readout_is_redone_for_an_overlap_that_is_recorded_later(designed):
    add(designed, **REPLAY)
    designed.load("test.csv", designed.test_rows("a"))
    read_out(designed)
    add(designed, "b", test_start=TEST_START, test_end=TEST_END, **write_table(designed))
    assert [task.partition for task in due_readouts(State.read(designed.project))] == ["a", "b"]
    replayed, imported = (
        {finding.code for finding in read_out(designed, name).readout.findings} for name in "ab"
    )
    assert {"experiments_overlap", "replay"} <= replayed
    assert "replay" not in imported


def test_pointing_an_imported_experiment_at_a_missing_table_is_an_edit(designed):
    settings = {"test_start": TEST_START, "test_end": TEST_END} | write_table(designed)
    first = add(designed, **settings)
    with pytest.raises(ConfigError, match=r"assignment .*arms\.csv to fixed\.csv"):
        add(designed, **settings | {"assignment": "fixed.csv"})
    (designed.path / "arms.csv").unlink()
    assert add(designed, **settings).frozen == first.frozen
    with pytest.raises(ConfigError, match="treatment_code went from 2 to 1"):
        add(designed, **settings | {"treatment_code": 1})


def test_renaming_an_experiment_warns_that_its_arms_are_new(designed):
    add(designed, "sprnig", **LIVE, seed=1)
    file = designed.path / "supergeo.yaml"
    file.write_text(file.read_text().replace("sprnig", "spring").replace("seed: 1", "seed: 2"))
    findings = shown(designed.run("freeze", "spring"), "experiment_assignment")["findings"]
    assert "that name again" in findings


def test_a_crossover_that_cannot_work_is_refused_before_its_arms_are_drawn(designed):
    settings = REPLAY | {"crossover": True}
    designed.configure(experiments={"a": settings | {"design": {"treated_share": 0.25}}})
    assert "Leave out treated_share" in failure(designed.run("freeze", "a"))
    assert designed.sql("FROM experiments").empty
    designed.configure(experiments={"a": settings})
    assert designed.run("freeze", "a").success


def test_new_dates_do_not_move_a_crossovers_swap(designed):
    for end in ("2024-02-25", "2024-03-10"):
        designed.configure(experiments={"a": REPLAY | {"crossover": True, "test_end": end}})
        assert designed.run("freeze", "a").success
    plan = Plan.from_json(designed.sql("FROM plans").plan.item())
    assert (plan.swap_date, plan.test_days) == (dt.date(2024, 2, 19), 28)


@pytest.mark.parametrize(
    ("setting", "advice"),
    [
        ({"treated_share": 0.2}, "write it as 'design: {treated_share: ...}'"),
        ({"assignment": ["a", "b"]}, "assignment names a file"),
        ({"budget": "300,000"}, "no comma"),
    ],
)
def test_a_setting_in_the_wrong_place_or_form_is_told_its_fix(folder, setting, advice):
    folder.configure(experiments={"a": REPLAY | setting})
    with pytest.raises(ConfigError) as refusal:
        _ = folder.project
    assert advice in str(refusal.value)
