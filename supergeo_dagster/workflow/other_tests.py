"""What a project's experiments mean for each other: those in the history, and those alongside."""

import datetime as dt
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from supergeo_core.errors import ConfigError
from supergeo_core.formatting import count, quoted, span
from supergeo_core.panel import Panel, geo_key
from supergeo_core.programme import without_tests
from supergeo_core.results import Finding
from supergeo_dagster.project import ExperimentConfig, Project
from supergeo_dagster.warehouse import Frozen, key_of
from supergeo_dagster.workflow.experiments import (
    ProjectExperiment,
    active_experiments,
    is_cancelled,
    is_removed,
    settings_of,
)

_OF_HISTORY = ("tests_taken_out", "tests_not_seen", "test_in_history")
# The settings that an earlier test's estimated effect does not depend on.
_ONLY_FOR_VERDICTS = {"break_even", "margin", "value_per_conversion", "confidence", "regions"}


@dataclass(frozen=True)
class EarlierTests:
    """The tests that began in some history, which ends with `last`."""

    tests: list[ProjectExperiment]
    last: dt.date

    @classmethod
    def between(
        cls, project: Project, frozen: Mapping[str, Frozen], first: dt.date, last: dt.date
    ) -> "EarlierTests":
        """A test that was taken out of supergeo.yaml has still run, and a cancelled one has not."""
        kept = (each for each in frozen.values() if not is_cancelled(project, each))
        every = [ProjectExperiment(each, settings_of(project, each)) for each in kept]
        every.sort(key=lambda each: (is_removed(project, each.frozen), each.name))
        return cls([each for each in every if first <= each.config.test_start <= last], last)

    @property
    def keys(self) -> list[str]:
        """They change when the history without these tests would, given the same data."""
        return [
            key_of(
                each.frozen.frozen_at,
                each.config.analysis().model_dump(
                    mode="json", exclude_defaults=True, exclude=_ONLY_FOR_VERDICTS
                ),
            )
            for each in self.tests
        ]

    def taken_from(self, panel: Panel) -> tuple[Panel, list[Finding]]:
        """The panel without them, and what there is to say about that."""
        if not self.tests:
            return panel, []
        tests = {each.name: each.as_planned(None) for each in self.tests}
        clean = without_tests(panel, tests, until=self.last)
        return clean, [each for each in clean.findings if each.code in _OF_HISTORY]


@dataclass(frozen=True)
class _Overlap:
    """Another test that runs on `geos` from `first` to `last`, cooldowns included."""

    other: ProjectExperiment
    geos: list[str]
    first: dt.date
    last: dt.date
    is_same_channel: bool
    # Whether both change spend on some day, and not just within a cooldown.
    spend_at_once: bool


def _channels(config: ExperimentConfig) -> set[str]:
    return {geo_key(each) for each in (config.channel, *config.cell_channels.values()) if each}


def _overlaps(
    project: Project,
    frozen: Mapping[str, Frozen],
    name: str,
    own: ExperimentConfig,
    geos: tuple[str, ...] | None,
) -> Iterator[_Overlap]:
    for other in active_experiments(project, frozen):
        config = other.config
        first, last = max(own.test_start, config.test_start), min(own.last_day, config.last_day)
        if other.name == name or last < first:
            continue
        shared = set(other.assignment.geos) & set(geos or other.assignment.geos)
        channels = _channels(own), _channels(config)
        is_same = not all(channels) or bool(channels[0] & channels[1])
        at_once = first <= min(own.test_end, config.test_end)
        if shared:
            yield _Overlap(other, sorted(shared), first, last, is_same, at_once)


def overlaps(
    project: Project, experiment: ProjectExperiment, frozen: Mapping[str, Frozen]
) -> list[Finding]:
    """Other experiments on its geos during its test or cooldown. Those of its channel warn."""
    if is_cancelled(project, experiment.frozen):
        return []
    name, findings = experiment.name, []
    for each in _overlaps(project, frozen, name, experiment.config, experiment.assignment.geos):
        if each.is_same_channel:
            message = (
                f"{name!r} and {each.other.name!r} both run from {each.first} to {each.last} on "
                f"{count(len(each.geos), 'geo')} ({quoted(each.geos, 3)}). Each one's spend and "
                "effect disturb the other's readout. Move one, or split the geos with "
                "design.exclude_geos."
            )
            findings.append(Finding(code="experiments_overlap", message=message))
        elif each.spend_at_once:
            config = each.other.config
            message = (
                f"The test {each.other.name!r} changes {quoted(sorted(_channels(config)))} in some "
                f"of these geos from {span(config.test_start, config.test_end)}. Each test's "
                "instructions are for its own channel alone."
            )
            findings.append(Finding(code="runs_alongside", level="note", message=message))
    return findings


def refuse_overlap(
    project: Project,
    frozen: Mapping[str, Frozen],
    name: str,
    config: ExperimentConfig,
    geos: tuple[str, ...],
) -> None:
    """Raises `ConfigError` for a second test of one channel in the same geos and days.

    An imported test that has begun cannot be moved, so it is only warned of.
    """
    if config.assignment and config.test_start <= project.calendar.today():
        return
    for each in _overlaps(project, frozen, name, config, geos):
        if each.is_same_channel and each.spend_at_once:
            other = each.other
            raise ConfigError(
                f"{name!r} would change the same channel as {other.name!r}, which runs from "
                f"{other.config.test_start} to {other.config.test_end} on "
                f"{count(len(each.geos), 'geo')} of it ({quoted(each.geos, 3)}). Move its dates, "
                "split the geos with design.exclude_geos, give each test its own channel, or "
                f"cancel {other.name!r}."
            )


def treated_alongside(
    project: Project, frozen: Mapping[str, Frozen], name: str, config: ExperimentConfig
) -> dict[str, list[str]]:
    """The geos of each cell of the other channels' tests that a new one should be balanced on."""
    return {
        f"{each.other.name}, {cell}": [
            g for g, arm in zip(arms.geos, arms.arms, strict=True) if arm == cell
        ]
        for each in _overlaps(project, frozen, name, config, None)
        if not each.is_same_channel and each.spend_at_once
        for arms in [each.other.assignment]
        for cell in arms.cells
    }
