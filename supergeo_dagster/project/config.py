"""The sections of supergeo.yaml, as models."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import (
    AfterValidator,
    Field,
    ValidationInfo,
    field_validator,
    model_validator,
)

from supergeo_core.design import DesignConfig, names_table
from supergeo_core.errors import ConfigError
from supergeo_core.experiment import laid_over
from supergeo_core.panel import Flows
from supergeo_core.reading import read_covariates, read_flows, read_regions, read_zones
from supergeo_core.settings import Settings
from supergeo_dagster.project.calendar import Calendar
from supergeo_dagster.project.data_config import DataConfig
from supergeo_dagster.project.experiment_config import (
    SHAREABLE,
    DesignSettings,
    ExperimentConfig,
    experiment_name,
)
from supergeo_dagster.project.running_config import (
    WEEKDAYS,
    ExecutionConfig,
    PathsConfig,
    ScheduleConfig,
)

# The design settings that may name a file, and how each is read.
TABLE_READERS: dict[str, Callable[[Path], object]] = {
    "regions": read_regions,
    "covariates": read_covariates,
    "flows": read_flows,
    "zones": read_zones,
}
_UNREAD_FLOWS = Flows(geos=("",), counts=(1,), destinations=(0,), weights=(1.0,))


def check_design(settings: Mapping[str, Any]) -> DesignConfig:
    """Validates what can be, without opening the files that some settings name."""
    if "pretest_end" in settings:
        raise ConfigError(
            "pretest_end: each week's design ends with its week; remove this setting. "
            "An experiment chooses its week with design_week."
        )
    values = dict(settings)
    if isinstance(values.get("regions"), str):
        del values["regions"]
    if isinstance(values.get("flows"), str):
        values["flows"] = _UNREAD_FLOWS
    if names_table(values.get("zones")):
        del values["zones"]
    if isinstance(values.get("covariates"), str):
        weights = values.get("covariate_weights")
        values["covariates"] = dict.fromkeys(weights, {}) if isinstance(weights, dict) else {}  # noqa: RUF024
    return DesignConfig(**values)


class ProjectConfig(Settings):
    data: DataConfig
    design: DesignSettings = Field(default_factory=dict)
    # Kept as written, so that each experiment can be laid over them.
    defaults: dict[str, Any] = Field(default_factory=dict)
    experiments: dict[Annotated[str, AfterValidator(experiment_name)], ExperimentConfig] = Field(
        default_factory=dict
    )
    schedule: ScheduleConfig = ScheduleConfig()
    execution: ExecutionConfig = ExecutionConfig()
    paths: PathsConfig = PathsConfig()

    @field_validator("design")
    @classmethod
    def _valid_design(cls, settings: DesignSettings) -> DesignSettings:
        check_design(settings)
        return settings

    @field_validator("defaults")
    @classmethod
    def _valid_defaults(cls, settings: dict[str, Any]) -> dict[str, Any]:
        if own := [
            name for name in settings if name in ExperimentConfig.model_fields.keys() - SHAREABLE
        ]:
            raise ValueError(f"{own[0]} belongs to one experiment; write it under its name.")
        ExperimentConfig.over(settings, {"test_start": "2000-01-01", "test_end": "2000-01-01"})
        return settings

    @field_validator("experiments", mode="before")
    @classmethod
    def _named(cls, experiments: Any, info: ValidationInfo) -> Any:
        if isinstance(experiments, dict) and isinstance(experiments.get("test_start"), str):
            raise ValueError(
                "test_start and the other settings belong under a name. Put a line such as "
                "'first_test:' above them, and indent them further than that line."
            )
        if not isinstance(experiments, dict):
            return experiments
        defaults = info.data.get("defaults", {})
        return {
            name: laid_over(defaults, own) if isinstance(own, dict) else own
            for name, own in experiments.items()
        }

    @model_validator(mode="after")
    def _valid_experiments(self) -> Self:
        for name, experiment in self.experiments.items():
            try:
                check_design(self.design | experiment.own_design)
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
            designs_from=self.schedule.designs_from,
        )
