"""Zones: geos that exchange so much that they get their arm together."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from supergeo_core.arrays import Floats, Ints, steadied
from supergeo_core.design.config import DesignConfig
from supergeo_core.design.matching.joining import joins, labels_after
from supergeo_core.errors import ConfigError
from supergeo_core.formatting import count, percent, quoted
from supergeo_core.panel import SpillOver
from supergeo_core.results import Finding
from supergeo_core.solver import bundle_geos

if TYPE_CHECKING:
    from scipy.sparse import csr_array

# Fewer zones leave too few pairs, or too few ways to fill a small arm.
_FEWEST, _PER_ARM = 24, 6
# The budget that fewer zones may cost, and the leak between zones that is not worth any.
_AFFORDABLE, _SLIGHT_LEAK = 1.1, 0.01
# The most that a zone may hold of the smallest arm. A large city and its suburbs should fit.
ZONE_OF_ARM = 0.6
_STEP = 1.15


@dataclass(frozen=True)
class Zones:
    """Each geo's zone by name. It is empty if no geos are joined."""

    of: dict[str, str]
    findings: tuple[Finding, ...] = ()

    def tied(self, config: DesignConfig) -> DesignConfig:
        """The config under which the solver takes each zone as one geo."""
        members: dict[str, list[str]] = {}
        for geo, zone in self.of.items():
            members.setdefault(zone, []).append(geo)
        sets = [geos for geos in members.values() if len(geos) > 1]
        return config.replace(same_arm=[*config.same_arm, *sets]) if sets else config


def make_zones(
    geos: tuple[str, ...],
    sizes: Floats,
    errors: Floats | None,
    spill: SpillOver | None,
    config: DesignConfig,
) -> Zones:
    """The zones of the randomized `geos`.

    The dot products of `errors` are the geos' covariances. Without them, geos are independent.
    """
    sizes = np.abs(sizes) / np.abs(sizes).sum()
    if isinstance(config.zones, dict):
        zone = _from_table(geos, sizes, config.zones, config)
        labels, why = np.unique([*zone.values()], return_inverse=True)[1], "as the table says"
    elif spill is None or config.zones == "none":
        return Zones({})
    else:
        labels, why = _from_flows(geos, sizes, errors, spill, config)
        zone = _named(geos, sizes, labels)
    zones = labels.max() + 1
    message = f"The {count(len(geos), 'geo')} form {count(zones, 'zone')}, {why}."
    if spill:
        before, after = (_leak(spill, sizes, each) for each in (np.arange(len(geos)), labels))
        message += (
            f" By the flows, {percent(before)} of the effect leaves its geo, and {percent(after)} "
            "its zone. The readout corrects for that."
        )
    note = Finding(code="zones", level="note", message=message)
    return Zones(zone if zones < len(geos) else {}, (note,))


def _from_table(
    geos: tuple[str, ...], sizes: Floats, table: dict[str, str], config: DesignConfig
) -> dict[str, str]:
    if missing := [geo for geo in geos if geo not in table]:
        raise ConfigError(
            f"zones gives no zone for {quoted(missing)}. Give every geo a zone, which may be its "
            "own, or list these in exclude_geos."
        )
    names, label = np.unique([table[geo] for geo in geos], return_inverse=True)
    arm, share = min(config.arm_shares.items(), key=lambda item: item[1])
    if not config.is_paired and (large := np.bincount(label, sizes) > share + 1e-9).any():
        raise ConfigError(
            f"zones: the {arm} arm is {percent(share)} of the market, and cannot hold "
            f"{quoted(names[large])}. Split those zones, or use a larger share."
        )
    regions = {(table[geo], config.regions[geo]) for geo in geos if geo in config.regions}
    if torn := sorted(zone for zone, region in regions - set(dict(regions).items())):
        raise ConfigError(
            f"zones: {quoted(dict.fromkeys(torn))} has geos of several regions, and a pair stays "
            "within one. Split the zone, or move its geos to one region."
        )
    return {geo: table[geo] for geo in geos}


