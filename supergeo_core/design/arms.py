"""The arms that a design is asked for, and the geos that are not randomized."""

from collections.abc import Mapping
from typing import Literal

import numpy as np

from supergeo_core.arrays import Floats, is_among
from supergeo_core.design.config import CONTROL, DesignConfig
from supergeo_core.errors import ConfigError
from supergeo_core.formatting import count, percent, quoted
from supergeo_core.results import Finding, Record
from supergeo_core.solver import bundle_geos

_MOST_PARTS = 100
_CLOSE = 0.005 + 1e-9

FixedReason = Literal["never_treat", "always_treat", "oversize"]


class FixedGeo(Record):
    """A geo outside the randomized estimate. `response` is its total over the pretest."""

    geo: str
    arm: str
    reason: FixedReason
    response: float


def arm_parts(shares: Mapping[str, float]) -> tuple[str, ...]:
    """The arm of each of the fewest equal parts that give every cell its share, within 0.5%."""
    for parts in range(2, _MOST_PARTS + 1):
        taken = {cell: round(share * parts) for cell, share in shares.items()}
        close = all(abs(taken[cell] / parts - share) <= _CLOSE for cell, share in shares.items())
        if close:
            break
    cells = tuple(cell for cell, number in taken.items() for _ in range(number))
    return cells + (CONTROL,) * (parts - len(cells))


def fix_geos(geos: tuple[str, ...], sizes: Floats, config: DesignConfig) -> tuple[FixedGeo, ...]:
    """Finds the geos that cannot be randomized. Raises `ConfigError` for impossible rules."""
    for setting in ("never_treat", "always_treat"):
        if unknown := [geo for geo in getattr(config, setting) if geo not in geos]:
            raise ConfigError(
                f"{setting} names {quoted(unknown)}, which the design does not include. Spell "
                f"each as the data does ({quoted(geos, 3)}), and keep it out of exclude_geos."
            )
    bundle = bundle_geos(list(geos), config.same_arm)
    never, always = (
        np.isin(bundle, bundle[is_among(geos, names)])
        for names in (config.never_treat, config.always_treat)
    )
    if (torn := never & always).any():
        raise ConfigError(
            f"{quoted(np.array(geos)[torn])} would be both never and always treated, by "
            "never_treat, always_treat and same_arm. Remove one of those rules."
        )
    shares = config.arm_shares
    loads = np.bincount(bundle, np.abs(sizes))[bundle] / np.abs(sizes).sum()
    oversize = (loads > min(shares.values()) + 1e-9) & (not config.is_paired)
    # In a holdout, a geo that is not randomized is treated.
    roomiest = CONTROL if shares[CONTROL] >= 0.5 or len(shares) > 2 else next(iter(shares))
    fixed = []
    for row in np.flatnonzero(never | always | oversize):
        size = float(sizes[row])
        if always[row]:
            arm = next(iter(shares))
            fixed.append(FixedGeo(geo=geos[row], arm=arm, reason="always_treat", response=size))
        elif never[row]:
            fixed.append(FixedGeo(geo=geos[row], arm=CONTROL, reason="never_treat", response=size))
        else:
            fixed.append(FixedGeo(geo=geos[row], arm=roomiest, reason="oversize", response=size))
    free = len(np.unique(bundle[~(never | always | oversize)]))
    _require_enough(free, fixed, config)
    return tuple(fixed)


def _require_enough(free: int, fixed: list[FixedGeo], config: DesignConfig) -> None:
    needed = len(arm_parts(config.treatments))
    if free >= needed or (config.is_paired and not fixed):
        return
    large = [each.geo for each in fixed if each.reason == "oversize"]
    cause = f" {count(len(large), 'geo')} are larger than the smallest arm." if large else ""
    raise ConfigError(
        f"These shares need {needed} geos to randomize, and there are {free}, counting each "
        f"same_arm set once.{cause} Use finer geos, larger or rounder shares such as 0.2 or "
        "0.25, or fewer geos under never_treat and always_treat."
    )


def fixed_findings(fixed: tuple[FixedGeo, ...], free: float, config: DesignConfig) -> list[Finding]:
    """Reports the geos that are not randomized. `free` is the response of the others."""
    if not fixed:
        return []
    whole = free + sum(abs(each.response) for each in fixed)
    covers = f"The randomized result covers the other geos, {percent(free / whole)} of the market."
    findings = []
    if large := [each for each in fixed if each.reason == "oversize"]:
        arm, share = min(config.arm_shares.items(), key=lambda item: item[1])
        which = ", ".join(
            f"{each.geo!r} ({percent(abs(each.response) / whole)})" for each in large[:5]
        )
        fate = "untreated" if large[0].arm == CONTROL else "treated"
        message = (
            f"The {arm} arm is {percent(share)} of the market, and cannot hold {which}"
            f"{' and more' * (len(large) > 5)}. They are not randomized and are {fate}. "
            f"{covers} To randomize the large geos too, use a larger share or finer geos."
        )
        findings.append(Finding(code="geos_larger_than_arm", message=message))
    if forced := [each for each in fixed if each.reason != "oversize"]:
        rules = (
            f"{reason} puts {quoted(names)} in {next(e.arm for e in forced if e.geo in names)}"
            for reason in ("never_treat", "always_treat")
            if (names := [each.geo for each in forced if each.reason == reason])
        )
        message = f"Some geos are not randomized: {', and '.join(rules)}. {covers}"
        findings.append(Finding(code="fixed_geos", level="note", message=message))
    return findings
