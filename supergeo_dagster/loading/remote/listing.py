"""The files at an fsspec URL. A listing is whole or it raises, since a part would be misread."""

import datetime as dt
import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, TypeVar

from supergeo_core.errors import DataError
from supergeo_dagster.loading.remote.redaction import explain
from supergeo_dagster.warehouse import key_of

Result = TypeVar("Result")
Info = Mapping[str, Any]

_TIMES = ("LastModified", "last_modified", "Last-Modified", "mtime", "updated", "modificationTime")
_MARKS = ("ETag", "etag", "generation", "md5Hash", "Content-MD5", "modify", "created", *_TIMES)
_EXTRAS = {"s3": "Supergeo's s3 extra", "gs": "gcsfs", "gcs": "gcsfs", "az": "adlfs"}


@dataclass(frozen=True)
class RemoteFile:
    """`version` is None if the server does not say when the file changes.

    `size` is that of the download, where it is known.
    """

    url: str
    size: int | None
    version: str | None
    changed_at: float | None
    filesystem: Any
    path: str


def guarded(url: str, work: Callable[[], Result]) -> Result:
    """Each filesystem has errors of its own, and they may quote a secret."""
    try:
        return work()
    except Exception as error:
        advice = "Check the address, the network and the credentials in the environment."
        if isinstance(error, ImportError):
            advice = f"Install {_EXTRAS.get(url.partition(':')[0], 'its fsspec filesystem')}."
        problem = f"Cannot read {url}, so nothing was loaded. {explain(error)}. {advice}"
    raise DataError(problem)


def list_remote(url: str, seconds: float | None = None) -> list[RemoteFile]:
    """`url` is a file, a folder or a glob. `seconds` bounds a request, where that is possible."""
    return guarded(url, lambda: list(_list(url, seconds)))


def _list(url: str, seconds: float | None) -> Iterator[RemoteFile]:
    import fsspec
    from fsspec.utils import glob_translate

    is_web = url.startswith(("http://", "https://"))
    magic = None if is_web else re.search(r"[*?[]", url)
    root = url[: url.rindex("/", 0, magic.start())] if magic else url
    filesystem, base = fsspec.core.url_to_fs(root, use_listings_cache=False)
    wait = {"timeout": seconds} if seconds and filesystem.async_impl else {}

    def under(path: str, *, deep: bool = True) -> dict[str, Info]:
        try:
            info = filesystem.info(path, **wait)
        except FileNotFoundError as error:
            # fsspec reports any failure of a web server so.
            if is_web and error.__cause__ and getattr(error.__cause__, "status", None) != 404:
                raise error.__cause__ from None
            return {}
        is_file = is_web or info["type"] != "directory"
        return {path: info} if is_file else _inside(filesystem, path, wait, deep=deep)

    base = base if is_web else base.rstrip("/")
    if magic:
        pattern = url[len(root) + 1 :]
        matches = re.compile(glob_translate(pattern)).match
        found = under(base, deep="/" in pattern or "**" in pattern)
        found = {path: info for path, info in found.items() if matches(path[len(base) + 1 :])}
        # Only its log tells a Delta table's current files from those that were replaced.
        for table in {re.sub(r"(/[^/=]+=[^/]*)*/[^/]*$", "", path) for path in found}:
            found |= under(f"{table}/_delta_log")
    else:
        found = under(base)
    folders = {path.rpartition("/")[0] for path in found}
    for path, info in sorted(found.items()):
        # Object stores mark a folder with an empty object.
        if not (path.endswith(("/", "_$folder$")) or (path in folders and not info["size"])):
            marks = [info[name] for name in _MARKS if info.get(name)]
            version = key_of(info["size"], marks) if marks else None
            address = _address(root.rstrip("/"), base, path)
            # Google Cloud Storage lists a gzip-encoded object's stored size, and sends it unpacked.
            size = None if info.get("contentEncoding") == "gzip" else info["size"]
            yield RemoteFile(address, size, version, _changed_at(info), filesystem, path)


def _inside(filesystem: Any, path: str, wait: Info, *, deep: bool) -> dict[str, Info]:
    """An object store lists all at once. fsspec's own walk passes over a folder that fails."""
    from fsspec.asyn import AsyncFileSystem

    walk = AsyncFileSystem._find
    if deep and getattr(type(filesystem), "_find", walk) is not walk:
        return dict(filesystem.find(path, detail=True, **wait))
    found = {}
    for info in filesystem.ls(path, detail=True, **wait):
        if info["type"] != "directory":
            found[info["name"]] = info
        elif deep and (folder := info["name"].rstrip("/")) != path:
            found |= _inside(filesystem, folder, wait, deep=True)
    return found


def _address(root: str, base: str, path: str) -> str:
    """`root` is the URL of `base`. `path` may lie above it."""
    while not f"{path}/".startswith(f"{base}/"):
        if "/" not in base:
            raise ValueError(f"the server listed {path!r}, which is not at this address")
        root, base = root.rpartition("/")[0], base.rpartition("/")[0]
    return root + path[len(base) :]


def _changed_at(info: Info) -> float | None:
    value = next((info[name] for name in _TIMES if info.get(name)), None)
    if isinstance(value, dt.datetime):
        return value.timestamp()
    return float(value) if isinstance(value, int | float) else None
