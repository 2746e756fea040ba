"""The data section of supergeo.yaml."""

from typing import Any, Self

from pydantic import field_validator, model_validator

from supergeo_core.errors import ConfigError
from supergeo_core.reading import Names, ReadConfig
from supergeo_core.settings import Day, setting
from supergeo_dagster.project.addresses import is_url, secrets_in
from supergeo_dagster.project.sql_config import SqlConfig


class DataConfig(ReadConfig):
    files: Names = setting(
        "Files, folders, globs and URLs, in the order in which they are merged.",
        "A later file wins. Leave it out if an upstream asset returns the rows.",
        default=(),
    )
    sql: dict[str, SqlConfig] = setting(
        "Tables and queries by name, which are merged after the files.", default_factory=dict
    )
    start: Day = setting("The first daily partition.", "Earlier rows are not loaded.")
    end: Day | None = setting(
        "The last daily partition, for history that is closed. Unset, it is yesterday.",
        default=None,
    )

    @property
    def has_sources(self) -> bool:
        return bool(self.files or self.sql)

    @field_validator("files")
    @classmethod
    def _without_secrets(cls, paths: tuple[str, ...]) -> tuple[str, ...]:
        for path in paths:
            check_path(path)
        return paths

    @field_validator("sql", mode="before")
    @classmethod
    def _named(cls, sources: Any) -> Any:
        entries = sources.values() if isinstance(sources, dict) else [None]
        if not all(isinstance(each, dict | SqlConfig) for each in entries):
            raise ValueError(
                "url and the other settings belong under a name. Put a line such as 'sales:' "
                "above them, and indent them further than that line."
            )
        return sources

    @model_validator(mode="after")
    def _dates_fit(self) -> Self:
        if self.start.year < 1971 or (self.end or self.start).year > 2200:
            raise ValueError("start and end must lie between the years 1971 and 2200.")
        if self.end and self.end < self.start:
            raise ValueError(f"end ({self.end}) is before start ({self.start}).")
        return self


def check_path(path: str) -> None:
    if is_url(path) and secrets_in(path):
        raise ConfigError(
            f"the {path.partition(':')[0]} URL holds a password or key. Take it out, and give it "
            "in the environment, as AWS_SECRET_ACCESS_KEY or FSSPEC_SFTP_PASSWORD do."
        )
