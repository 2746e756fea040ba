"""Read-only code, disks of a run's own, restored warehouses, and analysts beside the runs."""

import os
import shutil
import subprocess
import sys
import threading
from pathlib import Path

import dagster as dg
import duckdb
import pytest

import supergeo_core as sg
from supergeo_dagster import build_definitions, query
from supergeo_dagster.project import Project
from supergeo_dagster.warehouse import Warehouse
from tests.plugin.processes import SUPERGEO, supergeo
from tests.plugin.projects import HISTORY, QUIET, REPLAY, Folder, failure
from tests.plugin.ticking import ticking, typo

pytestmark = pytest.mark.slow

DAY = "2024-02-11"


def without_root(command):
    """Root writes to read-only folders unless it gives that right up."""
    if os.geteuid():
        return command
    if not shutil.which("setpriv"):
        pytest.skip("setpriv is needed to test read-only folders as root")
    return ["setpriv", "--bounding-set=-dac_override", "--inh-caps=-dac_override", *command]


def make_read_only(folder):
    for path in [folder, *folder.rglob("*")]:
        path.chmod(0o555 if path.is_dir() else 0o444)


@pytest.fixture
def instance(tmp_path):
    return dg.DagsterInstance.ephemeral(str(tmp_path / "instance"))


def adopt(folder, instance):
    job = build_definitions(folder.path).resolve_job_def("supergeo_adopt_job")
    return job.execute_in_process(QUIET, instance)


def test_a_read_only_project_writes_where_it_is_told(folder, tmp_path, monkeypatch):
    folder.drop("history.csv", HISTORY)
    unplaced = shutil.copytree(folder.path, tmp_path / "unplaced")
    (volume := tmp_path / "volume").mkdir()
    monkeypatch.setenv("TEST_STATE", str(volume / "state"))
    paths = {"warehouse": str(volume), "outputs": "../volume/out", "state": {"env": "TEST_STATE"}}
    folder.configure(paths=paths)
    done = {}
    for place in (folder.path, unplaced):
        make_read_only(place)
        command = without_root([*SUPERGEO, "run", str(place)])
        done[place] = subprocess.run(command, capture_output=True, text=True)
    assert done[folder.path].returncode == 0, done[folder.path].stderr
    assert len(list((volume / "out").rglob("design_report.html"))) == 1
    assert done[unplaced].returncode == 2
    assert "set paths.warehouse" in " ".join(done[unplaced].stderr.split())

    (volume / ".supergeo.duckdb.lock").unlink(missing_ok=True)
    make_read_only(volume)
    script = (
        f"import supergeo_dagster as s; print(len(s.query({str(folder.path)!r}, 'FROM designs')))"
    )
    assert subprocess.check_output(without_root([sys.executable, "-c", script])).strip() == b"1"


def test_a_volume_that_is_not_mounted_is_not_made(folder, tmp_path):
    folder.configure(paths={"warehouse": str(tmp_path / "volume" / "brand.duckdb")})
    assert "does not exist" in failure(folder.run("ingest", DAY))
    with pytest.warns(sg.SupergeoWarning, match="There is no"):
        assert folder.daily().empty
    assert not (tmp_path / "volume").exists()


def test_the_last_good_settings_are_found_in_a_state_that_was_moved(folder, tmp_path):
    folder.configure(paths={"state": str(tmp_path / "state")})
    folder.project.remember()
    with typo(folder):
        assert Project.last_good(folder.path).state == tmp_path / "state"


def test_a_run_on_a_disk_of_its_own_draws_nothing(designed, tmp_path, instance):
    designed.configure(experiments={"a": REPLAY})
    image = Folder(shutil.copytree(designed.path, tmp_path / "image"))
    assert designed.run("freeze", "a", instance=instance).success

    # Another container cannot see this one's disk.
    designed = Folder(designed.path.rename(tmp_path / "unseen"))
    assert "before 'a' was frozen" in failure(image.run("freeze", "a", instance=instance))
    assert image.sql("FROM experiments").empty
    image.project.warehouse.path.unlink()
    for job, partition in (("ingest", DAY), ("freeze", "a")):
        assert "is missing" in failure(image.run(job, partition, instance=instance))
    assert not image.project.warehouse.path.exists()
    assert image.run("ingest", DAY).success
    assert "not the warehouse" in failure(image.run("freeze", "a", instance=instance))

    assert adopt(image, instance).success
    assert image.run("ingest", DAY, instance=instance).success
    assert not designed.run("ingest", DAY, instance=instance).success


def test_a_second_project_under_the_same_names_is_told_to_take_a_prefix(
    designed, tmp_path, instance
):
    assert designed.run("ingest", DAY, instance=instance).success
    second = Folder.make(tmp_path / "second")
    second.drop("history.csv", HISTORY)
    message = failure(second.run("ingest", DAY, instance=instance))
    assert ("project a prefix" in message, "adopt" in message) == (True, False)
    with pytest.raises(dg.Failure, match="project a prefix"):
        adopt(second, instance)
    assert designed.run("ingest", DAY, instance=instance).success


@pytest.mark.parametrize("read_only", [True, False])
def test_a_query_leaves_an_analysts_connection_its_lock(designed, read_only):
    path = designed.project.warehouse.path
    write = [sys.executable, "-c", "import duckdb, sys; duckdb.connect(sys.argv[1])", path]
    with duckdb.connect(path, read_only=read_only):
        assert len(designed.sql("FROM designs")) == 1
        assert "lock" in subprocess.run(write, capture_output=True, text=True).stderr
    assert subprocess.run(write).returncode == 0


def test_a_backup_needs_no_adopting_and_a_new_start_does(designed, tmp_path):
    file = designed.project.warehouse.path
    with ticking(designed) as ticker:
        assert designed.run("ingest", DAY, instance=ticker.instance).success
        assert "up to date" in ticker.tick("weekly_design").skip_message
        backup = file.rename(tmp_path / "backup")
        assert "--adopt" in ticker.tick("weekly_design").skip_message
        shutil.copy(backup, file)
        assert "up to date" in ticker.tick("weekly_design").skip_message
    file.unlink()
    assert "is missing" in supergeo("run", designed.path).stderr
    assert supergeo("run", designed.path, "--adopt").returncode == 0
    assert len(designed.sql("FROM designs")) == 1


def test_a_query_that_is_under_way_holds_up_no_write(designed, tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    found, sql = (
        [],
        "SELECT count(*) FROM designs, read_csv(?, columns = {a: int}, auto_detect = 0)",
    )
    analyst = threading.Thread(target=lambda: found.append(query(designed.path, sql, [str(pipe)])))
    analyst.start()
    # Opening waits for the query to read, and the query then waits for this row.
    with Path(pipe).open("w") as rows:
        with Warehouse(designed.project.warehouse.path, 0).write() as connection:
            connection.execute("DELETE FROM designs")
        rows.write("1\n")
    analyst.join()
    assert found[0].to_numpy().tolist() == [[1]]
    assert designed.sql("FROM designs").empty
