"""One entry of data.sql: a table or query in the team's database."""

from typing import Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from supergeo_core.settings import Settings
from supergeo_dagster.project.addresses import is_url, without_secret


class SqlConfig(Settings):
    url: str | dict[Literal["env"], str]
    table: str | None = Field(default=None, min_length=1)
    query: str | None = Field(default=None, min_length=1)
    lookback_days: int = Field(default=30, ge=1, le=36_600)

    @field_validator("url", mode="before")
    @classmethod
    def _without_secrets(cls, url: Any) -> Any:
        if not (isinstance(url, dict) or (isinstance(url, str) and is_url(url))):
            raise ValueError("should be {env: NAME}, or a URL such as sqlite:///sales.db.")
        return without_secret(url)

    @model_validator(mode="after")
    def _one_relation(self) -> Self:
        if (self.table is None) == (self.query is None):
            raise ValueError("set either table or query.")
        return self
