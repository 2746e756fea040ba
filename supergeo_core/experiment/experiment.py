"""The experiment: its arms and its protocol, and the file that keeps both."""

import hashlib
import json
import os
from pathlib import Path
from typing import Any, ClassVar, Self

import numpy as np
from pydantic import Field

from supergeo_core.arrays import Dates, Floats, is_among
from supergeo_core.assignment import Assignment, BaselineRule, Randomization, with_controls
from supergeo_core.errors import DataError
from supergeo_core.experiment.config import AnalysisConfig
from supergeo_core.experiment.exposure import Exposure
from supergeo_core.experiment.protocol import Protocol
from supergeo_core.experiment.schedule import Schedule
from supergeo_core.panel import Panel
from supergeo_core.reading import decode_text
from supergeo_core.results import Stored, package_version


class Experiment(Protocol, Stored):
    """An assignment with its dates, settings, spend plan and amendments.

    It is all that `analyze` needs beside the data. `Plan.experiment` makes one, `write_design`
    saves it as experiment.json, and `read_experiment` loads that.

    Attributes:
        assignment: Who is treated.
        config: The dates and every setting of the readout, as an `AnalysisConfig`.
        spend_plan: The change in spend for each treated geo and day.
        amendments: Each change of plan, with its date.
        reading: The settings that the files were read with.
    """

    kind: ClassVar[str] = "experiment"

    assignment: Assignment
    version: str = Field(default_factory=package_version)

    @staticmethod
    def of(assignment: Assignment, protocol: Protocol | AnalysisConfig) -> "Experiment":
        """These arms under a protocol, or under the settings of a readout alone."""
        fields = dict(protocol) if isinstance(protocol, Protocol) else {"config": protocol}
        return Experiment.model_construct(assignment=assignment, **fields)

    @property
    def randomization(self) -> Randomization:
        return Randomization.of(self.assignment)

    @property
    def schedule(self) -> Schedule:
        """Which arm is treated on which day."""
        return self.config.schedule.for_arms(self.assignment)

    def tested_in(self, panel: Panel) -> Panel:
        """The panel with the spend of this test's channels as its spend."""
        self.randomization.require_cells("cell_channels", self.config.cell_channels)
        return panel.for_channels(self.config.channels_of(self.assignment.cells))

    def exposure(self, panel: Panel) -> Exposure:
        return self.config.exposure(self.randomization, panel)

    @property
    def baseline_rule(self) -> BaselineRule:
        stated = self.config.baseline
        return self.assignment.baseline_rule if stated == "auto" else stated

    @property
    def protocol(self) -> Protocol:
        return Protocol(**{name: getattr(self, name) for name in Protocol.model_fields})

    def in_panel(self, panel: Panel) -> Self:
        """The same with the panel's other geos as control, if only treated ones are listed."""
        return self.model_copy(update={"assignment": with_controls(self.assignment, panel)})

    def misplanned_geos(self) -> list[str]:
        """The geos on which the arms and the spend plan disagree. A cell may have no budget."""
        days, flights = self.schedule.treated_days(self.assignment), self.spend_plan.flights
        strays = {
            geo
            for each in flights
            for geo in each.change
            if geo not in days or days[geo][1] < each.in_force[0] or each.in_force[1] < days[geo][0]
        }
        arms, planned = (
            dict(zip(self.assignment.geos, self.assignment.arms, strict=True)),
            self.spend_plan.current_daily_spend,
        )
        cells = set() if self.amendments else {arms.get(geo) for geo in planned}
        return sorted(strays | {geo for geo in days if arms[geo] in cells and geo not in planned})

    def first_days(self, rows: Dates, panel: Panel) -> Dates:
        """The day that each row begins with. However weeks are dated, one begins the test."""
        schedule = self.schedule.as_parallel()
        first_row = schedule.lasting(max(schedule.test_days, 7)).rows(panel)[0]
        days: Dates = np.datetime64(schedule.start) + (rows - first_row)
        return days

    def planned_change(self, rows: Dates, panel: Panel) -> Floats:
        """The spend plan by geo of `spend_plan` and by these rows of the panel."""
        first = self.first_days(rows, panel)
        by_day = [self.spend_plan.by_day(first + day) for day in range(panel.period_days)]
        change: Floats = np.sum(by_day, axis=0).T
        return change

    def planned_by_geo(self, panel: Panel) -> Floats:
        """The spend plan by geo of the assignment and by row of the panel."""
        index = {geo: row for row, geo in enumerate(self.assignment.geos)}
        planned = np.zeros((len(index), len(panel.dates)))
        rows = [index[geo] for geo in self.spend_plan.current_daily_spend]
        planned[rows] = self.planned_change(panel.dates, panel)
        return planned

    def expected_by_geo(self, panel: Panel) -> Floats:
        """`planned_by_geo`, with the days before the last amendment scaled to what they spent.

        That amendment planned any shortfall again, so it must not count twice.
        """
        planned = self.planned_by_geo(panel)
        for last in self.amendments[-1:]:
            past = self.first_days(panel.dates, panel) < np.datetime64(last.effective)
            for cell, share in last.delivered.items():
                geos = [*self.schedule.treated_days(self.assignment, cell)]
                planned[np.ix_(is_among(self.assignment.geos, geos), past)] *= share
        return planned

    def to_json(self) -> str:
        fields = json.loads(text := super().to_json())
        return json.dumps(fields | {"checksum": _checksum(text)}, ensure_ascii=False)

    @classmethod
    def _verified(cls, fields: dict[str, Any]) -> dict[str, Any]:
        # A changed digit would still be a valid experiment, and give a wrong verdict.
        if fields.pop("checksum", None) != _checksum(json.dumps(fields)):
            raise DataError(
                "It has changed since it was written. To change an experiment, use "
                "'supergeo amend', or give analyze the other settings."
            )
        return fields

    def __repr__(self) -> str:
        return f"<Experiment: {self.randomization.size}, {self.schedule.description}>"

    __str__ = __repr__


def _checksum(text: str) -> str:
    """Of the values alone, so that a tool may lay the file out anew."""
    fields = json.loads(text, parse_int=float)
    values = {name: value for name, value in fields.items() if not name.startswith("format")}
    return hashlib.sha256(json.dumps(values, sort_keys=True).encode()).hexdigest()


def read_experiment(path: str | os.PathLike[str]) -> Experiment:
    """Load an experiment that `write_design` or a project saved.

    Args:
        path: An experiment.json, or the folder that holds one.

    Returns:
        The experiment, which `analyze` reads out with no further settings.

    Example:
        >>> import supergeo_core as sg
        >>> panel = sg.synthetic_panel(geos=24)
        >>> config = sg.DesignConfig(pretest_end="2024-12-29", effort="quick")
        >>> design = sg.find_design(panel, config)
        >>> arms = sg.randomize(design, seed=1)
        >>> plan = sg.plan(panel, arms, sg.PlanConfig(budget=1_000_000))
        >>> _ = sg.write_design("spring", design, arms, plan)
        >>> str(sg.read_experiment("spring").config.test_end)
        '2025-01-26'
    """
    file = Path(path).expanduser()
    file = file / "experiment.json" if file.is_dir() else file
    try:
        return Experiment.from_json(decode_text(file.read_bytes(), str(file)))
    except OSError as error:
        raise DataError(
            f"Cannot read {file}: {error.strerror}. experiment.json is written with a plan."
        ) from None
    except DataError as error:
        raise DataError(f"{file}: {error}") from None
