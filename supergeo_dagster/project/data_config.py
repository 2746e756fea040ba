"""The data section of supergeo.yaml."""

from typing import Self

from pydantic import (
    model_validator,
)

from supergeo_core.reading import Names, ReadConfig
from supergeo_core.settings import Day


class DataConfig(ReadConfig):
    files: Names = ()
    start: Day
    end: Day | None = None

    @model_validator(mode="after")
    def _dates_fit(self) -> Self:
        if self.start.year < 1971 or (self.end or self.start).year > 2200:
            raise ValueError("start and end must lie between the years 1971 and 2200.")
        if self.end and self.end < self.start:
            raise ValueError(f"end ({self.end}) is before start ({self.start}).")
        return self
