"""What an estimate assumes, and how each assumption is checked."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

from supergeo_core.readout.validity import (
    aftermath,
    earlier_campaign,
    half_life,
    outages,
    spend_feed,
    spend_moves,
    transfers,
    unlocated_spend,
)
from supergeo_core.readout.validity.evidence import Evidence, Fault

_NO_SPEND, _NO_HISTORY = "The data has no spend.", "The data has too few weeks before the test."


@dataclass(frozen=True)
class Assumption:
    """`searches` look for faults. `codes` are those of findings that the estimator itself makes.

    `lacks` says why it cannot be checked, and is empty if it can. An estimate makes it only
    where it `applies`. `covers` says what a check that passes has looked at.
    """

    name: str
    statement: str
    searches: tuple[Callable[[Evidence], Iterable[Fault]], ...] = ()
    codes: tuple[str, ...] = ()
    lacks: Callable[[Evidence], str] = lambda evidence: ""
    applies: Callable[[Evidence], bool] = lambda evidence: True
    covers: Callable[[Evidence], str] = lambda evidence: ""


def _lacks_spend(evidence: Evidence) -> str:
    return _NO_SPEND * (evidence.spend is None)


def _lacks_usual_spend(evidence: Evidence) -> str:
    if evidence.spend and evidence.spend.rate is None:
        return "The data has no spend from before the test."
    if evidence.once(spend_feed.find_stop):
        return "Spend is missing on some dates."
    return _lacks_spend(evidence)


def _lacks_history(evidence: Evidence, days: int = 14) -> str:
    period = evidence.period
    return _NO_HISTORY * (len(period.earlier_dates) < max(3, days // period.period_days))


def _lacks_channels(evidence: Evidence) -> str:
    none = "No other channel's spend is read. Add it under channels, and name the tested channel."
    return _lacks_spend(evidence) or none * (not spend_moves.other_channels(evidence.period))


# Among equal outcomes, a fault of the data comes first, since it may explain the others.
ASSUMPTIONS = (
    Assumption(
        "spend_complete",
        "The data has all of the change in spend, under its geo.",
        (spend_feed.feed_faults, unlocated_spend.unlocated_faults),
        lacks=_lacks_spend,
    ),
    Assumption(
        "spend_changed",
        "Spend changed where and when the test says.",
        codes=(
            "arms_swapped",
            "spend_did_not_move",
            "swap_missing",
            "swap_unstated",
            "spend_off_plan",
            "spend_in_washout",
            "started_early",
        ),
        lacks=_lacks_spend,
    ),
    Assumption(
        "control_spend",
        "Control's spend went on as usual.",
        (spend_moves.control_faults,),
        lacks=_lacks_usual_spend,
    ),
    Assumption(
        "other_channels",
        "No other channel's spend moved with the test.",
        (spend_moves.channel_faults,),
        lacks=_lacks_channels,
    ),
    Assumption(
        "before_the_test",
        "Nothing set the arms apart before the test.",
        (earlier_campaign.earlier_campaign_faults,),
        ("test_overlaps_pretest", "arms_differed_before", "gap_before_test", "picked_after_slump"),
        lambda evidence: _lacks_history(evidence, 7 * earlier_campaign.LEAST_WEEKS),
    ),
    Assumption(
        "same_geos",
        "No geos merged or split.",
        (transfers.transfer_faults,),
        lacks=_lacks_history,
    ),
    Assumption(
        "tracking",
        "Every geo was measured in the same way throughout.",
        (outages.outage_faults,),
        lacks=_lacks_history,
    ),
    Assumption(
        "effect_ended",
        "The effect ended within the days measured.",
        (aftermath.later_faults,),
        ("effect_persists", "carry_over"),
        aftermath.lacks,
        applies=lambda evidence: not half_life.is_declared(evidence),
        covers=aftermath.covers,
    ),
    Assumption(
        "half_life",
        "The effect grew and faded with the declared half-life.",
        (half_life.half_life_faults,),
        ("effect_persists", "carry_over"),
        half_life.lacks,
        half_life.is_declared,
    ),
    Assumption(
        "effect_as_projected",
        "After the days measured, the effect went on as projected.",
        (aftermath.projection_faults,),
        lacks=aftermath.lacks,
        applies=half_life.is_declared,
        covers=aftermath.covers,
    ),
)
