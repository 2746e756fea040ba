"""Further additive quantities to match on, as more feature columns."""

import numpy as np

from supergeo_core.arrays import Floats, is_among
from supergeo_core.design.config import DesignConfig
from supergeo_core.design.matching.trajectory import COVARIATE_WEIGHT, LEVEL_WEIGHT
from supergeo_core.errors import ConfigError
from supergeo_core.formatting import quoted

# The readout adjusts for another test, so balance on it need only be rough.
_OTHER_TEST = 0.1


def with_covariates(features: Floats, geos: tuple[str, ...], config: DesignConfig) -> Floats:
    """Each covariate is scaled so that at weight 1 a 1% mismatch costs what it does in response."""
    response_scale = np.abs(features[:, 0]).sum() or 1.0
    if features.shape[1] > 1:
        response_scale *= COVARIATE_WEIGHT / LEVEL_WEIGHT
    columns = [features]
    for _, treated in sorted(config.balance_on.items()):
        # Both arms should hold as much of the other test's treated response.
        values = np.abs(features[:, 0]) * is_among(geos, treated)
        columns.append(values * response_scale / (values.sum() or 1.0) * _OTHER_TEST)
    for name, by_geo in sorted(config.covariates.items()):
        if missing := [geo for geo in geos if geo not in by_geo]:
            raise ConfigError(
                f"covariates: {name!r} has no value for {quoted(missing)}. "
                "Add them, or list them under exclude_geos."
            )
        values = np.array([by_geo[geo] for geo in geos])
        scale = response_scale / (np.abs(values).sum() or 1.0)
        columns.append(values * scale * np.sqrt(config.covariate_weights.get(name, 1.0)))
    return np.column_stack(columns)
