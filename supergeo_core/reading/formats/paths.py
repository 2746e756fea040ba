"""Paths, folders and globs, expanded to files in the order in which they are merged."""

import glob
import os
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from supergeo_core.errors import DataError

_TEXT = (".csv", ".tsv", ".tab")
_SUFFIXES = (
    *_TEXT,
    *(f"{suffix}.gz" for suffix in _TEXT),
    *(".xlsx", ".xlsm", ".xlsb", ".xls", ".ods", ".parquet", ".pq"),
)


@dataclass(frozen=True)
class File:
    """`part` names a workbook's sheet or a database's table, written `path#part`."""

    path: Path
    part: str | None = None

    def __str__(self) -> str:
        return str(self.path) if self.part is None else f"{self.path}#{self.part}"


OneSource = str | os.PathLike[str] | File | pd.DataFrame
Source = OneSource | Sequence[OneSource]


def find_files(
    source: str | os.PathLike[str] | Iterable[str | os.PathLike[str]], *, missing_ok: bool = False
) -> list[File]:
    """A list keeps its order. A folder or glob is sorted by name, with 2 before 10."""
    items = [source] if isinstance(source, str | os.PathLike) else source
    files = [file for item in items for file in _expand(os.fspath(item), missing_ok)]
    # A file that is named twice counts once, in its later place.
    latest = {(file.path.resolve(), file.part): index for index, file in enumerate(files)}
    return [files[index] for index in sorted(latest.values())]


def expand(source: Source) -> list[File | pd.DataFrame]:
    items = list(source) if isinstance(source, list | tuple) else [source]
    if not items:
        raise DataError("No data was given. Pass a path, a list of paths or a DataFrame.")
    found: dict[object, File | pd.DataFrame] = {}
    for index, item in enumerate(items):
        if isinstance(item, pd.DataFrame | File):
            found[index] = item
        elif isinstance(item, str | os.PathLike):
            for file in find_files(item):
                key = (file.path.resolve(), file.part)
                found.pop(key, None)
                found[key] = file
        else:
            raise DataError(
                f"Cannot read a {type(item).__name__}. "
                "Pass a path, a list of paths or a pandas DataFrame."
            )
    return list(found.values())


def expand_one(source: Source) -> File | pd.DataFrame:
    found = expand(source)
    if len(found) > 1:
        raise DataError(f"{source} matches {len(found)} files, and one is needed. Name that file.")
    return found[0]


def _expand(text: str, missing_ok: bool) -> list[File]:
    if re.match(r"\w{2,}://", text):
        raise DataError(f"{text} is not a local file. Download it, and pass its path.")
    if not text.strip() or "\n" in text or "\0" in text:
        raise DataError(f"{text[:40]!r} is not a path. Pass the path of a file or folder.")
    path = Path(os.path.expanduser(text))  # noqa: PTH111 (Path.expanduser raises on "~$a.xlsx")
    try:
        if path.is_dir():
            files = [File(found) for found in _data_files(path)]
            problem = f"The folder {text} holds no CSV, TSV, Excel or Parquet file."
        elif path.exists():
            return [File(path)]
        else:
            files = _parts(str(path)) or [File(found) for found in _matches(path)]
            problem = f"There is no file {text}. Check the path."
    except OSError as error:
        raise DataError(f"Cannot use {text[:200]}: {error.strerror}.") from None
    if not files and not missing_ok:
        raise DataError(problem)
    return files


def _parts(text: str) -> list[File]:
    for mark in re.finditer("#", text):
        if (path := Path(text[: mark.start()])).is_file():
            return [File(path, text[mark.end() :])]
    return []


def _data_files(folder: Path) -> list[Path]:
    return _in_order(
        path
        for path in folder.rglob("*")
        if path.name.lower().endswith(_SUFFIXES)
        and not any(map(_is_hidden, path.relative_to(folder).parts))
    )


def _matches(pattern: Path) -> list[Path]:
    # The folders that exist are literal, even if their names hold brackets.
    root = next(parent for parent in pattern.parents if parent.is_dir())
    names = glob.glob(str(pattern.relative_to(root)), root_dir=root, recursive=True)  # noqa: PTH207
    return _in_order(root / name for name in names if not _is_hidden(Path(name).name))


def _is_hidden(name: str) -> bool:
    """Lock files of Office and the side files of macOS and Spark."""
    return name.startswith((".", "~$", "__MACOSX", "_temporary", "_SUCCESS"))


def _in_order(paths: Iterable[Path]) -> list[Path]:
    def key(path: Path) -> tuple[list[str], str]:
        # Without the suffix, "sales (1).csv" and "sales-v2.csv" come after "sales.csv".
        stem = re.sub(r"(\.[a-z]+)?(\.gz)?$", "", path.as_posix().casefold(), count=1)
        pieces = re.split(r"([0-9]+)", stem)
        return [piece.zfill(30) if piece.isdigit() else piece for piece in pieces], str(path)

    return sorted((path for path in paths if path.is_file()), key=key)
