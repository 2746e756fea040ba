import json
import logging
import sys
import threading
import uuid
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import fsspec
import pytest
from click.testing import CliRunner
from fsspec.implementations.memory import MemoryFileSystem

from supergeo_core.errors import DataError
from supergeo_dagster.cli import main
from supergeo_dagster.loading import delivery, ingest
from tests.plugin.databases import Line, assert_nowhere
from tests.plugin.projects import HISTORY, Folder, assert_same_rows, failure, rows
from tests.plugin.ticking import ticking

pytestmark = pytest.mark.slow

SECRET = "dummy-hunter2-secret"
WEEKS = [rows("2024-01-01", "2024-01-07"), rows("2024-01-08", "2024-01-14")]


@pytest.fixture(scope="module")
def line():
    """A mock S3 server, behind a line that can be cut."""
    from moto.server import ThreadedMotoServer

    logging.getLogger("werkzeug").setLevel(logging.ERROR)
    server = ThreadedMotoServer("127.0.0.1", 0, verbose=False)
    server.start()
    with Line(server.get_host_and_port()[1], limit=12_000) as line:
        yield line
    server.stop()


class Bucket:
    def __init__(self):
        self.url, self.s3 = f"s3://{uuid.uuid4().hex}", fsspec.filesystem("s3")
        self.s3.mkdir(self.url)

    def put(self, name, content):
        text = content if isinstance(content, str) else content.to_csv(index=False)
        self.s3.pipe(f"{self.url}/{name}", text.encode())


