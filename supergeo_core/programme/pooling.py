"""Pools tests by a random-effects model, in which older tests count for less.

A few tests cannot show how much the true iROAS varies between them, and a plain estimate of that
is often zero. So the spread has a half-normal prior, and is averaged over.
"""

import datetime as dt
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np
from pydantic import Field

from supergeo_core.arrays import Floats
from supergeo_core.errors import ConfigError, DataError
from supergeo_core.programme.pooled import Change, ChannelReturn, Crossing, Pooled, PooledTest
from supergeo_core.readout import Interval, Readout
from supergeo_core.results import Finding
from supergeo_core.settings import Day, Settings

UNNAMED_CHANNEL = "spend"
# The prior's scale, as a share of the iROAS, and the days in which a test's weight halves.
_USUAL_SPREAD, _HALF_LIFE_DAYS = 0.3, 364
# The cells of one test share its control.
_CELL_CORRELATION = 0.5
# Levels of spend count as several once they differ by this share of the highest.
_SEVERAL_LEVELS = 0.1
_GRID = 201


class _Options(Settings):
    on: Day | None
    confidence: float = Field(gt=0, lt=1)


@dataclass(frozen=True)
class _Test:
    result: PooledTest
    readout: Readout
    source: int
    channel: str
    change: Change


def pool(
    readouts: Mapping[str, Readout] | Iterable[Readout],
    *,
    on: dt.date | str | None = None,
    confidence: float = 0.9,
) -> Pooled:
    """Estimate each channel's current iROAS from all of its valid tests.

    Added spend, cuts and new campaigns are kept apart, since they measure different parts of the
    response curve. A readout that is interim, unbounded or failed a validity check is left out.

    Args:
        readouts: One readout per test, by name if the tests have one.
        on: The day that the estimates are for. The default is the last that any test covers.
        confidence: The level of the intervals.

    Returns:
        An estimate for each channel and kind of change.

    Example:
        >>> import supergeo_core as sg
        >>> panel = sg.synthetic_panel(geos=24)
        >>> config = sg.DesignConfig(pretest_end="2024-12-29", effort="quick")
        >>> design = sg.find_design(panel, config)
        >>> arms = sg.randomize(design, seed=1)
        >>> experiment = sg.plan(panel, arms, sg.PlanConfig(budget=1_000_000)).experiment(arms)
        >>> readout = sg.analyze(sg.inject(panel, experiment, iroas=3), experiment)
        >>> pooled = sg.pool({"spring": readout})
        >>> pooled.low < readout.low < readout.high < pooled.high
        True
    """
    options = _Options(on=on, confidence=confidence)
    named = [*readouts.items()] if isinstance(readouts, Mapping) else [("", e) for e in readouts]
    if not all(isinstance(each, Readout) for _, each in named):
        raise ConfigError("pool takes readouts, as analyze or Readout.from_json gives them.")
    tests, findings, seen = [], [], set()
    for source, (name, whole) in enumerate(named):
        name = name or f"the test of {whole.config.test_start}"
        arms = frozenset(geo for pair in whole.by_pair for geo in pair.treatment)
        if (key := (whole.config.test_start, whole.config.channel, arms)) in seen:
            raise DataError(f"pool was given {name!r} twice. Give one readout of each test.")
        seen.add(key)
        for cell, readout in whole.by_cell.items():
            label = f"{name}, {cell}" if cell else name
            if reason := readout.unusable_because:
                message = f"{label!r} is not pooled: {reason}."
                findings.append(Finding(code="not_pooled", message=message))
            else:
                tests.append(_test(label, readout, source))
    tests.sort(key=lambda each: (each.channel, each.result.end))
    day = max(filter(None, [options.on, *(each.result.end for each in tests)]), default=None)
    estimates, curves = [], {}
    for channel in dict.fromkeys(each.channel for each in tests):
        own = [each for each in tests if each.channel == channel]
        if len({each.readout.is_count for each in own}) > 1:
            raise DataError(
                f"Some tests of {channel!r} measure a count and others money. Pool them apart."
            )
        for change in sorted({each.change for each in own}):
            alike = [each for each in own if each.change == change]
            estimates.append(_pooled(alike, day or dt.date.min, confidence))
        if curve := _curve([e for e in own if e.result.spend], day or dt.date.min, confidence):
            curves[channel] = curve
    return Pooled(
        on=day,
        confidence=confidence,
        estimates=tuple(estimates),
        curves=curves,
        findings=tuple(findings),
    )


