"""A project's input files, each parsed once for as long as its content stays the same."""

import datetime as dt
import hashlib
import pickle
import time
from collections.abc import Callable, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from supergeo_core.errors import DataError
from supergeo_core.reading import File, Records, find_files, read_records
from supergeo_core.results import package_version
from supergeo_dagster.loading.cut_files import check_ending, open_line
from supergeo_dagster.project import Project
from supergeo_dagster.warehouse import key_of

Stamp = list[tuple[int, int, int]]

# Part of the cache's key, so that a file that was parsed without these is parsed again.
_CHECKS = "ending"


@dataclass(frozen=True)
class Summary:
    """All that is known of a source without its values. `outline` has its dates and no geos."""

    version: str
    outline: Records
    days: Mapping[str, frozenset[dt.date]]


@dataclass(frozen=True)
class Source:
    name: str
    summary: Summary
    records: Callable[[], Records]
    parsed: bool


@dataclass(frozen=True)
class Unreadable:
    name: str
    path: Path
    problem: str


@dataclass(frozen=True)
class Delivery:
    """The files as they lie there. `key` changes when a load could give something else."""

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


def list_files(project: Project) -> list[File]:
    """A folder or glob may be empty between deliveries."""
    paths = [project.resolve(path) for path in project.config.data.files]
    own = (project.outputs, project.state)
    files = find_files(paths, missing_ok=True)
    kept = [file for file in files if not any(map(file.path.is_relative_to, own))]
    # What was skipped in a folder travels with the last file.
    return kept and [*kept[:-1], replace(kept[-1], findings=files[-1].findings)]


def delivery(project: Project) -> Delivery:
    """Looks only at names, sizes and times, so a sensor can afford it."""
    stamps = {}
    for file in list_files(project):
        # A file may go between the listing and this look.
        with suppress(FileNotFoundError):
            stamps[_name(project, file)] = _stamp(_paths(file))
    key = key_of(settings_key(project), project.config.data, [*stamps.items()])
    unsettled = [name for name, stamp in stamps.items() if _seconds_to_settle(project, stamp)]
    return Delivery(key, len(stamps), unsettled)


def scan_files(project: Project, *, refresh: bool = False) -> list[Source | Unreadable]:
    """Call it under the ingest lock, which guards the cache."""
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
        return Unreadable(name, file.path, str(error).replace(str(file), name))
    except OSError as error:
        return Unreadable(name, file.path, f"Cannot read {name}: {error.strerror}.")


def frame_source(project: Project, name: str, frame: pd.DataFrame) -> Source:
    records = replace(read_records(frame, project.read_config), name=name)
    digest = hashlib.sha256(repr((records.geos, [*records.values])).encode())
    for array in (records.dates, *records.values.values()):
        digest.update(array.tobytes())
    return Source(name, _summarize(records, digest.hexdigest()[:24]), lambda: records, parsed=True)


def _scan(project: Project, file: File, cache: Path) -> Source:
    name = _name(project, file)
    paths = _paths(file)
    stamp = _stamp(paths)
    cached_stamp, summary = _read_summary(cache)
    if summary and cached_stamp == stamp:
        return Source(name, summary, partial(_read_values, cache), parsed=False)
    if line := open_line(file.path):
        # It may still be growing, and then the check below refuses it.
        time.sleep(_seconds_to_settle(project, stamp))
    # A file that was never seen is hashed while it is parsed.
    with ThreadPoolExecutor(1) as background:
        version = background.submit(lambda: key_of(_digest(paths), file.part))
        unchanged = summary is not None and summary.version == version.result()
        records = _read_values(cache) if unchanged else _parse(project, file)
    if _stamp(paths) != stamp:
        raise DataError(f"{name} changed while it was being read. Run again once it is written.")
    if line and not unchanged:
        records = replace(records, findings=(*records.findings, check_ending(name, line, records)))
    summary = _summarize(records, version.result())
    draft = cache.with_suffix(".new")
    with draft.open("wb") as stream:
        pickle.dump((stamp, summary), stream, protocol=5)
        pickle.dump(records, stream, protocol=5)
    draft.replace(cache)
    return Source(name, summary, lambda: records, parsed=not unchanged)


def _parse(project: Project, file: File) -> Records:
    # What is said of the file's folder can change while the file does not, so it is not cached.
    records = read_records(replace(file, findings=()), project.read_config)
    name = _name(project, file)
    findings = tuple(
        finding.model_copy(update={"message": finding.message.replace(str(file), name)})
        for finding in records.findings
    )
    return replace(records, name=name, findings=findings)


def _summarize(records: Records, version: str) -> Summary:
    days = {
        measure: frozenset(records.dates[~np.isnan(values).all(axis=0)].tolist())
        for measure, values in records.values.items()
    }
    return Summary(version, replace(records, geos=(), values={}), days)


def _read_summary(cache: Path) -> tuple[Stamp | None, Summary | None]:
    try:
        with cache.open("rb") as stream:
            stamp, summary = pickle.load(stream)
    except (OSError, EOFError, pickle.UnpicklingError, AttributeError, ImportError):
        return None, None
    return stamp, summary


def _read_values(cache: Path) -> Records:
    with cache.open("rb") as stream:
        pickle.load(stream)
        records: Records = pickle.load(stream)
    return records


def _name(project: Project, file: File) -> str:
    if not file.path.is_relative_to(project.directory):
        return str(file)
    return str(File(file.path.relative_to(project.directory), file.part))


def _paths(file: File) -> list[Path]:
    """Another DuckDB file keeps its latest rows in a log beside it."""
    log = Path(f"{file.path}.wal")
    return [file.path, log] if log.exists() else [file.path]


def _seconds_to_settle(project: Project, stamp: Stamp) -> float:
    # A time far ahead comes from another machine's clock, and would never settle.
    age = abs(time.time() - max(changed for *_, changed in stamp) / 1e9)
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
