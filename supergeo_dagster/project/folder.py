"""A project: its folder and the settings found there."""

import datetime as dt
import hashlib
import math
import os
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from pathlib import Path
from typing import Any, Self

from supergeo_core.design import DesignConfig, names_table
from supergeo_core.errors import ConfigError
from supergeo_core.reading import ReadConfig, decode_text
from supergeo_core.report import write_file
from supergeo_dagster.project.calendar import Calendar, week_end
from supergeo_dagster.project.config import TABLE_READERS, ProjectConfig, check_design
from supergeo_dagster.project.running_config import STATE_FOLDER, PathsConfig
from supergeo_dagster.project.yaml_text import parse_yaml
from supergeo_dagster.warehouse import Warehouse

CONFIG_FILE = "supergeo.yaml"
_LAST_GOOD = "last_good.yaml"


@dataclass(frozen=True)
class Project:
    directory: Path
    config: ProjectConfig
    longest_wait: float = math.inf
    text: str = field(default="", compare=False, repr=False)

    @classmethod
    def load(cls, directory: str | os.PathLike[str]) -> Self:
        """Reads supergeo.yaml and nothing else."""
        folder = _folder(directory)
        path = folder / CONFIG_FILE
        if not path.is_file():
            for other in folder.glob("*"):
                if other.name.lower().startswith("supergeo.y"):
                    raise ConfigError(f"{folder} has {other.name}. Rename it to {CONFIG_FILE}.")
            raise ConfigError(
                f"There is no {CONFIG_FILE} in {folder}. Make a project with "
                "'supergeo init DIR --data FILE', or a sample one with 'supergeo demo'."
            )
        return cls.from_text(folder, decode_text(path.read_bytes(), str(path)))

    @classmethod
    def from_text(cls, directory: Path, text: str) -> Self:
        try:
            return cls(directory, ProjectConfig(**parse_yaml(text)), text=text)
        except ConfigError as error:
            raise ConfigError(f"{directory / CONFIG_FILE}: {error}") from None

    @classmethod
    def last_good(cls, directory: str | os.PathLike[str]) -> Self | None:
        """The settings that were last remembered. They shape definitions, and never a result."""
        folder = _folder(directory)
        state = folder / STATE_FOLDER
        # The mistake is most likely in another section.
        with suppress(OSError, ValueError, TypeError):
            written = parse_yaml(decode_text((folder / CONFIG_FILE).read_bytes(), CONFIG_FILE))
            state = _place(folder, PathsConfig(**written.get("paths") or {}), "state")
        try:
            return cls.from_text(folder, (state / _LAST_GOOD).read_bytes().decode())
        except (OSError, ValueError):
            return None

    def remember(self) -> None:
        path = self.state / _LAST_GOOD
        if not path.is_file() or path.read_bytes() != self.text.encode():
            write_file(path, self.text)

    @cached_property
    def calendar(self) -> Calendar:
        return self.config.calendar()

    @property
    def warehouse(self) -> Warehouse:
        wait = min(self.config.execution.warehouse_wait, self.longest_wait)
        path = _place(self.directory, self.config.paths, "warehouse")
        return Warehouse(path / "supergeo.duckdb" if path.is_dir() else path, wait)

    @property
    def outputs(self) -> Path:
        return _place(self.directory, self.config.paths, "outputs")

    @property
    def state(self) -> Path:
        """Caches and Dagster's run history. No result lives only here."""
        return _place(self.directory, self.config.paths, "state")

    def require_writable(self) -> None:
        """A folder that is missing is likely a volume that is not mounted, so it is not made."""
        places = {"warehouse": self.warehouse.path, "outputs": self.outputs, "state": self.state}
        for name, path in places.items():
            folder = path if path.is_dir() else path.parent
            if not (folder.is_dir() and os.access(folder, os.W_OK)):
                problem = "is read-only" if folder.is_dir() else "does not exist"
                raise ConfigError(
                    f"Cannot write {path}, as {folder} {problem}. Mount or create that folder "
                    f"for writing, or set paths.{name} in {CONFIG_FILE} to another place."
                )

    @property
    def dagster_home(self) -> Path:
        return self.state / "dagster"

    @property
    def is_in_own_home(self) -> bool:
        """Whether this process belongs to the Dagster instance that `supergeo ui` serves."""
        return os.environ.get("DAGSTER_HOME") == str(self.dagster_home)

    @property
    def port_file(self) -> Path:
        """Holds the port on which `supergeo ui` serves outputs/."""
        return self.state / "reports_port"

    def local_reports_url(self) -> str | None:
        try:
            return f"http://127.0.0.1:{int(self.port_file.read_bytes())}"
        except (OSError, ValueError):
            return None

    def resolve(self, path: str) -> Path:
        return _resolve(self.directory, path)

    @cached_property
    def read_config(self) -> ReadConfig:
        data = self.config.data
        names = data.model_fields_set & ReadConfig.model_fields.keys()
        values = {name: getattr(data, name) for name in names}
        if isinstance(data.geo_map, Path):
            values["geo_map"] = self.resolve(str(data.geo_map))
        return ReadConfig(**values)

    def version_of(self, table: str | Mapping[str, str]) -> object:
        """What changes with a setting that is a mapping, or with the file that it names."""
        if not isinstance(table, str):
            return table
        file, mark, part = table.partition("#")
        if not (path := self.resolve(file)).is_file():
            return table
        return hashlib.sha256(path.read_bytes()).hexdigest() + mark + part

    def table_versions(self, overrides: Mapping[str, Any]) -> list[int]:
        """When each file that the design settings name was last changed."""
        settings = {**self.config.design, **overrides}
        paths = (self.resolve(settings[n]) for n in TABLE_READERS if names_table(settings.get(n)))
        return [path.stat().st_mtime_ns for path in paths if path.exists()]

    def design_config(self, week: dt.date, overrides: Mapping[str, Any]) -> DesignConfig:
        settings = {**self.config.design, **overrides}
        check_design(settings)
        for name, read in TABLE_READERS.items():
            if names_table(settings.get(name)):
                path, version = self.resolve(settings[name]), self.version_of(settings[name])
                # A folder or a glob has no version of its own.
                is_file = version != settings[name]
                settings[name] = _table(read, path, version) if is_file else read(path)
        return DesignConfig(**settings, pretest_end=week_end(week))


@lru_cache(maxsize=8)
def _table(read: Callable[[Path], object], path: Path, version: object) -> object:
    """Read once for as long as it stays the same, since every step and tick needs it."""
    return read(path)


def _folder(directory: str | os.PathLike[str]) -> Path:
    folder = Path(directory).expanduser().resolve()
    return folder.parent if folder.name == CONFIG_FILE else folder


def _resolve(directory: Path, path: str) -> Path:
    """A path from the settings, which may have been written on Windows."""
    written = Path(path.replace("\\", "/"))
    return directory / (written.expanduser() if written.parts[:1] == ("~",) else written)


def _place(directory: Path, paths: PathsConfig, name: str) -> Path:
    written = getattr(paths, name)
    if isinstance(written, dict):
        variable = written.get("env", "")
        if not (written := os.environ.get(variable)):
            raise ConfigError(f"paths.{name} comes from the variable {variable!r}. Set it.")
    return Path(os.path.normpath(_resolve(directory, written)))
