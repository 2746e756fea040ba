"""A readout as evidence for a marketing-mix model: PyMC-Marketing or Meridian."""

import math

import pandas as pd

from supergeo_core.errors import ConfigError, DataError
from supergeo_core.readout import Interval, Readout, SpendSummary
from supergeo_core.report.text.answers import iroas_of
from supergeo_core.report.text.methods import Method

# Meridian and PyMC-Marketing know channels by name, which a test may not state.
DEFAULT_CHANNEL = "channel"
_FLOWED = 0.1


def calibration_row(
    readout: Readout, *, channel: str | None = None, period_days: int = 7
) -> pd.DataFrame:
    """Turn a readout into evidence for a marketing-mix model (MMM).

    `x`, `delta_x`, `delta_y` and `sigma` are the lift test that PyMC-Marketing takes, for a
    model of all the test's geos together. `roi` and its standard error are for Meridian.

    Args:
        readout: A final readout with a bounded iROAS interval, which passed its validity checks.
        channel: The model's name for the channel. The default is the test's own.
        period_days: The days that one row of the model's data covers.

    Returns:
        A DataFrame of one row, as in calibration.csv.

    Example:
        >>> import supergeo_core as sg
        >>> panel = sg.synthetic_panel(geos=24)
        >>> config = sg.DesignConfig(pretest_end="2024-12-29", effort="quick")
        >>> design = sg.find_design(panel, config)
        >>> arms = sg.randomize(design, seed=1)
        >>> experiment = sg.plan(panel, arms, sg.PlanConfig(budget=1_000_000)).experiment(arms)
        >>> readout = sg.analyze(sg.inject(panel, experiment, iroas=3), experiment)
        >>> row = sg.calibration_row(readout, channel="search").iloc[0]
        >>> row["channel"], round(row["roi"])
        ('search', 3)
    """
    iroas, spend = iroas_of(readout), readout.spend
    if (reason := readout.unusable_because) or iroas is None or spend is None:
        raise DataError(
            f"This readout cannot calibrate a marketing-mix model: {reason}. "
            "That takes a finished, sound test with a bounded iROAS interval."
        )
    if not period_days > 0:
        raise ConfigError(f"period_days: should be 1 or more (got {period_days!r}).")
    error = readout.standard_error or 0.0
    market, change, treated_share, days = _market(readout, spend)
    periods = days / period_days
    # The arms were drawn at random, so the treated one's change stands for the same change in all.
    x = market / periods
    # Meridian takes the spend to be spread over all days from the first to the last.
    start, end = readout.covered or (readout.config.test_start, readout.config.last_day)
    # A new campaign has no usual spend, so what it spent stands in.
    daily_spend = (market if market > 0 else spend.treatment) / days
    # Rounding must not cut more than all of the spend, which no response curve allows.
    delta_x = max(change / treated_share / periods, -x)

    # The log-normal of this mean and standard deviation, which exists for a positive mean only.
    log_variance = math.log1p((error / iroas.estimate) ** 2) if iroas.estimate > 0 else math.nan
    log_mean = math.log(iroas.estimate) if iroas.estimate > 0 else math.nan
    # Meridian scales roi up for what comes after end_date, so it must not be projected here too.
    observed, whole = 1.0, {}
    if readout.config.half_life_days and readout.exposure:
        observed = readout.exposure.observed
        whole = {"total_roi": iroas.estimate, "total_roi_standard_error": error}
    row = {
        "channel": channel or readout.config.channel_of(readout.cell) or DEFAULT_CHANNEL,
        "x": x,
        "delta_x": delta_x,
        "delta_y": iroas.estimate * delta_x,
        "sigma": error * abs(delta_x),
        "period_days": period_days,
        "roi": iroas.estimate * observed,
        "roi_standard_error": error * observed,
        "roi_lognormal_mu": log_mean - log_variance / 2,
        "roi_lognormal_sigma": math.sqrt(log_variance),
        "total_spend": daily_spend * ((end - start).days + 1),
        "start_date": start,
        "end_date": end,
        "warnings": " ".join(_warnings(readout, iroas)),
    }
    return pd.DataFrame([row | whole | ({"cell": readout.cell} if readout.comparisons else {})])


def calibration_rows(readout: Readout, name: str | None) -> pd.DataFrame | None:
    """A row for each cell that can calibrate a model, or None if none can."""
    rows = [
        calibration_row(each, channel=each.config.channel_of(cell) or cell or name)
        for cell, each in readout.by_cell.items()
        if not each.unusable_because
    ]
    return pd.concat(rows, ignore_index=True) if rows else None


def _market(readout: Readout, spend: SpendSummary) -> tuple[float, float, float, int]:
    """All geos' spend with no test, the change, the share of them that it was made in, and days."""
    if spend.market is not None and spend.treated_share and spend.spending_days:
        return spend.market, spend.change, spend.treated_share, spend.spending_days
    # A readout of format 1 or 2 knows two arms' totals alone.
    usual, control, change = max(spend.treatment - spend.change, 0.0), spend.control, spend.change
    if spend.usual_treatment and spend.usual_control:
        own, other = spend.treatment - spend.usual_treatment, spend.control - spend.usual_control
        # Budget that flowed from one arm to the other is no sign of what both would have spent.
        if own * other < 0 and abs(other) > _FLOWED * spend.usual_control:
            usual, control, change = spend.usual_treatment, spend.usual_control, own
    share = _share_of_market(readout, usual, control)
    market = usual / share if usual > 1e-6 * abs(change) else control
    return market, change, share, _spending_rows(readout) * readout.period_days


def _spending_rows(readout: Readout) -> int:
    periods = readout.schedule.periods
    dates = [date for date in readout.series.dates if readout.start <= date <= readout.test_end]
    return sum(len(periods) == 1 or any(a <= date <= b for a, b in periods) for date in dates)


def _warnings(readout: Readout, iroas: Interval) -> list[str]:
    codes = [each.code for each in readout.findings if each.level == "warning"]
    codes += Method.of(readout).marks
    return codes + ["negative_roi"] * (iroas.estimate < 0)


def _share_of_market(readout: Readout, usual: float, control: float) -> float:
    if readout.comparisons:
        return readout.arm_shares[readout.cell][1] / sum(e[1] for e in readout.arm_shares.values())
    if usual > 1e-6 * control > 0:
        return usual / (usual + control)
    series = readout.series
    during = [date >= readout.start for date in series.dates]
    expected, control = (
        sum(value for value, is_in in zip(values, during, strict=True) if is_in)
        for values in (series.expected, series.control)
    )
    return expected / (expected + control) if expected > 0 and control > 0 else 0.5
