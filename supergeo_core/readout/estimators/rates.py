"""A rate as a measure that adds up: each geo's own rate, weighted by its volume before the test.

The weights are fixed beforehand, so a treatment that changes the denominator cannot pass for one
that changes the rate, and the test stays exact.
"""

import numpy as np

from supergeo_core.arrays import Bools, Dates, Floats
from supergeo_core.formatting import quoted
from supergeo_core.readout.inputs.period import Period
from supergeo_core.results import Finding


def rate_measure(period: Period, name: str) -> tuple[Floats, Floats | None, list[Finding]]:
    """The numerator at the usual volume, by geo and date, and its baseline shares."""
    (top, bottom), past = _parts(period, name)
    past = past[..., period.lead_in]
    past = np.nan_to_num(past[..., ~np.isnan(past).all(axis=1).any(axis=0)])
    findings, shares = [], None
    if past[0].sum() and past[1].sum() > 0:
        usual_top, volume = past.mean(axis=2)
        shares = usual_top / usual_top.sum()
    else:
        usual_top, volume = np.zeros(len(top)), np.full(len(top), bottom.mean())
        message = f"There is no history for the ratio {name!r}, so every geo's rate counts alike."
        findings.append(Finding(code="ratio_unweighted", level="note", message=message))
    values = np.empty_like(top)
    empty = np.zeros(len(top), dtype=bool)
    exposed = period.timeline.exposed
    for phase in _phases(exposed):
        seen = bottom[:, phase].mean(axis=1)
        scale = np.divide(volume, seen, out=np.zeros_like(seen), where=seen > 0)
        values[:, phase] = top[:, phase] * scale[:, None]
        # A small geo may have no denominator between two starts. Its like dates stand in.
        for row in np.flatnonzero(seen <= 0):
            alike = exposed[row] == exposed[row, phase.argmax()]
            if (pooled := bottom[row, alike].sum()) > 0:
                values[row, phase] = top[row, alike].sum() / pooled * volume[row]
            else:
                values[row, phase], empty[row] = usual_top[row], volume[row] > 0
    if empty.any():
        message = (
            f"The ratio {name!r} has no denominator during the test in "
            f"{quoted(np.array(period.population.geos)[empty])}, so they count as unchanged."
        )
        findings.append(Finding(code="ratio_undefined", message=message))
    return values, shares, findings


def rate_with_history(period: Period, name: str) -> tuple[Floats, Dates, Floats, list[Finding]]:
    """A rate's values in the test, and its earlier dates and values at the same volumes."""
    values, _, findings = rate_measure(period, name)
    top, bottom = np.nan_to_num(_parts(period, name)[1])
    known = bottom.any(axis=0)
    volume = bottom[:, period.lead_in & known].mean(axis=1, keepdims=True) if known.any() else 0.0
    usual = top.sum(axis=1, keepdims=True) / np.maximum(bottom.sum(axis=1, keepdims=True), 1e-300)
    rates = np.divide(top, bottom, out=usual + np.zeros_like(top), where=bottom > 0)
    return values, period.earlier_dates[known], (rates * volume)[:, known], findings


def _parts(period: Period, name: str) -> tuple[Floats, Floats]:
    """Numerator and denominator in the test, and before it, signed so that volumes are positive."""
    now, past = (
        np.array([measures[part] for part in period.ratios[name]])
        for measures in (period.values, period.history)
    )
    sign = -1.0 if (np.nansum(past[1]) or now[1].sum()) < 0 else 1.0
    return sign * now, sign * past


def _phases(exposed: Bools) -> list[Bools]:
    """The runs of dates on which the same geos are exposed.

    Every geo is cut at every start, so that a swing in the market's volume leaves all alike.
    """
    run = np.r_[0, np.cumsum((exposed[:, 1:] != exposed[:, :-1]).any(axis=0))]
    return [run == each for each in range(run[-1] + 1)]
