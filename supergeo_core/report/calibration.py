"""A readout as evidence for a marketing-mix model: PyMC-Marketing or Meridian."""

import math
from statistics import NormalDist

import pandas as pd

from supergeo_core.errors import ConfigError, DataError
from supergeo_core.readout import Readout
from supergeo_core.report.answers import iroas_of, went_astray

# Meridian and PyMC-Marketing know channels by name, which a geo test does not record.
DEFAULT_CHANNEL = "channel"


def obstacle(readout: Readout) -> str | None:
    """Why this readout cannot calibrate a model, if it cannot."""
    iroas = iroas_of(readout)
    if iroas is None or readout.spend is None or not readout.spend.change:
        return "it has no iROAS"
    if readout.interim:
        return "it is interim"
    if went_astray(readout):
        return "the test may not have run as intended"
    if not iroas.bounded:
        return "its iROAS interval is unbounded"
    return "its iROAS interval has no width" if iroas.high <= iroas.low else None


def calibration_row(
    readout: Readout, *, channel: str = DEFAULT_CHANNEL, period_days: int = 7
) -> pd.DataFrame:
    """One row, whose columns docs/reports.md describes.

    `x`, `delta_x`, `delta_y` and `sigma` are points on the response curve of a model of all the
    test's geos together, whose rows are `period_days` long.
    """
    iroas, spend = iroas_of(readout), readout.spend
    if (reason := obstacle(readout)) or iroas is None or spend is None:
        raise DataError(
            f"This readout cannot calibrate a marketing-mix model: {reason}. "
            "That takes a finished, sound test with a bounded iROAS interval."
        )
    if not period_days > 0:
        raise ConfigError(f"period_days: should be 1 or more (got {period_days!r}).")
    z = NormalDist().inv_cdf((1 + readout.confidence) / 2)
    # The longer side of a lopsided interval, so that the model is never surer than the test.
    error = max(iroas.high - iroas.estimate, iroas.estimate - iroas.low) / z

    usual = max(spend.treatment - spend.change, 0.0)
    if usual > 1e-6 * abs(spend.change) and spend.control > 0:
        treated_share = usual / (usual + spend.control)
    else:
        treated_share = _share_of_response(readout)
    config = readout.config
    rows = sum(config.test_start <= date <= config.test_end for date in readout.series.dates)
    periods = rows * readout.period_days / period_days
    # The arms are random halves, so the treated half's change stands for the same change in all.
    delta_x = spend.change / treated_share / periods

    # The log-normal of this mean and standard deviation, which exists for a positive mean only.
    log_variance = math.log1p((error / iroas.estimate) ** 2) if iroas.estimate > 0 else math.nan
    log_mean = math.log(iroas.estimate) if iroas.estimate > 0 else math.nan
    row = {
        "channel": channel,
        "x": (usual + spend.control) / periods,
        "delta_x": delta_x,
        "delta_y": iroas.estimate * delta_x,
        "sigma": error * abs(delta_x),
        "period_days": period_days,
        "roi": iroas.estimate,
        "roi_standard_error": error,
        "roi_lognormal_mu": log_mean - log_variance / 2,
        "roi_lognormal_sigma": math.sqrt(log_variance),
        # A new campaign has no usual spend, so what it spent stands in.
        "total_spend": usual + spend.control if usual + spend.control > 0 else spend.treatment,
        "start_date": config.test_start,
        "end_date": config.test_end,
        "warnings": " ".join(each.code for each in readout.findings if each.level == "warning"),
    }
    return pd.DataFrame([row])


def _share_of_response(readout: Readout) -> float:
    series = readout.series
    during = [date >= readout.start for date in series.dates]
    expected, control = (
        sum(value for value, is_in in zip(values, during, strict=True) if is_in)
        for values in (series.expected, series.control)
    )
    return expected / (expected + control) if expected > 0 and control > 0 else 0.5
