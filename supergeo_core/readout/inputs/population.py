"""Which of an assignment's geos a readout reads, and in which arm."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from supergeo_core.arrays import Bools, is_among
from supergeo_core.assignment import Assignment
from supergeo_core.design import CONTROL
from supergeo_core.errors import ConfigError, DataError
from supergeo_core.experiment import AnalysisConfig, Experiment
from supergeo_core.formatting import count, listing, quoted
from supergeo_core.panel import Panel, match_geos, silent_since
from supergeo_core.results import Finding


@dataclass(frozen=True, eq=False)
class AnalysisPopulation:
    """`read` marks the geos of `assignment` that are in `geos`. `excluded` went on request."""

    assignment: Assignment
    read: Bools
    excluded: tuple[str, ...]
    unassigned: tuple[str, ...]
    findings: tuple[Finding, ...]

    @cached_property
    def geos(self) -> tuple[str, ...]:
        return tuple(np.array(self.assignment.geos)[self.read].tolist())

    @cached_property
    def arms(self) -> np.ndarray:
        return np.array(self.assignment.arms)[self.read]

    @cached_property
    def treated(self) -> Bools:
        return np.array(self.assignment.treated)[self.read]


def take_population(panel: Panel, experiment: Experiment) -> AnalysisPopulation:
    whole, config = experiment.in_panel(panel).assignment, experiment.config
    assignment = whole.randomized
    matches = match_geos(config.exclude_geos, whole.geos)
    if unknown := [name for name in config.exclude_geos if name not in matches]:
        raise ConfigError(
            f"exclude_geos names {quoted(unknown)}, which the assignment does not have. Spell "
            f"each as it does ({quoted(whole.geos, 3)}), or remove it."
        )
    geos = np.array(assignment.geos)
    gone = experiment.randomization.whole_units(is_among(geos, list(matches.values())))
    excluded = tuple(dict.fromkeys([*matches.values(), *geos[gone].tolist()]))
    spelled = match_geos(whole.geos, panel.geos)
    silent = _silent(panel, assignment, spelled, config)
    silent = {geo: since for geo, since in silent.items() if geo not in excluded}
    read = ~gone & ~is_among(geos, list(silent))
    if len(set(np.array(assignment.treated)[read])) < 2:
        raise DataError(
            "A readout needs treated and control geos, and one of the two has none left. Check "
            "the assignment, the data's geos and exclude_geos."
        )
    findings = [
        *_excluded_findings(assignment, tuple(matches.values()), excluded, gone),
        *_silent_findings(assignment, silent),
    ]
    unassigned = tuple(sorted(set(panel.geos) - set(spelled.values())))
    return AnalysisPopulation(assignment, read, excluded, unassigned, tuple(findings))


def _silent(
    panel: Panel, assignment: Assignment, spelled: dict[str, str], config: AnalysisConfig
) -> dict[str, str]:
    """Geos that closed well before the test and never came back, so the draw is not why."""
    design, start = assignment.design, np.datetime64(config.test_start)
    by_design = set(design.silent_geos) if design else set()
    if design:
        sizes = zip(design.geos, design.pretest_response, strict=True)
        by_design |= {geo for geo, size in sizes if not size}
    before = np.datetime64(design.pretest_end) if design else start - 14
    during = (panel.dates >= start) & (panel.dates <= np.datetime64(config.last_day))
    if not during.any():
        return {}
    quiet = set(np.array(panel.geos)[~np.nan_to_num(panel.response[:, during]).any(axis=1)])
    if not quiet and len(spelled) >= len(assignment.geos):
        return {}
    last = silent_since(panel)
    row_of = {geo: row for row, geo in enumerate(panel.geos)}
    silent = {}
    for geo in assignment.geos:
        name = spelled.get(geo)
        # Zeros that were reported can be read as they are.
        if name is None or (name in quiet and np.isnan(panel.response[row_of[name], during]).all()):
            if name in last and last[name] < before:
                silent[geo] = f"last on {last[name]}"
            elif geo in by_design:
                silent[geo] = "silent in the pretest"
    return silent


def _excluded_findings(
    assignment: Assignment, named: tuple[str, ...], excluded: tuple[str, ...], gone: Bools
) -> list[Finding]:
    if not named:
        return []
    message = f"As exclude_geos asks, the readout leaves out {quoted(named, 10)}"
    if partners := [geo for geo in excluded if geo not in named]:
        pairs = count(len(set(np.array(assignment.pair)[gone])), "pair")
        message += f", and with {pairs} also {quoted(partners, 10)}"
    message += (
        ". It covers the other geos, and holds if these were left out for a fault in their "
        "data and not for their result."
    )
    return [Finding(code="geos_excluded", message=message)]


def _silent_findings(assignment: Assignment, silent: dict[str, str]) -> list[Finding]:
    if not silent:
        return []
    arm = dict(zip(assignment.geos, assignment.arms, strict=True))
    names = (
        f"{geo!r} ({'control' if arm[geo] == CONTROL else 'treated'}, {since})"
        for geo, since in silent.items()
    )
    message = (
        f"Response stopped before the test in {listing(names)}. Such a geo adds nothing to its "
        "arm, and the readout goes on without it."
    )
    if assignment.pair and assignment.baseline is None:
        message += " Its pair is now lopsided; list it under exclude_geos to drop the pair."
    return [Finding(code="silent_geos", message=message)]
