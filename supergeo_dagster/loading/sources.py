"""A project's input files, each parsed once for as long as its content stays the same."""

import datetime as dt
import hashlib
import time
from collections.abc import Callable, Collection, Iterable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from supergeo_core.errors import DataError
from supergeo_core.reading import DROPPED_SPEND, File, ReadConfig, Records, find_files, read_records
from supergeo_core.results import Finding, package_version
from supergeo_dagster.loading import parsed
from supergeo_dagster.loading.cut_files import check_ending, open_line
from supergeo_dagster.loading.parsed import Stamp, Summary
from supergeo_dagster.loading.remote.mirror import Mirror, remote_files
from supergeo_dagster.project import Project, is_url
from supergeo_dagster.warehouse import key_of

# Part of the cache's key, so that a file that was parsed without these is parsed again.
_CHECKS = "ending"
_FRAME = "The DataFrame"
# Dagster ends a tick after a minute.
_LISTING_SECONDS = 15


@dataclass(frozen=True)
class Source:
    name: str
    summary: Summary
    records: Callable[[], Records]
    parsed: bool


@dataclass(frozen=True)
class Unreadable:
    """`dates` are those that its rows may have, where that is known without its file."""

    name: str
    path: Path | None
    problem: str
    dates: Collection[dt.date] | None = None


@dataclass(frozen=True)
class Delivery:
    """The files as they lie there. `key` changes when a load could give something else.

    A database is not looked at, so it counts as one file that changes only with its settings.
    """

    key: str
    files: int
    unsettled: list[str]


def settings_key(project: Project) -> str:
    """Changes when the same files could give other rows."""
    config = project.read_config
    geo_map = config.geo_map
    if isinstance(geo_map, Path) and geo_map.is_file():
        return key_of(config.replace(absent="auto", geo_map=None), _digest([geo_map]))
    return key_of(config.replace(absent="auto"))


def mirror_of(project: Project) -> Mirror:
    return Mirror(project.state / "mirror")


def local_path(project: Project, written: str) -> Path:
    """Where an entry of data.files is read from."""
    return mirror_of(project).path(written) if is_url(written) else project.resolve(written)


def list_files(project: Project, *, copies: bool = True) -> list[File]:
    """A folder or glob may be empty between deliveries."""
    written = [path for path in project.config.data.files if copies or not is_url(path)]
    paths = [local_path(project, path) for path in written]
    own, mirror = (project.outputs, project.state), mirror_of(project)
    files = find_files(paths, missing_ok=True)
    kept = [f for f in files if _is_copy(project, f) or not any(map(f.path.is_relative_to, own))]
    # What was skipped in a folder travels with the last file.
    skipped = reworded(files[-1].findings, mirror.naming) if files else ()
    return kept and [*kept[:-1], replace(kept[-1], findings=skipped)]


def delivery(project: Project, *, patient: bool = False) -> Delivery:
    """Looks only at names, sizes and times, so a sensor can afford it."""
    stamps, data = {}, project.config.data
    for file in list_files(project, copies=False):
        # A file may go between the listing and this look.
        with suppress(FileNotFoundError):
            stamps[_name(project, file)] = _stamp(_paths(file))
    remote = remote_files(data.files, None if patient else _LISTING_SECONDS)
    seen = [*stamps.items(), *((file.url, file.version) for file in remote), *data.sql]
    times = {name: _changed_at(stamp) for name, stamp in stamps.items()}
    times |= {file.url: file.changed_at or 0 for file in remote}
    unsettled = [name for name, moment in times.items() if _seconds_to_settle(project, moment)]
    # A load that did not yet keep the spend of dropped geos is due again.
    aside = [DROPPED_SPEND] if project.read_config.drops_geos() else []
    return Delivery(key_of(settings_key(project), data, seen, *aside), len(seen), unsettled)


def scan_files(project: Project, *, refresh: bool = False) -> list[Source | Unreadable]:
    """Call it under the ingest lock, which guards the cache."""
    mirror_of(project).update(project.config.data.files)
    folder = project.state / "parsed"
    folder.mkdir(parents=True, exist_ok=True)
    reader = key_of(settings_key(project), package_version(), _CHECKS)
    caches = {
        folder / f"{key_of(_name(project, file), reader)}.pickle": file
        for file in list_files(project)
    }
    for path in folder.iterdir():
        if refresh or path not in caches:
            path.unlink()
    return [_try_scan(project, file, cache) for cache, file in caches.items()]


