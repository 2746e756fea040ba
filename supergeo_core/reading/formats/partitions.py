"""What a file's path says: that it is one part of an export, and its partition's values."""

import re
from pathlib import Path
from urllib.parse import unquote

# Each writer's names for its parts. The group, if any, is the name that its user gave the export.
_PART_NAMES = tuple(
    re.compile(pattern)
    for pattern in (
        r"part[-_.](?:[rm]-)?\d+(?:[-_.].*)?",  # Spark, Hadoop, Dask, Arrow
        r"(.*?)[-_.]?000\d{9}",  # BigQuery
        r"(data(?:_[0-9a-f-]{36})?)_\d{1,3}_\d{1,3}_(?:0|[1-9]\d{0,2})",  # Snowflake
        r"(.*)_[0-7]_[0-7]_[0-7]",  # Snowflake with a name, where no year can be meant
        r"(.*)_0_\d{1,3}_\d{1,3}",
        r"(.*?)\d{4}_part_\d+",  # Redshift
        r"(.*?)-\d{5}-of-\d{5}",  # Beam
        r"(.*?)[-_ .(]*(?:(?<![a-z])(?:part|chunk|shard|page)[-_ ]?\d{1,5}"
        r"(?:[-_ ]?of[-_ ]?\d+)?|\d{1,3}[-_ ]?of[-_ ]?\d{1,3})\)?",
        r"(data)_\d{1,3}",  # DuckDB
        r"0\d{5}_\d+(?:_copy_\d+)?",  # Hive
        r"(\d{8}_\d{6}_\d{5}_[a-z0-9]{5})[-_].+",  # Athena and Trino
        r"[0-9a-f]{32}-\d+",  # Arrow
    )
)
_PARTITION = re.compile(r"([^\W\d][\w .-]*)=([^=]*)")
# Folders that differ in these hold other days, or the same days exported again.
_EDITION = re.compile(
    r"date|time|^(dt|ds|day|week|month|year|v|rev)$|_at$|(?<!con)version|snapshot|export|extract"
    r"|load|ingest|sync|batch|^run|^job|as_?of"
)
_DATE = re.compile(r"(19|20)\d\d-?[01]\d-?[0-3]\d")


def partition_values(path: Path) -> dict[str, str]:
    """The columns that folders such as date=2025-03-03/ stand for, outermost first."""
    values = {}
    for folder in path.absolute().parents:
        if not (match := _PARTITION.fullmatch(folder.name)):
            break
        values[unquote(match[1])] = unquote(match[2]).replace("__HIVE_DEFAULT_PARTITION__", "")
    return dict(reversed(values.items()))


def export_of(path: Path, date_column: str | None = None) -> str | None:
    """Equal for the files that hold one table between them. None for a file on its own.

    `date_column` is the partition that gives the rows their date, and so is no edition's.
    """
    values = partition_values(path)
    stem = re.sub(r"(\.[a-z]\w*){1,3}$", "", path.name.casefold())
    match = next(filter(None, (pattern.fullmatch(stem) for pattern in _PART_NAMES)), None)
    if not (match or values):
        return None
    editions = [
        f"{key}={value}"
        for key, value in values.items()
        if key != date_column and (_EDITION.search(key.casefold()) or _DATE.match(value))
    ]
    name = "".join(match.groups()) if match else stem
    return "/".join([str(path.absolute().parents[len(values)]), *editions, f"{name}*"])