def _from_flows(
    geos: tuple[str, ...],
    sizes: Floats,
    errors: Floats | None,
    spill: SpillOver,
    config: DesignConfig,
) -> tuple[Ints, str]:
    bundle = bundle_geos(list(geos), config.same_arm)
    groups = bundle.max() + 1
    made = _allowed_joins(geos, sizes, bundle, spill, config)

    def labels(zones: int) -> Ints:
        return labels_after(made[: groups - zones], groups)[bundle]

    if isinstance(config.zones, int):
        zones = int(np.clip(config.zones, groups - len(made), groups))
        nearest = f"the nearest to the {config.zones} asked for that the flows and the rules allow"
        return labels(zones), "as asked" if zones == config.zones else nearest
    floor = 0 if config.min_pairs == "auto" else config.min_pairs * config.min_size
    floor = max(_FEWEST, floor, math.ceil(_PER_ARM / min(config.arm_shares.values())))
    fewest = min(groups, max(groups - len(made), floor))
    steps = math.ceil(math.log(groups / fewest) / math.log(_STEP)) + 1
    options = []
    for zones in dict.fromkeys(np.geomspace(groups, fewest, steps).round().astype(int).tolist()):
        leak = _leak(spill, sizes, own := labels(zones))
        options.append((_budget(own, sizes, errors, leak), own))
        if leak <= _SLIGHT_LEAK:
            break
    least = min(budget for budget, _ in options)
    chosen = [own for budget, own in options if budget <= _AFFORDABLE * least][-1]
    return chosen, "as few as cut the leak and cost little budget"


def _allowed_joins(
    geos: Sequence[str], sizes: Floats, bundle: Ints, spill: SpillOver, config: DesignConfig
) -> list[tuple[int, int]]:
    """Those that keep each zone within a region, and small enough to be matched."""
    members = _membership(bundle)
    # A geo with no response still goes with those that it exchanges with.
    sizes = np.maximum(sizes, 1e-9)
    sent = (members @ spill.shares.multiply(sizes[:, None]).tocsr() @ members.T).tocoo()
    region = np.zeros(members.shape[0], dtype=np.int64)
    region[bundle] = np.unique([config.regions.get(g, "") for g in geos], return_inverse=True)[1]
    sent.data *= region[sent.row] == region[sent.col]
    largest = min(ZONE_OF_ARM * min(config.arm_shares.values()), (config.max_pair_share or 1.0) / 2)
    made = joins((sent + sent.T).tocsr(), members @ sizes, largest)
    # Each region must keep enough zones for a pair of any allowed size.
    left, allowed = np.bincount(region), []
    for kept, gone in made:
        left[region[kept]] -= 1
        if left[region[kept]] >= 2 * config.min_size:
            allowed.append((kept, gone))
    return allowed


def _membership(labels: Ints) -> "csr_array":
    from scipy.sparse import csr_array

    return csr_array((np.ones(len(labels)), (labels, np.arange(len(labels)))))


def _leak(spill: SpillOver, sizes: Floats, labels: Ints) -> float:
    """The share of the effect of spend by size that lands outside its zone."""
    flows = spill.shares.tocoo()
    kept = (sizes[flows.row] * flows.data)[labels[flows.row] == labels[flows.col]].sum()
    return round(max(0.0, 1 - float(kept)), 9)


def _budget(labels: Ints, sizes: Floats, errors: Floats | None, leak: float) -> float:
    """The budget for 80% power at 90% confidence, up to a factor, before any matching.

    Zones add up errors that move together, and a few large ones leave few degrees of freedom. The
    leak narrows the gap between the arms.
    """
    from scipy.special import stdtrit

    members = _membership(labels)
    pairs = 0.5 / np.square(members @ sizes).sum()
    quantiles = stdtrit(max(pairs - 1, 1.0), [0.95, 0.8]).sum()
    noise = 1.0 if errors is None else np.linalg.norm(members @ errors)
    budget = noise * quantiles / max(1 - leak, 1e-9)
    return float(steadied(np.array([budget]))[0])


def _named(geos: Sequence[str], sizes: Floats, labels: Ints) -> dict[str, str]:
    """Each zone is named after its largest geo."""
    largest = {labels[row]: geos[row] for row in np.argsort(sizes, kind="stable")}
    return {geo: largest[label] for geo, label in zip(geos, labels, strict=True)}