def _try_scan(project: Project, file: File, cache: Path) -> Source | Unreadable:
    name = _name(project, file)
    try:
        return _scan(project, file, cache)
    except DataError as error:
        return Unreadable(name, file.path, _naming(project, file, str(error)))
    except OSError as error:
        return Unreadable(name, file.path, f"Cannot read {name}: {error.strerror}.")


def read_frame(config: ReadConfig, name: str, frame: pd.DataFrame) -> Records:
    try:
        records = read_records(frame, config)
    except DataError as error:
        raise type(error)(str(error).replace(_FRAME, name)) from None
    findings = reworded(records.findings, lambda message: message.replace(_FRAME, name))
    return replace(records, name=name, findings=findings)


def records_source(records: Records) -> Source:
    """For rows that have no file, whose version is therefore their content."""
    digest = hashlib.sha256(repr((records.geos, [*records.values])).encode())
    for array in (records.dates, *records.values.values()):
        digest.update(array.tobytes())
    summary = _summarize(records, digest.hexdigest()[:24])
    return Source(records.name, summary, lambda: records, parsed=True)


def _scan(project: Project, file: File, cache: Path) -> Source:
    name = _name(project, file)
    paths = _paths(file)
    stamp = _stamp(paths)
    cached_stamp, summary = parsed.read_summary(cache)
    if summary and cached_stamp == stamp:
        return Source(name, summary, partial(parsed.read_values, cache), parsed=False)
    if (line := open_line(file.path)) and not _is_copy(project, file):
        # It may still be growing, and then the check below refuses it.
        time.sleep(_seconds_to_settle(project, _changed_at(stamp)))
    # A file that was never seen is hashed while it is parsed.
    with ThreadPoolExecutor(1) as background:
        version = background.submit(lambda: key_of(_digest(paths), file.part))
        unchanged = summary is not None and summary.version == version.result()
        records = parsed.read_values(cache) if unchanged else _parse(project, file)
    if _stamp(paths) != stamp:
        raise DataError(f"{name} changed while it was being read. Run again once it is written.")
    if line and not unchanged:
        records = replace(records, findings=(*records.findings, check_ending(name, line, records)))
    summary = _summarize(records, version.result())
    parsed.write(cache, stamp, summary, records)
    return Source(name, summary, lambda: records, parsed=not unchanged)


def _parse(project: Project, file: File) -> Records:
    # What is said of the file's folder can change while the file does not, so it is not cached.
    records = read_records(replace(file, findings=()), project.read_config)
    findings = reworded(records.findings, partial(_naming, project, file))
    return replace(records, name=_name(project, file), findings=findings)


def reworded(findings: Iterable[Finding], change: Callable[[str], str]) -> tuple[Finding, ...]:
    return tuple(f.model_copy(update={"message": change(f.message)}) for f in findings)


def _naming(project: Project, file: File, text: str) -> str:
    return mirror_of(project).naming(text.replace(str(file), _name(project, file)))


def _summarize(records: Records, version: str) -> Summary:
    days = {
        measure: frozenset(records.dates[~np.isnan(values).all(axis=0)].tolist())
        for measure, values in records.values.items()
    }
    return Summary(version, replace(records, geos=(), values={}), days)


def _is_copy(project: Project, file: File) -> bool:
    return file.path.is_relative_to(mirror_of(project).folder)


def _name(project: Project, file: File) -> str:
    if _is_copy(project, file) or not file.path.is_relative_to(project.directory):
        return mirror_of(project).naming(str(file))
    return str(File(file.path.relative_to(project.directory), file.part))


def _paths(file: File) -> list[Path]:
    """Another DuckDB file keeps its latest rows in a log beside it."""
    log = Path(f"{file.path}.wal")
    return [file.path, log] if log.exists() else [file.path]


def _changed_at(stamp: Stamp) -> float:
    return max(changed for *_, changed in stamp) / 1e9


def _seconds_to_settle(project: Project, changed_at: float) -> float:
    # A time far ahead comes from another machine's clock, and would never settle.
    age = abs(time.time() - changed_at)
    return max(0.0, project.config.schedule.settle_seconds - age)


def _stamp(paths: list[Path]) -> Stamp:
    """Copying can preserve a file's size and modification time, but not its change time."""
    return [(s.st_size, s.st_mtime_ns, s.st_ctime_ns) for s in map(Path.stat, paths)]


def _digest(paths: list[Path]) -> list[str]:
    digests = []
    for path in paths:
        with path.open("rb") as stream:
            digests.append(hashlib.file_digest(stream, "sha256").hexdigest())
    return digests
