"""The manual's examples run as they stand, and its reference is that of the code."""

import re
import runpy
import shlex
from pathlib import Path

import dagster as dg
import nbformat
import pytest
import yaml
from click.testing import CliRunner
from nbclient import NotebookClient

import supergeo_core as sg
from supergeo_dagster import build_definitions
from supergeo_dagster.cli import main
from supergeo_dagster.project import Project
from tests.plugin.projects import Folder

ROOT = Path(__file__).parents[1]
DOCS = ROOT / "docs"
PAGES = [ROOT / "README.md", *sorted(DOCS.rglob("*.md"))]


def blocks(page, languages):
    text = (DOCS / page).read_text(encoding="utf-8")
    return re.findall(rf"```({languages})\n(.*?)```", text, re.DOTALL)


def run_commands(block):
    for line in block.replace("\\\n", " ").splitlines():
        program, *arguments = shlex.split(line.removeprefix("$ "))
        result = CliRunner().invoke(main, arguments, catch_exceptions=False)
        assert (program, result.exit_code) == ("supergeo", 0), result.output
        print(result.stdout)


def run_page(page):
    names = {}
    for language, block in blocks(page, "python|sh"):
        if language == "python":
            exec(block, names)
        else:
            # The pages make a fresh draw, which would make these tests a matter of luck.
            run_commands(block.replace("supergeo design ", "supergeo design --seed 1 "))
    return names


@pytest.fixture(autouse=True)
def in_a_folder_with_history(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    sg.synthetic_panel(geos=24).until("2024-12-29").to_frame().to_csv("daily.csv", index=False)


@pytest.mark.slow
def test_the_quickstart_finds_its_iroas():
    run_page("start/quickstart.md")
    readout = sg.Readout.from_json(Path("my-test/readout.json").read_bytes())
    assert readout.iroas == pytest.approx(3, abs=1)


@pytest.mark.slow
def test_the_tutorials_notebook_shows_what_its_page_says():
    book = nbformat.read(DOCS / "start" / "tutorial.ipynb", as_version=4)
    NotebookClient(book).execute()
    outputs = [each for cell in book.cells for each in cell.get("outputs", ())]
    assert sum("<img" in each.get("data", {}).get("text/html", "") for each in outputs) == 5
    assert [each.text for each in outputs if "text" in each] == ["above_break_even []\n"]
    readout = sg.Readout.from_json(Path("more-spend/readout.json").read_bytes())
    assert 2.5 < readout.low < 4 < readout.high


@pytest.mark.slow
@pytest.mark.parametrize("page", ["choose-a-test", "carry-over-and-spill-over"])
def test_the_other_kinds_of_test_run(page, capsys):
    run_page(f"guides/{page}.md")
    assert "90% interval" in capsys.readouterr().out


@pytest.mark.slow
def test_the_guides_lead_from_a_plan_through_an_amendment_to_a_readout():
    def export(last):
        tested = sg.inject(market, sg.read_experiment("my-test"), iroas=3).until(last)
        tested.to_frame().query("date >= '2024-12-30'").to_csv("test.csv", index=False)

    market = sg.synthetic_panel(geos=24, days=420)
    market.until("2024-12-29").to_frame().to_csv("daily.csv", index=False)
    run_page("guides/plan.md")
    for page, last in (("launch-and-monitor", "2025-01-12"), ("read-out", "2025-02-23")):
        export(last)
        for _, block in blocks(f"guides/{page}.md", "console"):
            run_commands(block)
    readout = sg.Readout.from_json(Path("my-test/readout.json").read_bytes())
    assert (len(readout.amendments), readout.days, readout.departures) == (1, 56, ())
    assert readout.spend.change == pytest.approx(750_000, rel=0.1)


@pytest.mark.slow
def test_the_example_project_runs_and_its_launchpad_settings_are_valid():
    for language, block in blocks("dagster/projects.md", "python|sh|yaml"):
        if language == "python":
            exec(block, {})
        elif language == "sh":
            run_commands(block)
        elif block.startswith("ops:"):
            name = "supergeo_ingest_job" if "geo_daily" in block else "supergeo_freeze_job"
            job = build_definitions("my-project").resolve_job_def(name)
            assert dg.validate_run_config(job, yaml.safe_load(block))
        else:
            settings = Path("my-project/supergeo.yaml")
            quick = settings.read_text().replace("effort: standard", "effort: quick")
            settings.write_text(quick.replace("experiments:\n", block))
    assert Path("my-project/outputs/experiments/first_test/spend_plan.csv").exists()
    assert Path("snapshot/readouts.parquet").exists()


def test_two_projects_merge(tmp_path):
    for name in ("acme", "zenith"):
        Folder.make(tmp_path / "brands" / name)
    merged = run_page("dagster/your-stack.md")["defs"]
    dg.Definitions.validate_loadable(merged)
    assert {"acme_experiments", "zenith_experiments"} <= {each.name for each in merged.sensors}


@pytest.mark.parametrize("page", ["your-stack", "deployment", "recovery"])
def test_the_examples_of_settings_are_valid(page, tmp_path, monkeypatch):
    monkeypatch.setenv("SUPERGEO_STATE", str(tmp_path))
    examples = [yaml.safe_load(block) for _, block in blocks(f"dagster/{page}.md", "yaml")]
    [example] = (each for each in examples if not {"type", "concurrency"} & each.keys())
    settings = {"data": {"start": "2024-01-01"}} | example
    (tmp_path / "supergeo.yaml").write_text(yaml.safe_dump(settings))
    assert Project.load(tmp_path).config.given.keys() >= example.keys()


def test_the_generated_pages_are_up_to_date():
    pages = runpy.run_path(DOCS / "_tools" / "reference.py")["pages"]()
    stale = [path.name for path, text in pages.items() if path.read_text("utf-8") != text]
    assert (len(pages), stale) == (6, []), "Run make docs."


def test_links_lead_somewhere():
    broken = []
    for page in PAGES:
        for path, anchor in re.findall(r"\]\((?!https://)([^)#]*)#?([^)]*)\)", page.read_text()):
            target = page.parent / path if path else page
            if not target.exists() or (anchor and anchor not in anchors(target)):
                broken.append((page.name, path, anchor))
    assert broken == []


def anchors(page):
    headings = re.findall(r"^#+ (.*)$", page.read_text(encoding="utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}
