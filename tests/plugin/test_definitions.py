import os
import re
import subprocess
import sys
import warnings
from pathlib import Path

import dagster as dg
import pytest

import supergeo_dagster
from supergeo_core.errors import ConfigError, SupergeoError
from supergeo_dagster import build_definitions, dagster_internals
from tests.plugin.projects import HISTORY, QUIET, START, WEEK, Folder, assert_same_rows, rows

ROOT = Path(__file__).parents[2]
ASSETS = {
    *("geo_daily", "pretest_window", "candidate_pools", "solved_designs", "supergeo_design"),
    *("design_backtest", "experiment_assignment", "experiment_plan", "experiment_readout"),
    "channel_returns",
}


def keys(definitions):
    return {spec.key.to_user_string() for spec in definitions.resolve_all_asset_specs()}


def statuses(definitions):
    return {each.default_status.name for each in [*definitions.schedules, *definitions.sensors]}


def test_loading_writes_nothing_and_uses_only_stable_api(folder):
    before = sorted(folder.path.rglob("*"))
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        warnings.simplefilter("ignore", ResourceWarning)
        definitions = build_definitions(folder.path)
        dg.Definitions.validate_loadable(definitions)
    assert sorted(folder.path.rglob("*")) == before
    assert keys(definitions) == ASSETS
    for spec in definitions.resolve_all_asset_specs():
        assert spec.description
        assert spec.group_name == "supergeo"
        assert "duckdb" in spec.kinds
        if "table columns" in spec.metadata:
            assert "| column |" in spec.metadata["table columns"].value
        else:
            assert spec.metadata["dagster/column_schema"].columns


def test_no_private_dagster_module_is_imported():
    files = Path(supergeo_dagster.__file__).parent.rglob("*.py")
    private = re.compile(r"\b(dagster|dg)\._|dagster_shared")
    assert [file for file in files if private.search(file.read_text())] == []


def test_members_that_dagster_does_not_mark_public_stay_in_one_module():
    module = Path(dagster_internals.__file__)
    named = " ".join(re.findall(r'@_uses\("(.*?)"', module.read_text()))
    members = set(re.findall(r"\b[a-z_]{8,}\b", named)) - {"partition_key"}
    used = re.compile(rf"\.({'|'.join(members)}|run_launcher|to_user_string|get_runs)\b")
    assert len(members) > 10
    assert [file for file in module.parent.rglob("*.py") if used.search(file.read_text())] == [
        module
    ]


def test_a_changed_dagster_gives_a_fallback_or_a_clear_message():
    changed = object()
    assert dagster_internals.run_events(changed, "id") == ()
    assert dagster_internals.root_cause(changed) == "A step failed."
    with pytest.raises(SupergeoError, match=r"Definitions\.resolve_job_def.*Upgrade Supergeo"):
        dagster_internals.job_named(changed, "job")


def test_the_documented_project_dir_leads_from_a_dg_project_to_its_root():
    page = next(each for each in ROOT.glob("docs/**/*.md") if "project_dir: " in each.read_text())
    [written] = re.findall(r"project_dir: (\S+)", page.read_text())
    assert os.path.normpath(f"src/pkg/defs/geo/{written}") == "brands/acme"


def test_a_host_decides_whether_automation_runs(folder):
    assert statuses(build_definitions(folder.path)) == {"STOPPED"}
    folder.configure(schedule={"running": True})
    assert statuses(build_definitions(folder.path)) == {"RUNNING"}
    assert statuses(build_definitions(folder.path, running=False)) == {"STOPPED"}


