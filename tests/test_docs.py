"""The manual's examples run as they stand, and its links lead somewhere."""

import re
import shlex
from pathlib import Path

import pytest
from click.testing import CliRunner

import supergeo_core as sg
from supergeo_dagster.cli import main

pytestmark = pytest.mark.filterwarnings("ignore::supergeo_core.SupergeoWarning")

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def text_of(page):
    return (ROOT / page).read_text(encoding="utf-8")


def blocks(page, languages):
    return re.findall(rf"```({languages})\n(.*?)```", text_of(page), re.DOTALL)


def run_command(block):
    program, *arguments = shlex.split(block.replace("\\\n", " "))
    result = CliRunner().invoke(main, arguments, catch_exceptions=False)
    assert (program, result.exit_code) == ("supergeo", 0), result.stderr
    return result.stdout


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_the_first_experiment_finds_its_iroas():
    printed = ""
    for language, block in blocks("docs/first-experiment.md", "python|sh|yaml"):
        if language == "python":
            exec(block, {})
        elif language == "sh":
            printed += run_command(block)
        else:
            settings = Path("my-project/supergeo.yaml")
            # The page makes a fresh draw, which would make this test a matter of luck.
            seeded = f"{block}    seed: 1\n"
            settings.write_text(settings.read_text().replace("experiments:\n", seeded))
    saved = Path("my-project/outputs/experiments/first_test/readout.json")
    readout = sg.Readout.from_json(saved.read_bytes())
    assert readout.iroas == pytest.approx(3, abs=1)
    assert readout.low < readout.iroas < readout.high
    assert "iROAS" in printed


def test_the_python_examples_run():
    names = {}
    for page in ("README.md", "docs/python-api.md", "docs/readout.md"):
        sg.synthetic_panel(geos=30).to_frame().to_csv("daily.csv", index=False)
        for _, block in blocks(page, "python"):
            exec(block, names)
        assert isinstance(names.pop("readout"), sg.Readout)


@pytest.mark.parametrize(
    "page",
    [
        "docs/experiments.md",
        "docs/kinds-of-test.md",
        "docs/quasi-experiments.md",
        "docs/exposure.md",
        "docs/programme.md",
    ],
)
def test_the_other_kinds_of_test_run(page, capsys):
    names = {}
    for _, block in blocks(page, "python"):
        exec(block, names)
    assert "90% interval" in capsys.readouterr().out


@pytest.mark.parametrize("page", ["docs/design.md", "docs/planning.md"])
def test_the_one_off_commands_run(page):
    sg.synthetic_panel(geos=24).to_frame().to_csv("daily.csv", index=False)
    [(_, block)] = blocks(page, "sh")
    assert run_command(block)


@pytest.mark.parametrize(
    ("config", "pages"),
    [
        (sg.ReadConfig, ["data"]),
        (sg.DesignConfig, ["design", "solver"]),
        (sg.PlanConfig, ["planning"]),
        (sg.AnalysisConfig, ["readout"]),
    ],
)
def test_every_setting_is_described(config, pages):
    text = "".join(text_of(f"docs/{page}.md") for page in pages)
    assert [name for name in config.model_fields if f"`{name}`" not in text] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    broken = []
    for path, anchor in re.findall(r"\]\((?!https://)([^)#]*)#?([^)]*)\)", text_of(page)):
        target = page.parent / path if path else page
        if not target.exists() or (anchor and anchor not in anchors(target)):
            broken.append((path, anchor))
    assert broken == []


def anchors(page):
    headings = re.findall(r"^#+ (.*)$", text_of(page), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}
