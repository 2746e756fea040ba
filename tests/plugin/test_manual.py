"""The examples in the pages about the pipeline, run as they stand."""

import re
from pathlib import Path

import dagster as dg
import yaml

from supergeo_dagster import build_definitions
from supergeo_dagster.project import ExecutionConfig, ExperimentConfig
from supergeo_dagster.project.running_config import PathsConfig, ScheduleConfig
from tests.plugin.projects import Folder

DOCS = Path(__file__).parents[2] / "docs"
PAGES = {
    name: (DOCS / f"{name}.md").read_text(encoding="utf-8")
    for name in ("configuration", "operations", "warehouse", "readout")
}


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", PAGES[page], re.DOTALL)


def test_the_settings_and_launchpad_examples_are_valid(tmp_path):
    (tmp_path / "supergeo.yaml").write_text(blocks("configuration", "yaml")[0])
    definitions = build_definitions(tmp_path)
    jobs = {"configuration": "design", "operations": "freeze", "warehouse": "ingest"}
    for page, job in jobs.items():
        [text] = [block for block in blocks(page, "yaml") if block.startswith("ops:")]
        config = yaml.safe_load(text)
        assert dg.validate_run_config(definitions.resolve_job_def(f"supergeo_{job}_job"), config)


def test_the_python_examples_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("my-project", "brands/acme", "brands/zenith"):
        Folder.make(tmp_path / name)
    names = {}
    for block in blocks("warehouse", "python") + blocks("operations", "python"):
        exec(block, names)
    dg.Definitions.validate_loadable(names["defs"])
    assert (tmp_path / "snapshot" / "readouts.parquet").exists()


def test_every_setting_and_table_is_described(folder):
    settings = PAGES["configuration"] + PAGES["readout"]
    for model in (ExperimentConfig, ScheduleConfig, ExecutionConfig, PathsConfig):
        assert [name for name in model.model_fields if f"`{name}`" not in settings] == []
    tables = folder.sql("SHOW TABLES")["name"]
    assert [name for name in tables if f"`{name}`" not in PAGES["warehouse"]] == []
