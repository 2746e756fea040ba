"""A fair coin per pair, redrawn until the arms are balanced if the design asks for that."""

import secrets
from numbers import Integral

import numpy as np

from supergeo_core.assignment.balance import BalanceRule, all_signs, draw_signs, imbalance_scores
from supergeo_core.assignment.result import Assignment
from supergeo_core.design import Design
from supergeo_core.errors import ConfigError
from supergeo_core.formatting import count, percent
from supergeo_core.results import Finding

_SHARE = 0.02
# Each allowed assignment costs 1 / share draws, and a draw costs more the more pairs there are.
_MANY_PAIRS = 250
_SHARE_OF_MANY = 0.1
# The test draws from the allowed set, whose size bounds the p-value: 2/256 still permits 99%.
_LEAST_ALLOWED = 256
_ENUMERATED_PAIRS = 14
_CALIBRATION_DRAWS = 10_000
_CALIBRATION_CELLS = 20_000_000
# Keeps the coins apart from any other stream that is started from the same number.
_COIN_STREAM = 0x636F696E


def randomize(design: Design, seed: int | None = None) -> Assignment:
    """Choose the treated side of each pair. With no seed, one is drawn and recorded."""
    if seed is None:
        # 53 bits survive a trip through any JSON reader.
        seed = secrets.randbits(53)
    if isinstance(seed, bool) or not isinstance(seed, Integral | int) or not 0 <= seed < 2**63:
        raise ConfigError(f"seed: should be a whole number from 0 to 2**63 - 1 (got {seed!r}).")
    rule = balance_rule(design)
    coins = draw_signs(design.pairs, 1, np.random.default_rng([_COIN_STREAM, seed]), rule)[0]
    if rule is not None:
        as_assigned = np.array(rule.imbalance) * coins[:, None]
        rule = BalanceRule(
            imbalance=as_assigned.tolist(), threshold=rule.threshold, share=rule.share
        )
    treated = coins[np.array(design.pairing.pair) - 1] == np.array(design.pairing.side)
    return Assignment(
        geos=design.geos,
        pair=design.pairing.pair,
        treated=treated.tolist(),
        seed=seed,
        baseline=design.baseline,
        balance=rule,
        design=design,
        findings=_describe(design, rule),
    )


def balance_rule(design: Design) -> BalanceRule | None:
    """The allowed coin flips, as signs of the plus sides. It depends on the design alone."""
    share = max(
        _SHARE if design.pairs <= _MANY_PAIRS else _SHARE_OF_MANY,
        _LEAST_ALLOWED * 0.5**design.pairs,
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
    message = (
        f"Every assignment was allowed: {count(design.pairs, 'pair')} are too few to rerandomise."
        if rule is None
        else f"Drawn among the {percent(rule.share)} of assignments whose arms matched best in "
        "the history. Analyse it with the saved assignment, which carries that rule."
    )
    return (Finding(code="rerandomization", message=message, level="note"),)
