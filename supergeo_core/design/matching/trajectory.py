"""Features whose pair differences predict the error of a test that has yet to run."""

import numpy as np

from supergeo_core.arrays import Floats, steadied
from supergeo_core.forecast import Forecast, History, movement

# The adjusted estimator removes a mismatch in level and the plain one does not. A low weight
# leaves the solver freedom to match movement, and still keeps the sides alike in size.
LEVEL_WEIGHT = 0.15
# Covariates are not adjusted for, so they keep the weight that a level would need without that.
COVARIATE_WEIGHT = 0.5


def trajectory_features(history: History, forecast: Forecast, test_days: int) -> Floats:
    """The forecast level, then the movement around it, in units of the test's response.

    A pair's cost is then the variance that it adds to the test.
    """
    test_total = history.totals[:, -4:].sum(axis=0).mean() * test_days / 7
    return steadied(
        np.column_stack([LEVEL_WEIGHT * forecast.shares, movement(history, forecast)]) * test_total
    )
