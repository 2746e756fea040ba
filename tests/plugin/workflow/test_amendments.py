"""A project's experiment that changes while it runs."""

import datetime as dt
import json

import pandas as pd
import pytest
from click.testing import CliRunner

import supergeo_core as sg
from supergeo_core.errors import ConfigError
from supergeo_dagster.cli import main
from supergeo_dagster.local.summary import summarize, summary_lines
from supergeo_dagster.workflow import State, due_freezes, make_plan, publish
from tests.plugin.projects import HISTORY, PANEL, REPLAY, START, TEST_START, checks, failure, rows
from tests.plugin.ticking import ticking
from tests.plugin.workflow.test_experiments import add, read_out, write_table

pytestmark = pytest.mark.slow

BUDGET = 1_400_000
SETTINGS = REPLAY | {"seed": 1, "budget": BUDGET}
LONGER = sg.synthetic_panel(geos=16, days=70, start=START)


def day(number):
    return TEST_START + dt.timedelta(days=number - 1)


def files(folder):
    return folder.path / "outputs" / "experiments" / "a"


def plan(folder, **settings):
    return make_plan(folder.project, add(folder, **settings))


def deliver(folder, through):
    """The data of a team that follows the experiment's plan."""
    ran = sg.inject(LONGER, sg.read_experiment(files(folder)), iroas=3)
    folder.load("test.csv", rows(TEST_START, day(through), ran))


def spend(folder, through="2100-01-01"):
    return folder.sql("FROM planned_spend WHERE date <= ?::DATE ORDER BY date, geo", str(through))


@pytest.fixture
def running(folder):
    folder.load("history.csv", rows(last=day(0), panel=LONGER))
    return folder


@pytest.mark.parametrize("crossover", [False, True])
def test_a_later_end_keeps_the_days_spent_the_budget_and_the_swap(running, crossover):
    settings = SETTINGS | {"crossover": crossover}
    first = plan(running, **settings)
    before = spend(running, day(10))
    deliver(running, 10)
    running.configure(experiments={"a": settings | {"test_end": day(28)}})
    with ticking(running) as ticker:
        assert "freeze" in ticker.settle(["experiments"])
        assert spend(running, day(10)).equals(before)
        assert spend(running).spend_change.sum() == pytest.approx(BUDGET, rel=0.01)
        deliver(running, 28)
        assert "readout" in ticker.settle(["experiments"])

    [row] = running.sql("FROM amendments").itertuples()
    assert (row.made_on.date(), row.effective.date()) == (running.project.calendar.today(), day(11))
    assert (row.after_result, sg.Plan.from_json(row.earlier_plan)) == (False, first)
    assert (files(running) / "earlier_plans" / "plan_1.csv").exists()
    readout = sg.Readout.from_json((files(running) / "readout.json").read_bytes())
    assert (readout.config.swap_date, readout.went_astray) == (first.swap_date, False)
    assert (len(readout.amendments), readout.departures) == (1, ())
    assert readout.spend.change == pytest.approx(BUDGET, rel=0.02)
    alone = sg.analyze(sg.read_panel(running.path / "data"), sg.read_experiment(files(running)))
    assert (alone.iroas, alone.low) == pytest.approx((readout.iroas, readout.low))
    assert "was amended: test_end from" in "".join(summary_lines(summarize(running.project)))


def test_days_that_have_passed_keep_their_plan_before_their_data_is_in(folder, monkeypatch):
    today = folder.project.calendar.today()
    folder.configure(data={"start": today - dt.timedelta(days=56)})
    recent = sg.synthetic_panel(16, 56, today - dt.timedelta(days=56))
    folder.load("history.csv", recent.to_frame())
    dates = {"test_start": today + dt.timedelta(days=1), "test_end": today + dt.timedelta(days=14)}
    plan(folder, **dates, budget=BUDGET)
    later = today + dt.timedelta(days=4)
    monkeypatch.setattr(type(folder.project.calendar), "today", lambda _: later)
    plan(folder, **dates, budget=BUDGET + 1_000_000)
    daily = spend(folder).groupby("date").spend_change.sum().tolist()
    assert daily == pytest.approx([100_000] * 4 + [200_000] * 10, abs=0.1)


