"""Turns geos and business rules into units, and refuses rules that no design can meet."""

import math
from collections.abc import Sequence

import numpy as np

from supergeo_core.arrays import Floats, Ints
from supergeo_core.errors import ConfigError, DataError
from supergeo_core.formatting import count, quoted
from supergeo_core.solver.model.settings import SolverConfig
from supergeo_core.solver.model.units import Units

# A pair exactly at max_pair_share is allowed, whichever way its sum was rounded.
_ROUNDING = 1e-12


def make_units(
    geos: Sequence[str], features: Floats, sizes: Floats, max_size: int, config: SolverConfig
) -> tuple[Units, Ints]:
    """The units, and the unit of each geo. Neither depends on the order of the geos."""
    by_name = np.array(sorted(range(len(geos)), key=geos.__getitem__))
    names = [geos[geo] for geo in by_name]
    bundle = bundle_geos(names, config.same_arm)
    region = _regions(names, bundle, config.regions)
    _check_counts(names, bundle, region, max_size, config)

    # A power of two, so that scaling is exact.
    shrink = 2.0 ** math.frexp(np.abs(features).max())[1]
    rows = np.zeros((len(region), features.shape[1]))
    np.add.at(rows, bundle, features[by_name] / shrink)
    loads = np.bincount(bundle, sizes[by_name]).astype(float)
    # A response that is always negative is paired as its mirror image would be.
    loads = np.abs(loads) if (loads <= 0).all() else loads
    order = np.lexsort((-np.square(rows).sum(axis=1), region))
    unit_of = np.empty(len(geos), dtype=np.int64)
    unit_of[by_name] = np.argsort(order)[bundle]
    units = Units(
        features=rows[order],
        scale=shrink**2,
        region=region[order],
        loads=loads[order],
        max_load=_max_load(float(loads.sum()), config.max_pair_share),
        min_size=config.min_size,
        max_size=max_size,
        min_pairs=config.min_pairs,
    )
    return units, unit_of


def bundle_geos(geos: list[str], same_arm: Sequence[Sequence[str]]) -> Ints:
    """A label per geo. Sets that overlap become one."""
    if not same_arm:
        return np.arange(len(geos))
    index = {geo: position for position, geo in enumerate(geos)}
    unknown = sorted({geo for tied in same_arm for geo in tied} - index.keys())
    if unknown:
        raise ConfigError(
            f"same_arm names {quoted(unknown)}, which the design does not include. "
            "Correct the spelling, or keep excluded geos out of same_arm."
        )
    parent = list(range(len(geos)))

    def root(geo: int) -> int:
        while parent[geo] != geo:
            parent[geo] = geo = parent[parent[geo]]
        return geo

    for tied in same_arm:
        roots = {root(index[geo]) for geo in tied}
        first = min(roots)
        for each in roots:
            parent[each] = first
    label = [root(geo) for geo in range(len(geos))]
    return np.unique(label, return_inverse=True)[1]


def _regions(geos: list[str], bundle: Ints, regions: dict[str, str]) -> Ints:
    """A region number per bundle."""
    region = np.zeros(bundle.max() + 1, dtype=np.int64)
    if not regions:
        return region
    missing = [geo for geo in geos if geo not in regions]
    if missing:
        raise ConfigError(
            f"regions gives no region for {quoted(missing)}. "
            "Give every geo a region, or list these in exclude_geos."
        )
    of_geo = np.unique([regions[geo] for geo in geos], return_inverse=True)[1]
    region[bundle] = of_geo
    torn = bundle[region[bundle] != of_geo]
    if len(torn):
        tied = [geos[geo] for geo in np.flatnonzero(bundle == torn[0])]
        raise ConfigError(
            f"same_arm ties {quoted(tied)} together, but regions puts them in "
            f"{quoted(sorted({regions[geo] for geo in tied}))}, and a pair stays within one "
            "region. Move them to one region, or untie them."
        )
    return region


def _check_counts(
    geos: list[str], bundle: Ints, region: Ints, max_size: int, config: SolverConfig
) -> None:
    counts = np.bincount(region)
    most_pairs = counts // config.min_size
    for number in np.flatnonzero(most_pairs * max_size < counts)[:1]:
        names = [geos[geo] for geo in np.flatnonzero(region[bundle] == number)]
        subject = f"the {count(len(names), 'geo')} ({quoted(names)})"
        if config.regions:
            subject += f" that regions puts in {config.regions[names[0]]!r}"
        if counts[number] < len(names):
            subject += f", which count as {counts[number]} under same_arm,"
        fixes = []
        if most_pairs[number] and (needed := -(-counts[number] // most_pairs[number])) <= 8:
            fixes.append(f"raise max_size to {needed}")
        if config.min_size > 2:
            fixes.append("lower min_size")
        if config.regions:
            fixes.append("merge the region with another")
        if counts[number] < len(names):
            fixes.append("tie fewer geos")
        if config.regions or most_pairs[number]:
            fixes.append("leave geos out with exclude_geos")
        raise ConfigError(
            f"No design divides {subject} into pairs of min_size {config.min_size} to max_size "
            f"{max_size}. {', or '.join(fixes).capitalize()}."
        )
    if most_pairs.sum() < config.min_pairs:
        rules = [f"min_size {config.min_size}"]
        rules += [name for name in ("same_arm", "regions") if getattr(config, name)]
        raise ConfigError(
            f"min_pairs is {config.min_pairs}, but under {' and '.join(rules)} the "
            f"{count(len(geos), 'geo')} make at most {count(most_pairs.sum(), 'pair')}. "
            "Lower min_pairs, or use more geos."
        )


def _max_load(total: float, share: float | None) -> float:
    if share is None:
        return math.inf
    if total <= 0:
        raise DataError(
            f"max_pair_share needs a positive pretest total, and it is {total:g}. "
            "Remove the setting, or choose another pretest."
        )
    return share * total * (1 + _ROUNDING)
