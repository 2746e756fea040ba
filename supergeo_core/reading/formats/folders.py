"""The data files in a folder, and a finding for everything else that is there."""

import gzip
import os
import re
import zlib
from collections.abc import Iterator, Sequence
from pathlib import Path

from supergeo_core.formatting import quoted
from supergeo_core.reading.formats.decoding import marked_encoding
from supergeo_core.reading.formats.delta_log import LOG, current_files
from supergeo_core.reading.formats.partitions import export_of, partition_values
from supergeo_core.results import Finding

_TEXT = (".csv", ".tsv", ".tab")
_SUFFIXES = (
    *_TEXT,
    *(f"{suffix}.gz" for suffix in _TEXT),
    *(".xlsx", ".xlsm", ".xlsb", ".xls", ".ods", ".parquet", ".pq"),
)
_MAYBE_TABLES = ("", ".txt", ".dat", ".psv", ".gz")
_NEVER_DATA = re.compile(
    r".*\.(md|rst|pdf|docx?|pptx?|html?|png|jpe?g|svg|py|ipynb|r|sql|sh|ya?ml|toml|ini|log|crc|md5"
    r"|sha\d+|lock)|(readme|licen[cs]e|notes?|.*manifest|thumbs\.db|supergeo\.duckdb)(\..*)?"
)
_DATE = re.compile(r"\d[-/.]\d\d?[-/.]\d|\b20\d{6}\b|\b20\d\d\b.*\d|\d.*\b20\d\d\b")


def list_folder(folder: Path) -> tuple[list[Path], list[Finding]]:
    files: list[Path] = []
    skipped: list[Path] = []
    findings: list[Finding] = []
    for path, is_data in _walk(folder, findings):
        (files if is_data else skipped).append(path)
    names = {path.relative_to(folder).as_posix(): _may_be_data(path) for path in sorted(skipped)}
    if doubtful := [name for name, may_be_data in names.items() if may_be_data]:
        message = (
            f"{folder}: Did not read {quoted(doubtful)}. If there is data in them, save it as "
            "CSV or Parquet, or name each one as a source. If not, move them out."
        )
        findings.append(Finding(code="files_skipped", message=message))
    if rest := [name for name, may_be_data in names.items() if not may_be_data]:
        message = f"{folder}: Did not read {quoted(rest)}: hidden, or not data."
        findings.append(Finding(code="files_skipped", message=message, level="note"))
    return files, findings


def only_current(paths: Sequence[Path]) -> tuple[list[Path], list[Finding]]:
    """A glob inside a Delta table matches its log and its replaced files too."""
    roots = {path: _above_partitions(path) for path in paths}
    tables = {root: set(current_files(root) or ()) for root in set(roots.values()) if _logged(root)}
    kept = [
        path
        for path, root in roots.items()
        if LOG not in path.parts and (root not in tables or path in tables[root])
    ]
    return kept, [_delta_note(root, len(files)) for root, files in sorted(tables.items())]


def is_hidden(name: str) -> bool:
    """Lock files of Office and the side files of macOS and Spark."""
    markers = ("_SUCCESS", "_started_", "_committed_", "_metadata", "_common_metadata")
    return name.startswith((".", "~$", "__MACOSX", "_temporary", *markers))


def _above_partitions(path: Path) -> Path:
    return path.parents[min(len(partition_values(path)), len(path.parents) - 1)]


def _logged(folder: Path) -> bool:
    return (folder / LOG).is_dir()


def _delta_note(folder: Path, files: int) -> Finding:
    message = f"{folder}: A Delta table. Read only the files that its log keeps ({files:,})."
    return Finding(code="delta_table", message=message, level="note")


def _walk(folder: Path, findings: list[Finding]) -> Iterator[tuple[Path, bool]]:
    if (current := current_files(folder)) is not None:
        findings.append(_delta_note(folder, len(current)))
        yield from ((path, True) for path in current)
        return
    for path in folder.iterdir():
        if is_hidden(path.name):
            yield path, False
        elif path.is_dir() and not path.is_symlink() and os.access(path, os.R_OK | os.X_OK):
            yield from _walk(path, findings)
        else:
            named = path.name.lower().endswith(_SUFFIXES)
            yield path, path.is_file() and (named or _holds_a_table(path))


def _may_be_data(path: Path) -> bool:
    return not (is_hidden(path.name) or _NEVER_DATA.fullmatch(path.name.lower()))


def _holds_a_table(path: Path) -> bool:
    """For names that do not say: Parquet, or dated rows that are all divided alike."""
    if path.suffix.lower() not in _MAYBE_TABLES:
        return False
    try:
        with path.open("rb") as stream:
            start = stream.read(2**16)
        if start.startswith(b"\x1f\x8b"):
            with gzip.open(path) as unzipped:
                start = unzipped.read(2**16)
    except (OSError, EOFError, zlib.error):
        return False
    if start.startswith(b"PAR1"):
        return True
    text = start.decode(marked_encoding(start) or "latin-1", "replace")
    lines = [re.sub(r'"[^"]*"', "", line) for line in text.splitlines()[:20] if line.strip()]
    if len(lines) < 2 or lines[0].lstrip().startswith(("{", "[", "<")):
        return False
    # Titles come before the rows, and a total or a footnote after them.
    body = lines[len(lines) // 2 - 1 :][:3]
    regular = any(
        len({line.count(mark) for line in body}) == 1 and mark in body[0] for mark in ",;\t|"
    )
    return regular and bool(export_of(path) or _DATE.search(text)) and _may_be_data(path)
