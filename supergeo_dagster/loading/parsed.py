"""A source's records on disk. Its summary comes first, so that it can be read alone."""

import datetime as dt
import pickle
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from supergeo_core.reading import Records

Stamp = list[tuple[int, int, int]]


@dataclass(frozen=True)
class Summary:
    """All that is known of a source without its values. `outline` has its dates and no geos."""

    version: str
    outline: Records
    days: Mapping[str, frozenset[dt.date]]


def write(cache: Path, stamp: Stamp | None, summary: Summary, records: Records) -> None:
    cache.parent.mkdir(parents=True, exist_ok=True)
    draft = cache.with_suffix(".new")
    with draft.open("wb") as stream:
        pickle.dump((stamp, summary), stream, protocol=5)
        pickle.dump(records, stream, protocol=5)
    draft.replace(cache)


def read_summary(cache: Path) -> tuple[Stamp | None, Summary | None]:
    try:
        with cache.open("rb") as stream:
            stamp, summary = pickle.load(stream)
    except (OSError, EOFError, pickle.UnpicklingError, AttributeError, ImportError):
        return None, None
    return stamp, summary


def read_values(cache: Path) -> Records:
    with cache.open("rb") as stream:
        pickle.load(stream)
        records: Records = pickle.load(stream)
    return records