def test_an_amendment_after_an_interim_look_is_marked(running):
    plan(running, **SETTINGS)
    deliver(running, 10)
    read_out(running, interim=True)
    add(running, **SETTINGS | {"test_end": day(11)})
    deliver(running, 11)
    readout = read_out(running).readout
    assert "amended_after_result" in {finding.code for finding in readout.findings}
    assert running.sql("FROM amendments").after_result.tolist() == [True]


def test_a_look_from_the_command_line_counts_as_a_result_shown(running):
    plan(running, **SETTINGS)
    deliver(running, 10)
    saved = files(running) / "experiment.json"
    line = ["analyze", str(running.path / "data"), "--experiment", str(saved), "--interim"]
    assert CliRunner().invoke(main, line).exit_code == 0
    publish(running.project)
    plan(running, **SETTINGS | {"test_end": day(28)})
    assert running.sql("FROM amendments").after_result.tolist() == [True]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"budget": 500_000}, "has spent"),
        ({"test_end": day(9)}, "changed as planned"),
        ({"test_end": day(6)}, "which is fixed"),
        ({"swap_date": day(12)}, "was fixed at"),
    ],
)
def test_an_impossible_amendment_changes_nothing(running, change, message):
    settings = SETTINGS | {"crossover": True}
    plan(running, **settings)
    deliver(running, 10)
    names = ("experiment.json", "spend_plan.csv", "plan.json")
    before = [(files(running) / name).read_bytes() for name in names], running.sql("FROM plans")
    running.configure(experiments={"a": settings | change})
    assert message in failure(running.run("freeze", "a"))
    with pytest.raises(ConfigError, match=message):
        read_out(running, interim=True)
    publish(running.project)
    assert [(files(running) / name).read_bytes() for name in names] == before[0]
    assert running.sql("FROM plans").equals(before[1])
    assert running.sql("FROM amendments").empty
    assert running.sql("FROM readouts").empty


def test_readout_settings_join_the_plan_until_it_begins_and_then_depart_from_it(running):
    settings = REPLAY | {"seed": 1}
    first = plan(running, **settings)
    running.load("restated.csv", rows(day(0), day(0), LONGER).assign(spend=5.0))
    settings |= {"estimator": "empirical"}
    running.configure(experiments={"a": settings})
    assert [task.job for task in due_freezes(State.read(running.project))] == ["freeze"]
    assert plan(running, **settings).spend_change == first.spend_change
    assert [*due_freezes(State.read(running.project))] == []

    deliver(running, 14)
    assert plan(running, **settings, confidence=0.8).spend_change == first.spend_change
    departures = read_out(running).readout.departures
    assert [(each.setting, each.before, each.after) for each in departures] == [
        ("confidence", "0.9", "0.8")
    ]
    assert running.sql("FROM amendments").empty


def test_the_record_of_a_test_that_ran_elsewhere_can_be_corrected(designed):
    settings = {"test_start": day(1), "test_end": day(14), "budget": 9000} | write_table(designed)
    designed.load("test.csv", rows(TEST_START))
    plan(designed, **settings)
    read_out(designed)
    corrected = plan(designed, **settings | {"test_end": day(12), "budget": 6000})
    assert (corrected.test_days, corrected.budget) == (12, 6000)
    assert read_out(designed).readout.amendments[0].after_result


def test_defaults_serve_every_experiment_unless_it_has_its_own(designed):
    designed.configure(defaults={"margin": 0.25, "confidence": 0.8})
    own = {"a": {}, "b": {"break_even": 2}, "c": {"confidence": 0.95}}
    found = {}
    for name, each in own.items():
        found[name] = add(designed, name, **REPLAY, **each).config
        designed.configure(experiments={name: REPLAY | each | {"cancelled": True}})
    assert {n: (c.threshold(is_count=False), c.confidence) for n, c in found.items()} == {
        "a": (4, 0.8),
        "b": (2, 0.8),
        "c": (4, 0.95),
    }
    launched = {name: str(value) for name, value in REPLAY.items()} | {"confidence": 0.9}
    assert designed.run("freeze", "ui", {"experiment_assignment": launched}).success
    config = sg.read_experiment(designed.path / "outputs/experiments/ui").config
    assert (config.margin, config.confidence) == (0.25, 0.9)


@pytest.mark.parametrize(
    ("defaults", "message"),
    [({"budget": 5}, "budget belongs"), ({"margn": 1}, "mean margin")],
)
def test_a_mistake_in_the_defaults_is_named(folder, defaults, message):
    folder.configure(defaults=defaults)
    with pytest.raises(ConfigError, match=f"defaults.*{message}"):
        _ = folder.project


