"""Several tests in one project: channels, history, overlaps, monitoring and the index."""

import datetime as dt
import re
from dataclasses import replace
from urllib.parse import unquote

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

import supergeo_core as sg
from supergeo_dagster.cli import main
from supergeo_dagster.loading.load import ingest
from supergeo_dagster.local import summarize, summary_lines
from supergeo_dagster.workflow import (
    State,
    due_readouts,
    freeze,
    load_experiment,
    make_plan,
    make_readout,
    publish,
    stored_plan,
)
from tests.plugin.projects import START, TEST_END, TEST_START, checks, rows, shown
from tests.plugin.ticking import ticking

pytestmark = pytest.mark.slow

DAY = dt.timedelta(days=1)
CHANNELS = {"search": "search_spend", "video": "video_spend"}
BASE = sg.synthetic_panel(geos=24, days=77, start=START)
MARKET = replace(
    BASE, spend=1.5 * BASE.spend, channels={"search": BASE.spend, "video": BASE.spend / 2}
)


def table(panel, first=START, last=TEST_START - DAY):
    return rows(first, last, panel).drop(columns="spend")


@pytest.fixture
def project(folder):
    folder.configure(data={"channels": CHANNELS})
    folder.load("history.csv", table(MARKET))
    return folder


def add(folder, name, channel, weeks_later=0, **settings):
    dates = {"test_start": TEST_START, "test_end": TEST_END}
    dates = {key: day + 7 * DAY * weeks_later for key, day in dates.items()}
    own = {
        **dates,
        "replay": True,
        "seed": len(name),
        "budget": 3e6,
        "channel": channel,
        **settings,
    }
    folder.configure(experiments={name: {k: v for k, v in own.items() if v is not None}})
    frozen = freeze(folder.project, name)
    make_plan(folder.project, frozen)
    return frozen.as_planned(stored_plan(folder.project, frozen))


def read(folder, name):
    return make_readout(folder.project, load_experiment(folder.project, name)).readout


def test_a_project_with_one_spend_column_moves_to_channels(folder):
    folder.load("history.csv", rows(START, TEST_START - DAY, MARKET))
    before = folder.daily()
    folder.configure(data={"channels": CHANNELS})
    ingest(folder.project)
    pd.testing.assert_frame_equal(folder.daily(), before)
    totals = folder.sql("SELECT channel, sum(spend) AS total FROM geo_daily_channels GROUP BY 1")
    assert totals.set_index("channel").total.video == pytest.approx(before.spend.sum() / 3)
    # A late file for one channel leaves the other alone.
    folder.load("late.csv", table(MARKET)[["date", "geo"]].assign(video_spend=0))
    assert folder.daily().spend.sum() == pytest.approx(before.spend.sum() * 2 / 3)


@pytest.mark.parametrize(("channel", "told"), [("tv", "no channel 'tv'"), (None, "Name the one")])
def test_an_unknown_channel_is_refused_before_the_freeze(project, channel, told):
    with pytest.raises(sg.SupergeoError, match=told):
        add(project, "a", channel)
    assert State.read(project.project).frozen == {}


