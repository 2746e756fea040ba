"""Tables whose folder holds old files beside current ones, and a log that says which is which."""

import json
import re
from pathlib import Path
from typing import Any
from urllib.parse import unquote

from supergeo_core.errors import DataError
from supergeo_core.reading.formats.partitions import partition_values

LOG = "_delta_log"


def current_files(folder: Path) -> list[Path] | None:
    """The files of a Delta table's latest version. None for an ordinary folder."""
    if (folder / ".hoodie").is_dir() or any(folder.glob("metadata/*.metadata.json")):
        raise _unreadable(folder, "an Iceberg or Hudi table, whose folder also holds old rows")
    if not (folder / LOG).is_dir():
        return None
    commits = sorted(p for p in (folder / LOG).iterdir() if re.fullmatch(r"\d{20}\.json", p.name))
    if not commits or [int(path.stem) for path in commits] != list(range(len(commits))):
        raise _unreadable(folder, "a Delta table whose log does not go back to its first version")
    added: dict[str, Any] = {}
    for commit in commits:
        try:
            _apply(folder, commit, added)
        except (ValueError, KeyError, TypeError, AttributeError, RecursionError):
            raise _unreadable(folder, f"a Delta table whose {commit.name} is damaged") from None
    return [_data_file(folder, name, action) for name, action in added.items()]


def _apply(folder: Path, commit: Path, added: dict[str, Any]) -> None:
    actions = [json.loads(line) for line in commit.read_bytes().splitlines() if line.strip()]
    for action in actions:
        if "remove" in action:
            added.pop(unquote(action["remove"]["path"]), None)
        settings = action.get("metaData", {}).get("configuration") or {}
        if settings.get("delta.columnMapping.mode", "none") != "none":
            raise _unreadable(folder, "a Delta table with column mapping")
    added |= {unquote(a["add"]["path"]): a["add"] for a in actions if "add" in a}


def _data_file(folder: Path, name: str, action: dict[str, Any]) -> Path:
    path = folder / name
    if action.get("deletionVector"):
        raise _unreadable(folder, "a Delta table with deletion vectors")
    if Path(name).is_absolute() or ".." in Path(name).parts or not path.is_file():
        raise _unreadable(folder, f"a Delta table that lacks its file {name[:200]!r}")
    if set(action.get("partitionValues") or ()) - partition_values(path).keys():
        raise _unreadable(folder, "a Delta table whose folders do not name its partitions")
    return path


def _unreadable(folder: Path, what: str) -> DataError:
    return DataError(f"{folder} is {what}. Export its current rows as Parquet or CSV.")