@pytest.mark.parametrize("design", [{}, {"treated_share": 0.25}])
def test_a_draft_draws_nothing_and_has_the_figures_of_the_freeze(folder, design):
    folder.configure(design={"pretest_days": 7})
    folder.load("all.csv", PANEL.to_frame())
    settings = {"test_start": "2024-02-26", "test_end": "2024-03-03", "replay": True}
    settings |= {"assumed_iroas": 4, "margin": 0.5, "design": design}
    folder.configure(experiments={"a": settings | {"draft": True}})
    with ticking(folder) as ticker:
        ran = ticker.settle(["weekly_design", "experiments"])
        assert (ran.count("draft"), "freeze" in ran) == (1, False)
        assert folder.run("freeze", "a").success
        assert folder.sql("FROM experiments").empty
        written = {path.name for path in files(folder).iterdir()}
        assert written == {"design_report.html", "design.json", "plan.json"}
        assert "This is a draft" in (files(folder) / "design_report.html").read_text()
        assert "Draft a" in summary_lines(summarize(folder.project))
        assert ">Draft<" in (folder.path / "outputs/index.html").read_text()
        draft = json.loads((files(folder) / "plan.json").read_bytes())
        drafted = (files(folder) / "design.json").read_bytes()

        folder.configure(experiments={"a": settings})
        assert "freeze" in ticker.settle(["experiments"])
    frozen = json.loads((files(folder) / "plan.json").read_bytes())
    for each in (draft, frozen):
        each["by_length"] = [row | {"current_spend": None} for row in each["by_length"]]
    names = ("budget", "budget_to_decide", "power_to_decide", "decision", "by_length", "by_share")
    assert [draft[name] for name in names] == [frozen[name] for name in names]
    assert draft["budget"] > 0
    assert (files(folder) / "design.json").read_bytes() == drafted
    assert folder.sql("FROM drafts").empty
    with pytest.raises(ConfigError, match="Remove 'draft'"):
        add(folder, **settings, draft=True)


def test_a_draft_follows_its_data_and_leaves_nothing_behind(designed):
    designed.configure(experiments={"a": REPLAY | {"draft": True}})
    assert designed.run("draft", "a").success
    assert [*due_freezes(State.read(designed.project))] == []
    designed.load("spend.csv", HISTORY.iloc[-1:].assign(spend=5.0))
    assert [task.job for task in due_freezes(State.read(designed.project))] == ["draft"]
    designed.configure(experiments=None)
    publish(designed.project)
    assert not [*files(designed).iterdir()]


def test_a_draft_from_the_launchpad_or_of_imported_arms_freezes_nothing(designed):
    settings = {name: str(value) for name, value in REPLAY.items()} | {"draft": True}
    assert designed.run("freeze", "ui", {"experiment_assignment": settings}).success
    dates = {"test_start": day(1), "test_end": day(14), "draft": True}
    designed.configure(experiments={"a": dates | write_table(designed)})
    assert designed.run("draft", "a").success
    assert sorted(designed.sql("FROM drafts").experiment) == ["a", "ui"]
    assert designed.sql("FROM experiments").empty
    assert not [*designed.path.rglob("*_geos.csv")]


def test_the_aa_test_fails_for_arms_that_differ_with_no_test(folder):
    long = sg.synthetic_panel(16, 140, START)
    folder.load("history.csv", long.to_frame())
    dates = {"test_start": "2024-05-20", "test_end": "2024-05-26"}
    results = {}
    for name, sides in (("larger", [1, 2] * 8), ("mixed", [1, 2, 2, 1] * 4)):
        table = pd.DataFrame({"geo": long.geos, "pair": sorted([*range(8)] * 2), "arm": sides})
        table.to_csv(folder.path / f"{name}.csv", index=False)
        imported = {"assignment": f"{name}.csv", "treatment_code": 1}
        folder.configure(experiments={name: dates | imported})
        results[name] = checks(folder.run("freeze", name))["aa_test"].passed
    assert results == {"larger": False, "mixed": True}


def test_a_plan_with_no_history_to_check_it_on_passes_no_check(designed):
    designed.configure(experiments={"a": REPLAY})
    found = checks(designed.run("freeze", "a"))
    assert [found[name].passed for name in ("held_out_history", "aa_test")] == [False, False]