def test_two_channels_at_once_and_one_page_of_it_all(project):
    search = add(project, "<search>", "search", regions="regions.csv")
    with pytest.raises(sg.SupergeoError, match=r"same channel as '<search>'.*exclude_geos"):
        add(project, "again", "search")
    project.configure(experiments={"again": None})
    video = add(project, "video", "video")
    assert [*video.assignment.design.config.balance_on] == ["<search>, treatment"]
    outputs = project.path / "outputs"
    page = (outputs / "experiments" / "video" / "design_report.html").read_text()
    assert "for the channel &#39;video&#39; alone. The test &#39;&lt;search&gt;&#39;" in page

    regions = pd.DataFrame({"geo": MARKET.geos, "region": ["east", "west"] * 12})
    regions.to_csv(project.path / "regions.csv", index=False)
    ran = sg.inject(sg.inject(MARKET, search, iroas=3), video, iroas=0.5)
    project.load("test.csv", table(ran, TEST_START, TEST_END))
    found = read(project, "<search>")
    assert (found.iroas, [*found.regions]) == (pytest.approx(3, abs=0.2), ["east", "west"])
    assert found.departures == ()
    result = project.run("readout", "video")
    assert "returns about 0.5" in shown(result, "channel_returns")["answer"]
    pooled = project.sql("FROM channel_returns").set_index("channel")
    assert pooled.iroas.to_dict() == pytest.approx({"search": 3, "video": 0.5}, abs=0.2)
    assert pd.read_csv(outputs / "calibration.csv").channel.tolist() == ["search", "video"]

    linked = set()
    for path in outputs.rglob("*.html"):
        links = re.findall(r'<a href="([^"]*)"', path.read_text())
        targets = {(path.parent / unquote(each)).resolve() for each in links}
        assert all(each.exists() for each in targets)
        assert path.name == "index.html" or outputs.resolve() / "index.html" in targets
        linked |= targets
    assert {p.resolve() for p in (outputs / "experiments").rglob("*.*")} <= linked
    assert "<search>" not in (outputs / "index.html").read_text()

    regions.assign(region="all").to_csv(project.path / "regions.csv", index=False)
    assert [task.partition for task in due_readouts(State.read(project.project))] == ["<search>"]
    project.configure(
        experiments={"video": {"test_start": TEST_START, "test_end": TEST_END, "cancelled": True}}
    )
    publish(project.project)
    assert "video" not in project.sql("FROM channel_returns").channel.tolist()


def test_a_test_that_follows_another_needs_no_excluded_dates(project):
    ran = sg.inject(MARKET, add(project, "first", "search", budget=3e7), iroas=4)
    project.load("first.csv", table(ran, TEST_START, TEST_END))
    second = add(project, "second", "search", 2)
    assert "tests_taken_out" in {each.code for each in second.assignment.design.findings}
    usual = MARKET.channels["search"][np.isin(MARKET.geos, [*second.spend_plan.totals()]), 28:56]
    assert sum(second.spend_plan.current_daily_spend.values()) == pytest.approx(
        usual.sum() / 28, rel=0.05
    )
    ran = sg.inject(ran, second, iroas=2)
    project.load("second.csv", table(ran, TEST_END + DAY, TEST_END + 14 * DAY))
    readout, unaware = read(project, "second"), sg.analyze(ran, second)
    assert readout.iroas == pytest.approx(2, abs=0.2)
    assert unaware.high - unaware.low > 5 * (readout.high - readout.low)


def test_a_running_test_is_watched_at_each_load(project, monkeypatch):
    alerts = []
    monkeypatch.setattr(
        "supergeo_dagster.automation.ticks.send_alert", lambda _, new: alerts.extend(new)
    )
    project.configure(schedule={"alert_webhook": {"env": "HOOK"}, "late_after_days": 36500})
    test, third = add(project, "a", "search"), TEST_START + 2 * DAY
    page = project.path / "outputs" / "experiments" / "a" / "pacing.html"
    with ticking(project) as ticker:
        for last in (third, third + DAY):
            project.drop("test.csv", table(MARKET, TEST_START, last))
            check = checks(project.run("ingest", str(last), {"geo_daily": {"catch_up": True}}))
            ticker.settle(["upkeep"])
        assert not check["spend_on_plan"].passed
        assert [each for each in alerts if "has not started" in each] == alerts != []
        assert len(alerts) == 1
    assert "Needs attention. After 4 days" in "\n".join(summary_lines(summarize(project.project)))
    assert "has not started" in page.read_text()
    assert "has not started" in (project.path / "outputs" / "index.html").read_text()

    line = f"monitor {project.path / 'data'} --experiment {page.with_name('experiment.json')}"
    assert CliRunner().invoke(main, line.split(), catch_exceptions=False).exit_code == 3
    ran = sg.inject(MARKET, test, iroas=2)
    project.drop("test.csv", table(ran, TEST_START, third + DAY))
    result = project.run("ingest", str(third + DAY), {"geo_daily": {"catch_up": True}})
    assert checks(result)["spend_on_plan"].passed
    assert CliRunner().invoke(main, line.split(), catch_exceptions=False).exit_code == 0

    project.load("test.csv", table(ran, TEST_START, TEST_END))
    publish(project.project)
    assert not page.exists()
