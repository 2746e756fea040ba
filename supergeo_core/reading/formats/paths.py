"""Paths, folders and globs, expanded to files in the order in which they are merged."""

import glob
import os
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import pandas as pd

from supergeo_core.errors import DataError
from supergeo_core.reading.formats.folders import is_hidden, list_folder, only_current
from supergeo_core.reading.formats.partitions import export_of
from supergeo_core.results import Finding


@dataclass(frozen=True)
class File:
    """`part` names a workbook's sheet or a database's table, written `path#part`."""

    path: Path
    part: str | None = None
    # What was passed over on the way. The last file of a search carries it.
    findings: tuple[Finding, ...] = field(default=(), compare=False, repr=False)

    @property
    def export(self) -> str | None:
        """Equal for the parts of one export, whose rows add up."""
        return export_of(self.path) if self.part is None else None

    def __str__(self) -> str:
        return str(self.path) if self.part is None else f"{self.path}#{self.part}"


OneSource = str | os.PathLike[str] | File | pd.DataFrame
Source = OneSource | Sequence[OneSource]


def find_files(
    source: str | os.PathLike[str] | Iterable[str | os.PathLike[str]], *, missing_ok: bool = False
) -> list[File]:
    """A list keeps its order. A folder or glob is sorted by name, with 2 before 10."""
    items = [source] if isinstance(source, str | os.PathLike) else source
    findings: list[Finding] = []
    files = [file for item in items for file in _expand(os.fspath(item), missing_ok, findings)]
    # A file that is named twice counts once, in its later place.
    latest = {(file.path.resolve(), file.part): index for index, file in enumerate(files)}
    files = [files[index] for index in sorted(latest.values())]
    return files and [*files[:-1], replace(files[-1], findings=tuple(findings))]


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
                earlier = found.pop(key, None)
                carried = earlier.findings if isinstance(earlier, File) else ()
                found[key] = replace(file, findings=(*carried, *file.findings))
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


def _expand(text: str, missing_ok: bool, findings: list[Finding]) -> list[File]:
    if re.match(r"\w{2,}://", text):
        # The rest of a URL may be a secret.
        raise DataError(
            f"This {text.partition(':')[0]} URL is not a local file. Download it and pass its "
            "path, or list it under data.files in a project."
        )
    if not text.strip() or "\n" in text or "\0" in text:
        raise DataError(f"{text[:40]!r} is not a path. Pass the path of a file or folder.")
    path = Path(os.path.expanduser(text))  # noqa: PTH111 (Path.expanduser raises on "~$a.xlsx")
    try:
        if path.is_dir():
            paths, remarks = list_folder(path)
            files = [File(found) for found in _in_order(paths)]
            problem = f"The folder {text} holds no CSV, TSV, Excel or Parquet file."
        elif path.exists():
            return [File(path)]
        else:
            files, remarks = _parts(str(path)), []
            if not files:
                paths, remarks = only_current(_matches(path))
                files = [File(found) for found in paths]
            problem = f"There is no file {text}. Check the path."
    except OSError as error:
        raise DataError(f"Cannot use {text[:200]}: {error.strerror}.") from None
    if not files and not missing_ok:
        raise DataError(" ".join([problem, *(remark.message for remark in remarks)]))
    findings += remarks
    return files


def _parts(text: str) -> list[File]:
    for mark in re.finditer("#", text):
        if (path := Path(text[: mark.start()])).is_file():
            return [File(path, text[mark.end() :])]
    return []


def _matches(pattern: Path) -> list[Path]:
    # The folders that exist are literal, even if their names hold brackets.
    root = next(parent for parent in pattern.parents if parent.is_dir())
    names = glob.glob(str(pattern.relative_to(root)), root_dir=root, recursive=True)  # noqa: PTH207
    return _in_order(root / name for name in names if not is_hidden(Path(name).name))


def _in_order(paths: Iterable[Path]) -> list[Path]:
    def key(path: Path) -> tuple[list[str], str]:
        # Without the suffix, "sales (1).csv" and "sales-v2.csv" come after "sales.csv".
        stem = re.sub(r"(\.[a-z]+)?(\.gz)?$", "", path.as_posix().casefold(), count=1)
        pieces = re.split(r"([0-9]+)", stem)
        return [piece.zfill(30) if piece.isdigit() else piece for piece in pieces], str(path)

    return sorted((path for path in paths if path.is_file()), key=key)
