"""A floor under a crossover's interval, from the past noise of a pair that outweighs the rest.

The test sees that pair's noise only once. If its iROAS differs from the others', the difference can
cancel the noise there, and the interval is then narrow just when the estimate is off.
"""

import numpy as np

from supergeo_core.arrays import Floats
from supergeo_core.readout.estimators.effects import Measure
from supergeo_core.readout.inputs.period import Period

_MOST_WINDOWS, _LEAST_WINDOWS = 52, 8


def is_heavy(share: float, units: int) -> bool:
    return share > max(4 / units, 1 / 5)


def past_errors(period: Period, measure: Measure) -> Floats | None:
    """The heavy pair's gap on each date, had the test begun in each earlier week."""
    timeline, contrast = measure.timeline, measure.contrast
    _, past = period.past("response")
    length, week = len(timeline.dates), 7 // period.period_days
    starts = range(past.shape[1] - -(-length // week) * week, -1, -week)[:_MOST_WINDOWS]
    if not timeline.weights.min() < 0 or len(starts) < _LEAST_WINDOWS:
        return None
    sizes = contrast.units(np.abs(past[:, starts[-1] :]).sum(axis=1), signed=False)
    if not is_heavy(sizes.max() / (sizes.sum() or 1.0), len(sizes)):
        return None
    windows = [past[:, start : start + length] for start in starts]
    gaps = [measure.gaps(each.T)[:, sizes.argmax()] for each in windows]
    return np.transpose(gaps)