@pytest.fixture
def bucket(line, monkeypatch, tmp_path):
    import s3fs

    for name, value in {
        "AWS_ACCESS_KEY_ID": "dummy",
        "AWS_SECRET_ACCESS_KEY": SECRET,
        "AWS_DEFAULT_REGION": "us-east-1",
        "AWS_ENDPOINT_URL": f"http://127.0.0.1:{line.port}",
        "AWS_ENDPOINT_URL_S3": f"http://127.0.0.1:{line.port}",
        "AWS_EC2_METADATA_DISABLED": "true",
        "AWS_CONFIG_FILE": str(tmp_path / "none"),
        "AWS_SHARED_CREDENTIALS_FILE": str(tmp_path / "none"),
        "AWS_MAX_ATTEMPTS": "1",
    }.items():
        monkeypatch.setenv(name, value)
    for name in ("AWS_PROFILE", "AWS_SESSION_TOKEN"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setitem(fsspec.config.conf, "s3", {})
    monkeypatch.setattr(s3fs.S3FileSystem, "retries", 1)
    line.cuts = 0
    yield Bucket()
    s3fs.S3FileSystem.clear_instance_cache()


def test_a_folder_is_loaded_restated_and_quarantined_under_its_urls(folder, bucket):
    folder.configure(data={"files": [f"{bucket.url}/exports/"]})
    bucket.put("exports/a.csv", WEEKS[0])
    bucket.put("exports/notes.zip", "?")
    bucket.put("exports-old/a.csv", WEEKS[0].assign(response=0))
    load = ingest(folder.project)
    assert load.parsed == [f"{bucket.url}/exports/a.csv"]
    assert not [each for each in load.findings if str(folder.path) in each.message]
    assert_same_rows(folder.daily(), WEEKS[0])

    key = delivery(folder.project).key
    assert ingest(folder.project).parsed == []
    assert delivery(folder.project).key == key
    bucket.put("exports/a.csv", WEEKS[0].assign(response=7))
    bucket.put("exports/b.csv", WEEKS[1].assign(response="twelve"))
    assert delivery(folder.project).key != key
    [quarantined] = ingest(folder.project).quarantine
    assert (quarantined.source, len(quarantined.dates)) == (f"{bucket.url}/exports/b.csv", 7)
    assert set(folder.daily()["response"]) == {7}

    bucket.s3.rm(f"{bucket.url}/exports/b.csv")
    assert ingest(folder.project).quarantine == []


def test_partitions_and_parts_keep_their_meaning_and_a_file_counts_once(folder, bucket):
    files = [f"{bucket.url}/t/date=*/*.csv", f"{bucket.url}/t/date=2024-01-01"]
    folder.configure(data={"files": files, "overlap": "sum"})
    for date, part in rows(last="2024-01-02").groupby("date"):
        bucket.put(f"t/date={date.date()}/part-0.csv", part[:5].drop(columns="date"))
        bucket.put(f"t/date={date.date()}/part-1.csv", part[5:].drop(columns="date"))
    ingest(folder.project)
    assert_same_rows(folder.daily(), rows(last="2024-01-02"))


def test_a_glob_in_a_delta_table_reads_only_its_current_files(folder, bucket):
    folder.configure(data={"files": [f"{bucket.url}/t/part-*"]})
    bucket.put("t/part-0.csv", WEEKS[1])
    bucket.put("t/part-1.csv", WEEKS[0])
    bucket.put(f"t/_delta_log/{0:020}.json", json.dumps({"add": {"path": "part-1.csv"}}))
    ingest(folder.project)
    assert_same_rows(folder.daily(), WEEKS[0])


def test_the_sensor_waits_for_new_objects_to_settle(folder, bucket):
    folder.configure(data={"files": [f"{bucket.url}/a.csv"]}, schedule={"settle_seconds": 3600})
    bucket.put("a.csv", WEEKS[0])
    assert delivery(folder.project).unsettled == [f"{bucket.url}/a.csv"]


def test_a_cut_download_loads_nothing_and_is_tried_again(folder, bucket, line, capfd):
    folder.configure(data={"files": [bucket.url]}, schedule={"retry_seconds": 0})
    bucket.put("a.csv", rows("2024-02-12", "2024-02-12"))
    bucket.put("b.csv", HISTORY)
    bucket.s3.clear_instance_cache()
    with ticking(folder) as ticker:
        [request] = ticker.tick("weekly_design").run_requests
        line.cuts = 99
        message = failure(ticker.execute(request))
        assert f"Cannot read {bucket.url}/b.csv" in message
        assert folder.daily().empty
        line.cuts = 0
        [request] = ticker.tick("weekly_design").run_requests
        assert ticker.execute(request).success
    assert_same_rows(folder.daily(), rows(last="2024-02-12"))
    assert_nowhere(SECRET, folder, *capfd.readouterr())


def test_an_error_that_quotes_a_secret_is_told_without_it(folder, bucket, monkeypatch):
    monkeypatch.setenv("AWS_ENDPOINT_URL_S3", SECRET)
    folder.configure(data={"files": [bucket.url]})
    result = folder.run("ingest", "2024-01-01")
    assert "Invalid endpoint: ***" in failure(result)
    assert_nowhere(SECRET, folder, *map(repr, result.all_events))


def test_a_missing_object_and_an_unknown_scheme_are_explained(folder, bucket):
    folder.configure(data={"files": [f"{bucket.url}/absent.csv"]})
    with pytest.raises(DataError, match=r"absent\.csv.* matches no file"):
        ingest(folder.project)
    folder.configure(data={"files": ["nosuch://bucket/a.csv"]})
    with pytest.raises(DataError, match="not known: nosuch"):
        ingest(folder.project)


def test_init_reads_a_url_and_keeps_it(bucket, tmp_path):
    bucket.put("a.csv", HISTORY)
    made = CliRunner().invoke(main, ["init", str(tmp_path), "--data", f"{bucket.url}/*.csv"])
    assert made.exit_code == 0
    assert Folder(tmp_path).project.config.data.files == (f"{bucket.url}/*.csv",)


def test_a_web_server_that_is_down_is_not_taken_for_a_file_that_has_gone(folder, write):
    path = write(WEEKS[0].to_csv(index=False), "site/a.csv")
    handler = partial(SimpleHTTPRequestHandler, directory=path.parent)
    with ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        folder.configure(data={"files": [f"http://127.0.0.1:{server.server_port}/a.csv"]})
        ingest(folder.project)
        path.unlink()
        assert [file.is_gone for file in ingest(folder.project).quarantine] == [True]
        server.shutdown()
    assert_same_rows(folder.daily(), WEEKS[0])
    with pytest.raises(DataError, match="nothing was loaded"):
        ingest(folder.project)


def test_a_filesystem_that_is_not_an_object_store(folder, write):
    path = write(WEEKS[0].to_csv(index=False), "lake/2024/a.csv")
    folder.configure(data={"files": [f"file://{path.parents[1]}"]})
    assert ingest(folder.project).parsed == [f"file://{path}"]
    assert_same_rows(folder.daily(), WEEKS[0])


def test_an_object_that_is_stored_packed_and_sent_unpacked_is_loaded(folder, monkeypatch):
    """A stand-in for gcsfs, which lists the stored size of a gzip-encoded object."""

    class Transcoding(MemoryFileSystem):
        protocol, cachable = "gs", False
        store, pseudo_dirs = {}, [""]

        @classmethod
        def _strip_protocol(cls, path):
            return "/" + path.removeprefix("gs://").strip("/")

        def info(self, path, **_):
            return super().info(path) | {"size": 900, "contentEncoding": "gzip"}

        def get_file(self, path, target, concurrency=4):
            Path(target).write_bytes(self.cat_file(path)[: None if concurrency == 1 else 900])

    monkeypatch.setitem(sys.modules["fsspec.registry"]._registry, "gs", Transcoding)
    Transcoding().pipe("gs://exports/a.csv", WEEKS[0].to_csv(index=False).encode())
    folder.configure(data={"files": ["gs://exports/a.csv"]})
    ingest(folder.project)
    assert_same_rows(folder.daily(), WEEKS[0])
