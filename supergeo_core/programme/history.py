"""History as it would have been without earlier tests.

Leaving out their dates would soon leave a team that tests all year with none. So each test's change
in spend is taken back, and with it what that returned at the test's own estimate.
"""

import contextlib
import datetime as dt
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from supergeo_core.arrays import Floats, is_among
from supergeo_core.errors import ConfigError, DataError, SupergeoError
from supergeo_core.experiment import Experiment
from supergeo_core.formatting import quoted
from supergeo_core.panel import Panel, forecast_error, match_geos
from supergeo_core.planning import RealSpend
from supergeo_core.readout import Effect, main_effect
from supergeo_core.results import Finding
from supergeo_core.settings import Day, Settings

# Within this many standard errors, a change in spend is noise: the test never ran.
_CHANCE = 3.0
# A forecast makes little of a test that is older than this.
_OLD = dt.timedelta(weeks=52)


class _Until(Settings):
    until: Day


def without_tests(
    panel: Panel,
    tests: Mapping[str, Experiment] | Sequence[Experiment],
    *,
    until: dt.date | str | None = None,
) -> Panel:
    """Take earlier tests out of a panel, for a later design, plan or readout.

    Args:
        panel: The data, with those tests in it.
        tests: The experiments, by name if they have one.
        until: The last day whose spend is taken back, and that the estimates may use. For a
            readout, give the day before its test, which keeps its interval exact.

    Returns:
        The panel without those tests' change in spend and estimated effect, carry-over included.
        Its findings name each test that was taken out, and warn of any that could not be.

    Example:
        >>> import supergeo_core as sg
        >>> panel = sg.synthetic_panel(geos=24)
        >>> config = sg.DesignConfig(pretest_end="2024-12-29", effort="quick")
        >>> design = sg.find_design(panel, config)
        >>> arms = sg.randomize(design, seed=1)
        >>> experiment = sg.plan(panel, arms, sg.PlanConfig(budget=1_000_000)).experiment(arms)
        >>> cleaned = sg.without_tests(sg.inject(panel, experiment, iroas=3), [experiment])
        >>> [each.code for each in cleaned.findings]
        ['tests_taken_out']
    """
    last = panel.end if until is None else min(_Until(until=until).until, panel.end)
    named = tests.items() if isinstance(tests, Mapping) else [("", each) for each in tests]
    if not all(isinstance(each, Experiment) for _, each in named):
        raise ConfigError("without_tests takes experiments, as read_experiment gives them.")
    taken_out: list[str] = []
    not_seen: list[str] = []
    findings = []
    for name, test in sorted(named, key=lambda each: each[1].config.test_start):
        name, rows = name or f"the test of {test.config.test_start}", test.schedule.rows(panel)
        if rows[0].item() > last or rows[-1].item() < panel.start:
            continue
        try:
            clean = _without(panel, test, last)
        except SupergeoError as error:
            message = (
                f"The effect of {name!r}, from {test.config.test_start} to {test.config.last_day}, "
                f"is still in the history, since it cannot be estimated. {error} Or list those "
                "dates under exclude_dates."
            )
            is_old = last - test.config.last_day > _OLD
            findings.append(
                Finding(
                    code="test_in_history", message=message, level="note" if is_old else "warning"
                )
            )
        else:
            (not_seen if clean is panel else taken_out).append(name)
            panel = clean
    if taken_out:
        message = (
            f"The change in spend and the estimated effect of {quoted(taken_out, 8)} are taken "
            "out of the history."
        )
        findings.append(Finding(code="tests_taken_out", level="note", message=message))
    if not_seen:
        message = f"The data shows no change in spend by {quoted(not_seen)}, so none is taken out."
        findings.append(Finding(code="tests_not_seen", level="note", message=message))
    return replace(panel, findings=(*panel.findings, *findings))


