"""A rate as a measure that adds up: each geo's own rate, weighted by its volume before the test.

The weights are fixed beforehand, so a treatment that changes the denominator cannot pass for one
that changes the rate, and the test stays exact.
"""

import numpy as np

from supergeo_core.arrays import Floats
from supergeo_core.formatting import quoted
from supergeo_core.readout.inputs.period import Period
from supergeo_core.results import Finding


def rate_measure(period: Period, name: str) -> tuple[Floats, Floats | None, list[Finding]]:
    """The numerator at the usual volume, by geo and date, and its baseline shares."""
    top, bottom = (period.values[part] for part in period.ratios[name])
    past = np.array([period.history[part][:, period.lead_in] for part in period.ratios[name]])
    past = np.nan_to_num(past[..., ~np.isnan(past).all(axis=1).any(axis=0)])
    findings, shares = [], None
    if past.size and (past.sum(axis=(1, 2)) > 0).all():
        usual_top, volume = past.mean(axis=2)
        shares = usual_top / usual_top.sum()
    else:
        usual_top, volume = np.zeros(len(top)), np.full(len(top), bottom.mean())
        message = f"There is no history for the ratio {name!r}, so every geo's rate counts alike."
        findings.append(Finding(code="ratio_unweighted", level="note", message=message))
    values = np.empty_like(top)
    empty = np.zeros(len(top), dtype=bool)
    for phase in (period.timeline.swapped, ~period.timeline.swapped):
        if phase.any():
            seen = bottom[:, phase].mean(axis=1)
            scale = np.divide(volume, seen, out=np.zeros_like(seen), where=seen > 0)
            values[:, phase] = top[:, phase] * scale[:, None]
            values[np.ix_(seen <= 0, phase)] = usual_top[seen <= 0, None]
            empty |= (seen <= 0) & (volume > 0)
    if empty.any():
        message = (
            f"The ratio {name!r} has no denominator during the test in "
            f"{quoted(np.array(period.population.geos)[empty])}, so they count as unchanged."
        )
        findings.append(Finding(code="ratio_undefined", message=message))
    return values, shares, findings
