"""supergeo.yaml as models. docs/configuration.md describes each setting."""

import datetime as dt
import re
import zoneinfo
from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self, get_args
from urllib.parse import urlsplit

from pydantic import AfterValidator, Field, PositiveFloat, field_validator, model_validator

from supergeo_core.design import DesignConfig
from supergeo_core.errors import ConfigError
from supergeo_core.planning import PlanConfig
from supergeo_core.reading import Names, ReadConfig
from supergeo_core.readout import AnalysisConfig
from supergeo_core.settings import Day, Seed, Settings
from supergeo_dagster.project.calendar import Calendar

Weekday = Literal["monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"]
WEEKDAYS: tuple[Weekday, ...] = get_args(Weekday)

# Design settings are kept as written, so that one section can be laid over another.
DesignSettings = dict[str, Any]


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


class ExperimentConfig(AnalysisConfig):
    # The seed of the coins. The readout's own draws always start from the default.
    seed: Seed | None = None  # type: ignore[assignment]
    design_week: Day | None = None
    design: DesignSettings = Field(default_factory=dict)
    replay: bool = False
    # None leaves it to the Launchpad.
    cancelled: bool | None = None

    assignment: str | None = None
    treatment_code: str | None = None
    control_code: str | None = None

    budget: PositiveFloat | None = None
    target_iroas: PositiveFloat | None = None
    power: float | None = Field(default=None, gt=0, lt=1)

    @model_validator(mode="after")
    def _one_origin(self) -> Self:
        if self.assignment and (self.design or self.design_week or self.seed is not None):
            raise ValueError(
                "an imported assignment has no design, design_week or seed; remove those, or "
                "remove assignment."
            )
        if not self.assignment and (self.treatment_code or self.control_code):
            raise ValueError("treatment_code and control_code apply to an imported assignment.")
        if self.test_days > 366:
            raise ValueError(f"the test lasts {self.test_days} days; the most is 366.")
        return self

    @property
    def test_days(self) -> int:
        return (self.test_end - self.test_start).days + 1

    def analysis(self) -> AnalysisConfig:
        names = self.model_fields_set & (AnalysisConfig.model_fields.keys() - {"seed"})
        return AnalysisConfig(**{name: getattr(self, name) for name in names})

    def planning(self) -> PlanConfig:
        names = PlanConfig.model_fields.keys() - {"seed"}
        values = {name: getattr(self, name, None) for name in names}
        return PlanConfig(**{name: value for name, value in values.items() if value is not None})


def web_address(text: str) -> str:
    """The message leaves the address out, since a webhook's is a secret."""
    parts = urlsplit(text)
    if parts.scheme not in ("http", "https") or not parts.hostname or re.search(r"\s", text):
        raise ConfigError("should be an address that starts with http:// or https://.")
    return text


WebAddress = Annotated[str, AfterValidator(web_address)]


class ScheduleConfig(Settings):
    running: bool = False
    timezone: str = "UTC"
    week_start: Weekday = "monday"
    ingest: str = "0 6 * * *"
    settle_seconds: float = Field(default=30, ge=0, le=3600)
    retry_seconds: float = Field(default=30, ge=0, le=3600)
    late_after_days: int = Field(default=3, ge=1, le=36_600)
    alert_webhook: WebAddress | dict[Literal["env"], str] | None = None

    @field_validator("timezone")
    @classmethod
    def _known_zone(cls, name: str) -> str:
        if name != "UTC" and name not in zoneinfo.available_timezones():
            raise ValueError(f"{name!r} is not a time zone; write one like America/Chicago.")
        return name

    @field_validator("ingest")
    @classmethod
    def _cron(cls, text: str) -> str:
        """A time of day is short for the cron line that runs daily at that time."""
        if time := re.fullmatch(r"([01]?\d|2[0-3]):([0-5]\d)", text):
            return f"{int(time[2])} {int(time[1])} * * *"
        if len(text.split()) != 5:
            raise ValueError(f"{text!r} is neither a time such as 06:00 nor a five-part cron line.")
        return text


class ExecutionConfig(Settings):
    workers: int | None = Field(default=None, ge=1)
    # A URL, or {env: NAME} to keep its password out of the file.
    celery_broker: str | dict[Literal["env"], str] | None = None
    warehouse_wait: float = Field(default=60, ge=0)
    reports_url: WebAddress | None = None


def experiment_name(name: str) -> str:
    """Any text that Dagster can hold as a partition key."""
    if not 0 < len(name) <= 100 or name != name.strip() or not name.isprintable() or "..." in name:
        raise ConfigError(
            f"{name!r} cannot name an experiment. Use 1 to 100 printable characters, without "
            "'...' and without spaces at either end."
        )
    return name


def check_design(settings: Mapping[str, Any]) -> DesignConfig:
    """Validates what can be, without opening the files that `regions` and `covariates` name."""
    if "pretest_end" in settings:
        raise ConfigError(
            "pretest_end: each week's design ends with its week; remove this setting. "
            "An experiment chooses its week with design_week."
        )
    values = dict(settings)
    if isinstance(values.get("regions"), str):
        del values["regions"]
    if isinstance(values.get("covariates"), str):
        weights = values.get("covariate_weights")
        values["covariates"] = dict.fromkeys(weights, {}) if isinstance(weights, dict) else {}  # noqa: RUF024
    return DesignConfig(**values)


class ProjectConfig(Settings):
    data: DataConfig
    design: DesignSettings = Field(default_factory=dict)
    experiments: dict[Annotated[str, AfterValidator(experiment_name)], ExperimentConfig] = Field(
        default_factory=dict
    )
    schedule: ScheduleConfig = ScheduleConfig()
    execution: ExecutionConfig = ExecutionConfig()

    @field_validator("design")
    @classmethod
    def _valid_design(cls, settings: DesignSettings) -> DesignSettings:
        check_design(settings)
        return settings

    @field_validator("experiments", mode="before")
    @classmethod
    def _named(cls, experiments: Any) -> Any:
        if isinstance(experiments, dict) and isinstance(experiments.get("test_start"), str):
            raise ValueError(
                "test_start and the other settings belong under a name. Put a line such as "
                "'first_test:' above them, and indent them further than that line."
            )
        return experiments

    @model_validator(mode="after")
    def _valid_experiments(self) -> Self:
        for name, experiment in self.experiments.items():
            try:
                check_design(self.design | experiment.design)
            except ConfigError as error:
                raise ValueError(f"experiments.{name}.design: {error}") from None
        return self

    def calendar(self) -> Calendar:
        return Calendar(
            start=self.data.start,
            end=self.data.end,
            timezone=self.schedule.timezone,
            week_start=WEEKDAYS.index(self.schedule.week_start),
            pretest_days=check_design(self.design).pretest_days,
        )


def weekday_of(day: dt.date) -> Weekday:
    return WEEKDAYS[day.weekday()]