def _test(name: str, readout: Readout, source: int) -> _Test:
    iroas, spend = readout.estimates[readout.estimator].per_spend, readout.spend
    assert iroas is not None
    assert spend is not None
    change: Change = "a cut" if spend.change < 0 else "added spend"
    if spend.change > 0 and spend.treatment - spend.change < 0.05 * spend.change:
        change = "a new campaign"
    weekly = None
    if spend.market is not None and spend.treated_share and spend.spending_days:
        usual, weeks = max(spend.market, 0.0), spend.spending_days / 7
        weekly = usual / weeks, max(usual + spend.change / spend.treated_share, 0.0) / weeks
    result = PooledTest(
        name=name,
        end=readout.last_day_covered,
        iroas=iroas,
        standard_error=readout.standard_error or 0.0,
        spend=weekly,
    )
    channel = readout.config.channel_of(readout.cell) or UNNAMED_CHANNEL
    return _Test(result, readout, source, channel.casefold(), change)


def _posterior(tests: list[_Test], on: dt.date, terms: Floats) -> tuple[Floats, ...]:
    """For each spread on a grid: itself, its probability, and the terms' mean and covariance."""
    y, errors, ages = np.transpose(
        [
            (e.result.iroas.estimate, e.result.standard_error, (on - e.result.end).days)
            for e in tests
        ]
    )
    sources, aged = [each.source for each in tests], 2 ** (ages / _HALF_LIFE_DAYS / 2)
    shared = _CELL_CORRELATION * (np.equal.outer(sources, sources) - np.eye(len(y))) + np.eye(
        len(y)
    )
    scale = _USUAL_SPREAD * max(abs(np.average(y, weights=errors**-2)), errors.min())
    spreads = np.linspace(0, 4 * scale + 2 * y.std(), _GRID)
    noise = shared * np.outer(errors, errors) + spreads[:, None, None] ** 2 * np.eye(len(y))
    precision = np.linalg.inv(noise * np.outer(aged, aged))
    covariances = np.linalg.inv(terms.T @ precision @ terms)
    means = (covariances @ (terms.T @ precision @ y)[..., None])[..., 0]
    residuals = y - means @ terms.T
    misfit = np.einsum("si,sij,sj->s", residuals, precision, residuals) + (spreads / scale) ** 2
    logs = (np.linalg.slogdet(precision)[1] + np.linalg.slogdet(covariances)[1] - misfit) / 2
    chances = np.exp(logs - logs.max())
    return spreads, chances / chances.sum(), means, np.asarray(covariances, dtype=np.float64)


def _pooled(tests: list[_Test], on: dt.date, confidence: float) -> ChannelReturn:
    from scipy.special import ndtr

    spreads, chances, means, variances = _posterior(tests, on, np.ones((len(tests), 1)))
    means, errors = means[:, 0], np.sqrt(variances[:, 0, 0])
    estimate = float(chances @ means)
    error = float(np.sqrt(chances @ (errors**2 + (means - estimate) ** 2)))
    values = estimate + error * np.linspace(-12, 12, 12 * _GRID)
    below = ndtr((values[:, None] - means) / errors) @ chances
    low, high = np.interp([(1 - confidence) / 2, (1 + confidence) / 2], below, values)
    return ChannelReturn(
        channel=tests[0].channel,
        change=tests[0].change,
        iroas=Interval(estimate=estimate, low=low, high=high),
        standard_error=error,
        spread=float(chances @ spreads),
        break_even=tests[-1].readout.break_even,
        tests=tuple(each.result for each in tests),
    )


def _curve(tests: list[_Test], on: dt.date, confidence: float) -> Crossing | None:
    """A test's iROAS is the average over its change, so it stands at the middle of that."""
    spend = np.array([each.result.spend for each in tests])
    if len(tests) < 2 or np.ptp(spend.mean(axis=1)) <= _SEVERAL_LEVELS * spend.max():
        return None
    levels = np.linspace(spend.min(), spend.max(), _GRID)
    terms, along = (np.vander(x / spend.max(), 2) for x in (spend.mean(axis=1), levels))
    _, chances, means, covariances = _posterior(tests, on, terms)
    returns = along @ (chances @ means)
    variance = np.einsum("li,sij,lj->sl", along, covariances, along)
    error = np.sqrt(chances @ (variance + (means @ along.T - returns) ** 2))
    even, at, unsure = tests[-1].readout.break_even, None, None
    if even is not None:
        if returns[0] >= even >= returns[-1]:
            at = float(np.interp(-even, -returns, levels))
        near = levels[np.abs(returns - even) <= NormalDist().inv_cdf((1 + confidence) / 2) * error]
        unsure = (near[0], near[-1]) if len(near) else None
    return Crossing(
        tested=(levels[0], levels[-1]),
        returns=(returns[0], returns[-1]),
        break_even=even,
        at=at,
        unsure=unsure,
    )
