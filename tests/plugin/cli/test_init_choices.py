"""`init` keeps what it understood, and a project loads what `read_panel` reads."""

import numpy as np
import pytest
from click.testing import CliRunner

from supergeo_core.errors import ConfigError
from supergeo_core.reading import read_panel
from supergeo_dagster.cli import main
from supergeo_dagster.loading import ingest, load_panel
from supergeo_dagster.project import Project
from tests.core.reading.samples import HEADER, as_text, assert_holds, day, rows, said


@pytest.fixture
def init(tmp_path):
    def init(source):
        result = CliRunner().invoke(main, ["init", str(tmp_path / "p"), "--data", str(source)])
        assert result.exit_code == 0, result.stderr
        return Project.load(tmp_path / "p"), result.stdout

    return init


def loaded(project):
    ingest(project)
    return load_panel(project, project.config.data.start, day(99))[0]


def campaigns(**shares):
    return [[*r[:2], r[2] * s, r[3] * s, name] for name, s in shares.items() for r in rows()]


def test_a_later_export_cannot_change_the_choices(write, init):
    header = ["Day", "DMA", "Sales", "Cost", "Campaign"]
    project, shown = init(write(as_text(campaigns(a=0.25, b=0.75), header)))
    data = project.config.data
    chosen = (data.date_column, data.geo_column, data.response_column, data.spend_column)
    assert [*chosen, data.split_by] == [(name,) for name in header]
    assert "summed over  'Campaign'" in shown

    # A column named 'response' would outrank 'Sales'.
    write(as_text([[*row, 7] for row in campaigns(a=1)], [*header, "response"]))
    assert_holds(loaded(project))
    write(as_text(campaigns(a=1), ["Day", "DMA", "Orders", "Cost", "Campaign"]))
    assert "Did not read 'Orders'" in said(ingest(project), "column_not_read")
    write(as_text(campaigns(a=0.25, b=0.75), [*header[:4], "Device"]))
    [held] = ingest(project).quarantine
    assert "'Device', which split_by does not list" in held.problem


def test_files_of_different_layouts_stay_readable(write, init, tmp_path):
    write(as_text([row[:3] for row in rows(geos=["a", "b"])], HEADER[:3]), "in/sales.csv")
    write(
        as_text([[day(d), 10.5 + d, 21 + d] for d in range(14)], ["Day", "a", "b"]), "in/cost.csv"
    )
    assert_holds(loaded(init(tmp_path / "in")[0]), rows(geos=["a", "b"]))


def test_weeks_dated_by_their_end(write, init):
    project, _ = init(write(as_text(rows(6, step=7), ["Week ending", *HEADER[1:]])))
    panel = loaded(project)
    assert_holds(panel, rows(6, step=7))
    assert (panel.week_date, project.config.schedule.week_start) == ("end", "tuesday")


def test_a_project_loads_parts_as_read_panel_does(write, init, tmp_path):
    def part(number, body):
        write(as_text(body, [*HEADER, "campaign"]), f"in/part-0000{number}.csv")

    body = campaigns(a=0.25, b=0.75, All=1)
    for number in range(4):
        part(number, body[number::4])
    part(4, [])
    project, _ = init(tmp_path / "in")
    assert_holds(loaded(project))

    # Two days are merged again, with the parts that are cached.
    part(5, [[day(3), "Oslo", 2, 1, "a"]])
    write(as_text([[day(4), "NA", 1, 1]]), "in/restated.csv")
    panel = loaded(project)
    np.testing.assert_array_equal(panel.response, read_panel(tmp_path / "in").response)
    assert (panel.response[2, 4], panel.response[3, 3]) == (1, 2)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            "a0: &a0 [x, x]\n"
            + "".join(f"a{n + 1}: &a{n + 1} [*a{n}, *a{n}]\n" for n in range(40)),
            "limit of 100,000",
        ),
        ("a: &a [*a]", "alias holds itself"),
        ("a: " + "[" * 600, "nested too deeply"),
    ],
    ids=["aliases", "cycle", "depth"],
)
def test_settings_that_expand_without_end_are_refused(tmp_path, text, message):
    with pytest.raises(ConfigError, match=message):
        Project.from_text(tmp_path, text)
