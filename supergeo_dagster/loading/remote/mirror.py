"""Local copies of the files at URLs, which are then read as any other files are."""

import json
import re
from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from supergeo_core.errors import DataError
from supergeo_core.report import write_file
from supergeo_dagster.loading.remote.listing import RemoteFile, guarded, list_remote
from supergeo_dagster.project import is_url
from supergeo_dagster.warehouse import key_of

_AT_ONCE = 8


def remote_files(paths: Iterable[str], seconds: float | None = None) -> list[RemoteFile]:
    """Those at the URLs among `paths`, each once. What follows a # names a sheet or table."""
    urls = (path.partition("#")[0] for path in paths if is_url(path))
    return [*{file.url: file for url in urls for file in list_remote(url, seconds)}.values()]


@dataclass(frozen=True)
class Mirror:
    """Keeps the remote layout, since folders and names say what is a partition or a part."""

    folder: Path

    def path(self, url: str) -> Path:
        scheme, _, rest = url.partition("://")
        if ".." in re.split(r"[/\\]", rest):
            raise DataError(f"{url} has '..' in its path. Rename it.")
        return self.folder / scheme / rest.lstrip("/")

    def naming(self, text: str) -> str:
        """The same text, with URLs in the place of the copies' paths."""
        urls = re.sub(rf"{re.escape(str(self.folder))}[/\\]([\w+.-]+)[/\\]", r"\1://", text)
        return text if urls == text else urls.replace("file://", "file:///")

    def update(self, paths: Iterable[str]) -> None:
        """It raises unless every file has arrived whole. Those that did are not fetched again."""
        wanted = {self.path(file.url): file for file in remote_files(paths)}
        if not (wanted or self.folder.exists()):
            return
        record, versions = self.folder.with_suffix(".json"), {}
        with suppress(OSError, ValueError):
            versions = json.loads(record.read_bytes())
        # Deepest first, so that a folder is empty by its turn.
        for path in sorted(self.folder.rglob("*"), reverse=True):
            file = wanted.get(path)
            if path.is_dir():
                with suppress(OSError):
                    path.rmdir()
            elif not (file and file.version and file.version == versions.get(file.url)):
                path.unlink()
        write_file(record, json.dumps({file.url: file.version for file in wanted.values()}))
        missing = [file for path, file in wanted.items() if not path.exists()]
        is_shared = all(file.filesystem.async_impl for file in missing)
        with ThreadPoolExecutor(_AT_ONCE if is_shared else 1) as pool:
            list(pool.map(lambda file: guarded(file.url, partial(self._download, file)), missing))
        if len({path.stat().st_ino for path in wanted}) < len(wanted):
            raise DataError(
                "Two files at the URLs have names that differ only by case, which this disk "
                "cannot keep apart. Rename one."
            )

    def _download(self, file: RemoteFile) -> None:
        path, draft = self.path(file.url), self.folder / f"{key_of(file.url)}.part"
        path.parent.mkdir(parents=True, exist_ok=True)
        # gcsfs fetches a large object in ranges up to its stored size, which would cut this one.
        is_unpacked = file.size is None and file.url.startswith(("gs://", "gcs://"))
        file.filesystem.get_file(
            file.path, str(draft), **({"concurrency": 1} if is_unpacked else {})
        )
        if file.size not in (None, size := draft.stat().st_size):
            raise OSError(f"{size:,} of its {file.size:,} bytes arrived; it was cut or has changed")
        draft.replace(path)
