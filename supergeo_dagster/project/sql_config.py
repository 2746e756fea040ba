"""One entry of data.sql: a table or query in the team's database."""

import re
from typing import Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from supergeo_core.settings import Settings
from supergeo_dagster.project.addresses import is_url, secrets_in


class SqlConfig(Settings):
    url: str | dict[Literal["env"], str]
    table: str | None = Field(default=None, min_length=1)
    query: str | None = Field(default=None, min_length=1)
    lookback_days: int = Field(default=30, ge=1, le=36_600)

    @field_validator("url", mode="before")
    @classmethod
    def _without_secrets(cls, url: Any) -> Any:
        """Pydantic's own message would quote the value."""
        if isinstance(url, dict) and [*url] == ["env"]:
            if not re.fullmatch(r"[A-Za-z_]\w*", str(url["env"])):
                raise ValueError("env takes the name of an environment variable, not its value.")
        elif not (isinstance(url, str) and is_url(url)):
            raise ValueError("should be {env: NAME}, or a URL such as sqlite:///sales.db.")
        elif secrets_in(url):
            raise ValueError(
                "holds a password or key. Put the URL in an environment variable, and write "
                "{env: NAME} here."
            )
        return url

    @model_validator(mode="after")
    def _one_relation(self) -> Self:
        if (self.table is None) == (self.query is None):
            raise ValueError("set either table or query.")
        return self
