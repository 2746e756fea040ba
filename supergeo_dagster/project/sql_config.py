"""One entry of data.sql: a table or query in the team's database."""

from typing import Any, Literal, Self

from pydantic import field_validator, model_validator

from supergeo_core.settings import Settings, setting
from supergeo_dagster.project.addresses import is_url, without_secret


class SqlConfig(Settings):
    url: str | dict[Literal["env"], str] = setting(
        "{env: NAME} for a SQLAlchemy URL in that variable, or a URL that holds no secret."
    )
    table: str | None = setting(
        "The table, as name or schema.name, in the case that the database has it.",
        default=None,
        min_length=1,
    )
    query: str | None = setting(
        "A SELECT in the place of a table.",
        "It is sent as written, as a subquery with a filter on its date column.",
        default=None,
        min_length=1,
    )
    lookback_days: int = setting(
        "The latest days, which every load reads again.",
        "They count from the last day that has rows, so a feed that stalls loses nothing.",
        default=30,
        ge=1,
        le=36_600,
    )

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