def _without(panel: Panel, test: Experiment, last: dt.date) -> Panel:
    known = panel.until(last)
    test = test.in_panel(known).with_settings(interim=True, sequential=False, draws=99, regions={})
    if not (panel.dates < test.schedule.rows(panel)[0]).any():
        raise DataError("The data has nothing from before it. Supply earlier weeks.")
    clean = panel
    for cell in test.assignment.cells:
        own = test.with_settings(cell=cell, versus="control")
        # A test that names no channel is found in whichever it moved.
        channels = [[n] for n in test.config.channels_of([cell]) or panel.channels] or [[]]
        changes = [_change(panel.for_channels(each), own, cell, last) for each in channels]
        if not (change := np.sum(changes, axis=0)).sum():
            continue
        kpis = dict(clean.kpis)
        for name in known.kpis:
            # A KPI with gaps is not read out either.
            with contextlib.suppress(DataError):
                measured = replace(known, response=known.kpis[name])
                kpis[name] = kpis[name] - _effect(panel, measured, own, change)
        effect = _effect(panel, known, own, change)
        clean = replace(clean, response=clean.response - effect, kpis=kpis)
        for names, part in zip(channels, changes, strict=True) if panel.spend is not None else ():
            clean = clean.spending(-part, names)
    return clean


def _change(panel: Panel, test: Experiment, cell: str, last: dt.date) -> Floats:
    """One cell's change in spend by geo and date, if any. Without spend, its geos' size."""
    arms = test.assignment
    matches, row_of = match_geos(arms.geos, panel.geos), {g: i for i, g in enumerate(panel.geos)}
    found = np.array([geo in matches for geo in arms.geos])
    rows = [row_of[matches[geo]] for geo in arms.geos if geo in matches]
    treated = test.schedule.treated_rows(arms, panel) & (panel.dates <= np.datetime64(last))
    treated &= is_among(arms.geos, [*test.schedule.treated_days(arms, cell)])[:, None]
    change, before = np.zeros(panel.response.shape), panel.dates < test.schedule.rows(panel)[0]
    if not treated.any():
        return change
    if panel.spend is None:
        sizes = np.abs(np.nansum(panel.response[rows][:, before], axis=1, keepdims=True))
        change[rows] = treated[found] * sizes
        return change
    spend = panel.values_of("spend", arms.geos)
    during = spend[:, treated.any(axis=0)]
    if np.isnan(during).all():
        raise DataError("The data has no spend on those dates. Supply it.")
    if np.isnan(spend[:, before]).all() and np.nansum(during[~treated.any(axis=1)]):
        raise DataError("The data has no spend from before it, to show what is usual. Supply some.")
    real = np.nan_to_num(RealSpend.of(panel, test, test.schedule).real)
    change[rows] = (real * treated)[found]
    # The geos that are treated first stand for those of any later period.
    first = treated[:, treated.any(axis=0).argmax()]
    usual = np.nansum(spend[:, before], axis=1)
    past = first @ real[:, before] * (usual.sum() / (usual @ ~first or np.inf))
    chance = _CHANCE * forecast_error(past, int(treated.any(axis=0).sum()), panel.period_days)
    return change if abs(change.sum()) > chance else np.zeros(change.shape)


def _effect(panel: Panel, known: Panel, test: Experiment, change: Floats) -> Floats:
    """What the change returned, by geo and date of the panel."""
    exposure, config = test.exposure(panel), test.config
    if panel.spend is not None and config.half_life_days is not None:
        return _per_change(main_effect(known, test), change) * exposure.of(change)
    during = _per_change(main_effect(known, test.with_settings(cooldown_days=0)), change)
    effect = during * change
    rows, end = test.schedule.rows(panel), panel.row_span(config.test_start, config.test_end)[1]
    cooldown = np.isin(panel.dates, rows[rows > np.datetime64(end)])
    cooldown &= panel.dates <= known.dates[-1]
    if cooldown.any():
        # With no half-life to go by, what came in the cooldown is spread evenly over it.
        later = _per_change(main_effect(known, test), change) - during
        effect += later * np.outer(change.sum(axis=1), cooldown / cooldown.sum())
    return exposure.over_geos(effect)


def _per_change(effect: Effect, change: Floats) -> float:
    if effect.per_spend:
        return effect.per_spend.estimate
    return float(effect.incremental.estimate / change.sum())