@pytest.mark.slow
def test_two_brands_merge_into_a_host_and_stay_apart(tmp_path):
    @dg.asset
    def geo_daily():
        return "the host's own"

    host = dg.Definitions(
        [geo_daily], resources={"io_manager": dg.mem_io_manager}, executor=dg.in_process_executor
    )
    brands = {name: Folder.make(tmp_path / name) for name in ("acme", "zenith")}
    brands["zenith"].configure(schedule={"week_start": "sunday"})
    merged = dg.Definitions.merge(
        host, *(build_definitions(folder.path, prefix=name) for name, folder in brands.items())
    )
    dg.Definitions.validate_loadable(merged)
    assert keys(merged) == {"geo_daily", *(f"{b}/{asset}" for b in brands for asset in ASSETS)}

    brands["acme"].drop("a.csv", HISTORY)
    config = {"ops": {"acme__geo_daily": {"config": {"catch_up": True}}}} | QUIET
    merged.resolve_job_def("acme_ingest_job").execute_in_process(config, partition_key=WEEK)
    merged.resolve_job_def("acme_design_job").execute_in_process(QUIET, partition_key="2024-01-29")
    assert [len(folder.sql("FROM designs")) for folder in brands.values()] == [1, 0]


def test_a_bad_cron_line_is_explained(folder):
    folder.configure(schedule={"ingest": "99 6 * * *"})
    with pytest.raises(ConfigError, match=r"schedule\.ingest"):
        build_definitions(folder.path)


def test_a_prefix_must_fit_dagsters_names(folder):
    with pytest.raises(ConfigError, match="prefix"):
        build_definitions(folder.path, prefix="my brand")


def test_the_component_loads_from_defs_yaml(tmp_path, monkeypatch):
    package = tmp_path / "supergeo_host" / "defs"
    Folder.make(package / "acme")
    (package / "__init__.py").touch()
    (package / "acme" / "defs.yaml").write_text(
        "type: supergeo_dagster.SupergeoComponent\nattributes: {prefix: acme, running: true}\n"
    )
    (tmp_path / "pyproject.toml").write_text(
        '[tool.dg]\ndirectory_type = "project"\n[tool.dg.project]\nroot_module = "supergeo_host"\n'
    )
    monkeypatch.syspath_prepend(tmp_path)
    definitions = dg.load_from_defs_folder(path_within_project=package)
    dg.Definitions.validate_loadable(definitions)
    assert keys(definitions) == {f"acme/{asset}" for asset in ASSETS}
    assert statuses(definitions) == {"RUNNING"}


@pytest.mark.slow
@pytest.mark.parametrize("feed", ["frame", "daily frames", "files"])
def test_an_upstream_asset_feeds_geo_daily(folder, tmp_path, feed):
    daily = dg.DailyPartitionsDefinition(str(START)) if feed == "daily frames" else None
    expected = rows(WEEK, WEEK) if daily else rows(last="2024-01-05")

    @dg.asset(key=["lake", "sales"], partitions_def=daily)
    def sales():
        return folder.drop("a.csv", expected) if feed == "files" else expected

    if feed != "files":
        folder.configure(data={"files": None})
    storage = {"io_manager": dg.FilesystemIOManager(base_dir=str(tmp_path / "storage"))}
    merged = dg.Definitions.merge(
        dg.Definitions([sales], resources=storage),
        build_definitions(folder.path, upstream="lake/sales"),
    )
    instance = dg.DagsterInstance.ephemeral(str(tmp_path / "instance"))
    dg.materialize([sales], QUIET, instance, storage, WEEK if daily else None)
    with dg.build_sensor_context(instance, definitions=merged) as context:
        sensor = merged.resolve_sensor_def("supergeo_upstream")
        [request] = sensor.evaluate_tick(context).run_requests
        merged.resolve_job_def("supergeo_ingest_job").execute_in_process(
            request.run_config | QUIET, instance, request.partition_key, tags=request.tags
        )
        assert sensor.evaluate_tick(context).run_requests == []
    assert_same_rows(folder.daily(), expected)


@pytest.mark.slow
def test_the_workspace_loads_the_sample_when_no_project_is_named(tmp_path):
    names = {key: value for key, value in os.environ.items() if key != "SUPERGEO_PROJECT"}
    done = subprocess.run(
        [sys.executable, "-m", "dagster", "definitions", "validate", "-w", ROOT / "workspace.yaml"],
        cwd=tmp_path,
        env=names | {"DAGSTER_DISABLE_TELEMETRY": "1"},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    assert "SUPERGEO_PROJECT is not set" in done.stdout + done.stderr
    assert list(tmp_path.iterdir()) == []
