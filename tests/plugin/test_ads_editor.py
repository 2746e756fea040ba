import pandas as pd
import pytest
from click.testing import CliRunner

from supergeo_core.errors import SupergeoError
from supergeo_dagster.cli import main
from supergeo_dagster.workflow import publish
from tests.plugin.projects import HISTORY, PANEL, REPLAY

IDS = pd.DataFrame({"geo": PANEL.geos, "location_id": range(100, 116)})


def supergeo(*arguments):
    return CliRunner().invoke(main, [str(argument) for argument in arguments])


def assert_lists(folder, names, campaign):
    assert {path.name for path in (folder / "ads_editor").iterdir()} == {
        f"{action}_{name}.csv" for name in names for action in ("target", "exclude")
    }
    for name in names:
        found = pd.read_csv(folder / "ads_editor" / f"target_{name}.csv")
        expected = pd.read_csv(folder / f"{name}_geos.csv").merge(IDS)["location_id"]
        assert (found["Location ID"].tolist(), {*found["Campaign"]}) == ([*expected], {campaign})


def test_the_commands_write_the_lists_of_arms_and_then_of_sides(tmp_path):
    data, ids, out = tmp_path / "daily.csv", tmp_path / "ids.csv", tmp_path / "test"
    HISTORY.to_csv(data, index=False)
    options = ["--out", out, "--campaign", "Spring", "--location-ids", ids]
    IDS[1:].to_csv(ids, index=False)
    assert "id for 1 geo" in supergeo("design", data, *options).output
    assert "--location-ids" in supergeo("design", data, *options[:4]).output
    IDS.to_csv(ids, index=False)
    assert supergeo("design", data, "--effort", "quick", *options).exit_code == 0
    assert_lists(out, ["treatment", "control"], "Spring")
    saved = ["--assignment", out / "assignment.json", "--crossover", "--test-days", 14]
    assert supergeo("plan", data, *saved, *options).exit_code == 0
    assert_lists(out, ["first_side", "second_side"], "Spring")


@pytest.mark.slow
def test_a_project_keeps_the_lists_current(designed):
    def change(**settings):
        ads = {"campaign": "Spring", "location_ids": "ids.csv"}
        designed.configure(experiments={"spring": REPLAY | ads | settings})

    folder, ids = designed.path / "outputs/experiments/spring", designed.path / "ids.csv"
    IDS.to_csv(ids, index=False)
    change()
    assert designed.run("freeze", "spring").success
    assert_lists(folder, ["treatment", "control"], "Spring")

    IDS[1:].to_csv(ids, index=False)
    change(campaign="Summer")
    with pytest.raises(SupergeoError, match=r"'spring' has no lists.*no location id.*1 geo"):
        publish(designed.project)
    assert_lists(folder, [], None)
    IDS.to_csv(ids, index=False)
    publish(designed.project)
    assert_lists(folder, ["treatment", "control"], "Summer")

    change(cancelled=True)
    publish(designed.project)
    assert_lists(folder, [], None)
