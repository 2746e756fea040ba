"""An experiment's settings, in supergeo.yaml or the Launchpad."""

from contextlib import suppress
from typing import Any, Self

from pydantic import (
    Field,
    PositiveFloat,
    TypeAdapter,
    model_validator,
)

from supergeo_core.design import DesignConfig
from supergeo_core.errors import ConfigError
from supergeo_core.planning import PlanConfig, days_before_swap
from supergeo_core.readout import AnalysisConfig
from supergeo_core.settings import Day, Seed, parse_day
from supergeo_dagster.project.calendar import DAY

# Design settings are kept as written, so that one section can be laid over another.
DesignSettings = dict[str, Any]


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
    assumed_iroas: float | None = None
    cell_budgets: dict[str, PositiveFloat] = Field(default_factory=dict)
    crossover: bool = False
    locations: str | None = None
    campaign: str | dict[str, str] | None = None
    location_ids: str | None = None

    @model_validator(mode="before")
    @classmethod
    def _in_their_place(cls, values: Any) -> Any:
        given = values if isinstance(values, dict) else {}
        if misplaced := sorted((given.keys() - cls.model_fields) & {*DesignConfig.model_fields}):
            name = misplaced[0]
            raise ValueError(f"{name} is a design setting; write it as 'design: {{{name}: ...}}'.")
        if isinstance(given.get("assignment"), list):
            raise ValueError("assignment names a file; list the treated geos in one, a line each.")
        return values

    @model_validator(mode="before")
    @classmethod
    def _with_swap_date(cls, values: Any) -> Any:
        """The plan and the readout must agree on the day, so it is settled here."""
        if not isinstance(values, dict) or values.get("swap_date") is not None:
            return values
        # A value that does not parse is reported by its own field.
        with suppress(KeyError, TypeError, ValueError, OverflowError):
            if TypeAdapter(bool).validate_python(values["crossover"]):
                start, end = parse_day(values["test_start"]), parse_day(values["test_end"])
                washout = int(values.get("washout_days") or 0)
                first_side = days_before_swap((end - start).days + 1, washout)
                return values | {"swap_date": start + DAY * first_side}
        return values

    @model_validator(mode="after")
    def _one_origin(self) -> Self:
        if self.assignment and (self.design or self.design_week or self.seed is not None):
            raise ValueError(
                "an imported assignment has no design, design_week or seed; remove those, or "
                "remove assignment."
            )
        if not self.assignment and (self.treatment_code or self.control_code):
            raise ValueError("treatment_code and control_code apply to an imported assignment.")
        if (self.campaign is None) != (self.location_ids is None):
            raise ValueError("Ads Editor's lists need both campaign and location_ids.")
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
        # A change of break_even alone must not replace a plan that a campaign is set up from.
        unused = {"seed"} if self.assumed_iroas is not None else {"seed", "break_even"}
        names = PlanConfig.model_fields.keys() - unused
        values = {name: getattr(self, name, None) for name in names}
        return PlanConfig(**{name: value for name, value in values.items() if value is not None})


def experiment_name(name: str) -> str:
    """Any text that Dagster can hold as a partition key."""
    if not 0 < len(name) <= 100 or name != name.strip() or not name.isprintable() or "..." in name:
        raise ConfigError(
            f"{name!r} cannot name an experiment. Use 1 to 100 printable characters, without "
            "'...' and without spaces at either end."
        )
    return name
