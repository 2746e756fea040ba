"""An experiment's settings, in supergeo.yaml or the Launchpad."""

from collections.abc import Mapping
from typing import Any, Self

from pydantic import field_validator, model_validator

from supergeo_core.design import DesignConfig
from supergeo_core.errors import ConfigError
from supergeo_core.experiment import (
    AnalysisConfig,
    BudgetSettings,
    PlanConfig,
    PlanningSettings,
    laid_over,
)
from supergeo_core.settings import Day, Seed, setting

# Design settings are kept as written, so that one section can be laid over another.
DesignSettings = dict[str, Any]

# The settings that the `defaults` section may give for all experiments. The others say what one
# experiment is: its dates, arms and budget.
SHAREABLE = (
    *("break_even", "margin", "value_per_conversion", "response_kind", "confidence", "power"),
    *("cooldown_days", "test_type", "target_iroas", "assumed_iroas", "sequential", "interim"),
    *("estimator", "interval", "draws", "baseline", "exclude_dates", "kpis", "ratios", "locations"),
    "half_life_days",
    "channel",
    "regions",
    "monitor",
)


class ExperimentConfig(AnalysisConfig, PlanningSettings):
    seed: Seed | None = setting(  # type: ignore[assignment]
        "Seeds the draw of the arms. Unset, one is chosen and recorded.",
        "The readout's own draws always use seed 0.",
        default=None,
    )
    design_week: Day | None = setting(
        "Any date in the week whose design is used. Unset, the latest before the test.",
        default=None,
    )
    design: DesignSettings = setting(
        "Design settings for this experiment alone, such as exclude_geos.",
        "Each replaces the project's own, so repeat the project's `exclude_geos` here if they are"
        " to stay out.",
        default={},
    )
    flows: str | None = setting(  # type: ignore[assignment]
        "The path of a table of origin, destination and weight: where the effect of each geo's "
        "spend lands. The design makes zones from it, and it is frozen with the arms.",
        default=None,
    )
    regions: str | dict[str, str] = setting(  # type: ignore[assignment]
        "Each geo's region, or the path of such a table, for an estimate in each.", default={}
    )
    monitor: bool = setting("Compare spend with the plan at each load of the test.", default=True)
    draft: bool = setting(
        "Make the design and the plan, but draw and freeze nothing.",
        "Remove it to freeze the experiment.",
        default=False,
    )
    replay: bool = setting(
        "Allows a test in the past, to try things on history.",
        "It is designed on the week before the test, and its readout is marked.",
        default=False,
    )
    # None leaves it to the Launchpad.
    cancelled: bool | None = setting(
        "true cancels a frozen experiment, and false takes that back.", default=None
    )
    assignment: str | None = setting(
        "The path of a table of arms, a list of treated geos or an assignment.json.",
        "Its spend is compared with a plan only if `budget` or `target_iroas` is set.",
        default=None,
    )
    treatment_code: str | None = setting("The code of treated geos in that table.", default=None)
    control_code: str | None = setting("The code of control geos in that table.", default=None)
    locations: str | None = setting(
        "The path of a GeoJSON file or table of coordinates, for a map of the arms.",
        "A GeoJSON file's features are named by whichever property matches the most geos. Nothing"
        " is downloaded.",
        default=None,
    )
    campaign: str | dict[str, str] | None = setting(
        "The Google Ads campaign, or one for each cell, for lists that Ads Editor imports.",
        default=None,
    )
    location_ids: str | None = setting(
        "The path of a table of geo and Google's location id, for those lists.", default=None
    )

    @field_validator("regions", mode="before")
    @classmethod
    def _read_regions(cls, value: Any) -> Any:
        """A path is relative to the project, which reads it for each readout."""
        return value

    @classmethod
    def over(cls, defaults: Mapping[str, Any], own: Mapping[str, Any]) -> Self:
        return cls(**laid_over(defaults, own))

    @model_validator(mode="before")
    @classmethod
    def _in_their_place(cls, values: Any) -> Any:
        if not isinstance(values, dict):
            return values
        if misplaced := sorted((values.keys() - cls.model_fields) & {*DesignConfig.model_fields}):
            name = misplaced[0]
            raise ValueError(f"{name} is a design setting; write it as 'design: {{{name}: ...}}'.")
        if isinstance(values.get("assignment"), list):
            raise ValueError("assignment names a file; list the treated geos in one, a line each.")
        return {name: value for name, value in values.items() if value is not None}

    @model_validator(mode="after")
    def _one_origin(self) -> Self:
        if self.assignment and (self.design or self.design_week or self.seed is not None):
            raise ValueError(
                "an imported assignment has no design, design_week or seed; remove those, or "
                "remove assignment."
            )
        if self.flows and self.design.get("flows", self.flows) != self.flows:
            raise ValueError("flows and design.flows name different tables; keep one.")
        if not self.assignment and (self.treatment_code or self.control_code):
            raise ValueError("treatment_code and control_code apply to an imported assignment.")
        if (self.campaign is None) != (self.location_ids is None):
            raise ValueError("Ads Editor's lists need both campaign and location_ids.")
        if self.test_days > 366:
            raise ValueError(f"the test lasts {self.test_days} days; the most is 366.")
        return self

    @property
    def own_design(self) -> DesignSettings:
        """The design settings of this experiment alone, with its flows."""
        return self.design | ({"flows": self.flows} if self.flows else {})

    def _values(self, config: type[AnalysisConfig | PlanConfig]) -> dict[str, Any]:
        """The readout's own draws start from the default seed, and the arms have the flows."""
        values = {name: value for name, value in self if name in config.model_fields}
        return values | {"seed": 0, "flows": None, "swap_date": self.schedule.swap_date}

    def analysis(self) -> AnalysisConfig:
        """Without the regions, which change no plan and may be in a file."""
        return AnalysisConfig(**self._values(AnalysisConfig) | {"regions": {}})

    def planning(self) -> PlanConfig:
        values = {name: v for name, v in self._values(PlanConfig).items() if v is not None}
        return PlanConfig(**values, test_days=self.test_days)

    def budgeting(self) -> BudgetSettings:
        return BudgetSettings(**self.values_for(BudgetSettings))


def experiment_name(name: str) -> str:
    """Any text that Dagster can hold as a partition key."""
    if not 0 < len(name) <= 100 or name != name.strip() or not name.isprintable() or "..." in name:
        raise ConfigError(
            f"{name!r} cannot name an experiment. Use 1 to 100 printable characters, without "
            "'...' and without spaces at either end."
        )
    return name
