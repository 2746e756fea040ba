"""The draw: one side of each pair, rerandomized until the arms balance, or one of the splits."""

import hashlib
import secrets
from collections.abc import Sequence
from numbers import Integral
from typing import Any

import numpy as np

from supergeo_core.assignment.balance import BalanceRule, all_signs, draw_signs, imbalance_scores
from supergeo_core.assignment.result import Assignment
from supergeo_core.design import CONTROL, LEAST_ALLOWED, MANY_PAIRS, SHARE_OF_MANY, Design, Splits
from supergeo_core.errors import ConfigError
from supergeo_core.formatting import count, percent, quoted
from supergeo_core.results import Finding

_ENUMERATED_PAIRS = 14
_CALIBRATION_DRAWS = 10_000
_CALIBRATION_CELLS = 20_000_000
# Keeps the draw apart from any other stream that is started from the same number.
_DRAW_STREAM = 0x636F696E


def randomize(design: Design, seed: int | None = None) -> Assignment:
    """Draw at random which geos of a design are treated.

    Draw once and use the result. Drawing again until the arms please you breaks the
    randomization that the confidence interval rests on.

    Args:
        design: The result of `find_design`.
        seed: Makes the draw repeatable. Without one, the operating system gives a seed, which is
            recorded.

    Returns:
        The assignment, which also holds the design and every other draw that was possible.

    Example:
        >>> import supergeo_core as sg
        >>> panel = sg.synthetic_panel(geos=24)
        >>> config = sg.DesignConfig(pretest_end="2024-12-29", effort="quick")
        >>> design = sg.find_design(panel, config)
        >>> arms = sg.randomize(design, seed=1)
        >>> sorted(set(arms.to_frame()["arm"]))
        ['control', 'treatment']
    """
    if seed is None:
        # 53 bits survive a trip through any JSON reader.
        seed = secrets.randbits(53)
    if isinstance(seed, bool) or not isinstance(seed, Integral | int) or not 0 <= seed < 2**63:
        raise ConfigError(f"seed: should be a whole number from 0 to 2**63 - 1 (got {seed!r}).")
    free = (
        _draw_within_pairs(design, seed)
        if design.splits is None
        else _pick(design, design.splits, seed)
    )
    fixed = design.fixed
    arms = (*free.pop("arms"), *(each.arm for each in fixed))
    return Assignment(
        geos=(*design.geos, *(each.geo for each in fixed)),
        pair=() if design.splits else design.pairing.pair + (0,) * len(fixed),
        treated=tuple(arm != CONTROL for arm in arms),
        named_arms=arms if design.config.cells else None,
        seed=seed,
        baseline=design.baseline and design.baseline + (0.0,) * len(fixed),
        design=design,
        baseline_rule="fresh",
        findings=(*free.pop("findings"), *_silent_geos(design)),
        **free,
    )


def _pick(design: Design, splits: Splits, seed: int) -> dict[str, Any]:
    # A hash, so that the seed names the same entry under any version of any library.
    digest = hashlib.sha256(f"{_DRAW_STREAM} {seed}".encode()).digest()
    drawn = int.from_bytes(digest) % len(splits)
    arms = splits.arms_of(drawn)
    shares = drawn_shares(design, arms)
    told = (
        f"{percent(shares[cell])} in {cell}, for {percent(asked)} asked"
        for cell, asked in design.config.treatments.items()
    )
    message = (
        f"Drawn from {len(splits):,} balanced assignments. Of the market's response it puts "
        f"{'; '.join(told)}. The readout needs that list, which experiment.json and "
        "assignment.json hold."
    )
    finding = Finding(code="drawn_share", message=message, level="note")
    return {"arms": arms, "drawn": drawn, "findings": (finding,)}


def drawn_shares(design: Design, arms: Sequence[str]) -> dict[str, float]:
    """Each arm's share of the market's response in the pretest, fixed geos included."""
    sizes = np.abs([*design.pretest_response, *(each.response for each in design.fixed)])
    labels = np.array([*arms[: len(design.geos)], *(each.arm for each in design.fixed)])
    return {
        arm: float(sizes[labels == arm].sum() / sizes.sum()) for arm in design.config.arm_shares
    }


def asked_and_drawn(assignment: Assignment) -> dict[str, tuple[float, float]]:
    """Each arm's share of the market, as asked and as drawn. Empty for plain halves."""
    if (design := assignment.design) is None or not (design.splits or design.fixed):
        return {}
    drawn = drawn_shares(design, assignment.arms)
    return {arm: (asked, drawn[arm]) for arm, asked in design.config.arm_shares.items()}


def _draw_within_pairs(design: Design, seed: int) -> dict[str, Any]:
    rule = balance_rule(design)
    signs = draw_signs(design.pairs, 1, np.random.default_rng([_DRAW_STREAM, seed]), rule)[0]
    if rule is not None:
        as_assigned = np.array(rule.imbalance) * signs[:, None]
        rule = BalanceRule(
            imbalance=as_assigned.tolist(), threshold=rule.threshold, share=rule.share
        )
    treated = signs[np.array(design.pairing.pair) - 1] == np.array(design.pairing.side)
    [cell] = design.config.treatments
    arms = tuple(cell if each else CONTROL for each in treated)
    return {"arms": arms, "balance": rule, "findings": _describe(design, rule)}


def balance_rule(design: Design) -> BalanceRule | None:
    """The allowed assignments, as signs of the plus sides. It depends on the design alone."""
    share = max(
        design.balance_share,
        SHARE_OF_MANY * (design.pairs > MANY_PAIRS),
        LEAST_ALLOWED * 0.5**design.pairs,
    )
    if not _wants_balance(design) or share >= 1:
        return None
    if design.pairs <= _ENUMERATED_PAIRS:
        signs = all_signs(design.pairs)
    else:
        draws = min(_CALIBRATION_DRAWS, _CALIBRATION_CELLS // design.pairs)
        signs = draw_signs(design.pairs, draws, np.random.default_rng(design.config.seed))
    scores = imbalance_scores(signs, np.array(design.imbalance))
    threshold = float(np.quantile(scores, share, method="inverted_cdf"))
    return BalanceRule(imbalance=design.imbalance, threshold=threshold, share=share)


def _wants_balance(design: Design) -> bool:
    wanted = design.config.rerandomize
    return design.objective == "trajectory" if wanted == "auto" else wanted


def _describe(design: Design, rule: BalanceRule | None) -> tuple[Finding, ...]:
    if not _wants_balance(design):
        return ()
    why = f"{count(design.pairs, 'pair')} are too few to rerandomize"
    why = "rerandomizing would not lower this design's budget" if design.balance_share == 1 else why
    message = (
        f"Every assignment was allowed: {why}."
        if rule is None
        else f"Drawn among the {percent(rule.share)} of assignments whose arms matched best in "
        "the history. The readout needs that rule, which experiment.json and assignment.json hold."
    )
    return (Finding(code="rerandomization", message=message, level="note"),)


def _silent_geos(design: Design) -> tuple[Finding, ...]:
    """The freeze is the last moment at which they can be kept out of the test."""
    sizes = dict(zip(design.geos, design.pretest_response, strict=True))
    vanished = any(finding.code == "geos_vanish" for finding in design.findings)
    silent = design.silent_geos or [geo for geo, size in sizes.items() if vanished and not size]
    if not silent:
        return ()
    message = (
        f"{quoted(silent)} fell silent before the design, and got an arm all the same. A geo "
        "that is still silent in the test is left out of the readout. To keep it out of the "
        "campaign too, design again with it under exclude_geos."
    )
    return (Finding(code="silent_geos", message=message),)
