"""Did the change in spend move to the other side, and on the day that the settings say?"""

from collections.abc import Iterator

import numpy as np

from supergeo_core.arrays import Floats
from supergeo_core.formatting import amount
from supergeo_core.readout.inputs.period import Period
from supergeo_core.readout.inputs.spending import extra_spend
from supergeo_core.readout.inputs.timeline import Timeline
from supergeo_core.results import Finding

# One side's lead in spend is slight beside the other's below this share.
_SLIGHT = 0.25
# A lead is a change, and not noise, above this share of what an arm spends meanwhile.
_CHANGED = 0.1


def swap_findings(period: Period, rate: Floats | None) -> Iterator[Finding]:
    timeline, spend = period.timeline, period.values["spend"]
    extra = extra_spend(spend, rate)
    lead = np.where(period.population.treated[:, None], extra, -extra).sum(axis=0)
    during = timeline.dates <= np.datetime64(timeline.last_test_date)
    noise = _CHANGED * np.abs(spend).sum(axis=0) / 2
    reversal = _reversal(lead[during], noise[during])
    seen = "Spend shows the change moving to the other side on about"
    if stated := period.config.swap_date:
        yield from _stated_swap(timeline, lead)
        if reversal is not None and _is_misplaced(timeline, reversal, lead, noise):
            yield Finding(
                code="swap_unstated",
                message=f"{seen} {timeline.dates[reversal]}, and it is read as moving on {stated}. "
                "Set swap_date to the day of the swap.",
            )
    elif reversal is not None:
        yield Finding(
            code="swap_unstated",
            message=f"{seen} {timeline.dates[reversal]}, as in a crossover. Read as a parallel "
            "test, the two periods cancel. Read it with the test's experiment.json, or set "
            "swap_date and any washout_days.",
        )


def _is_misplaced(timeline: Timeline, reversal: int, lead: Floats, noise: Floats) -> bool:
    first, last = sorted((reversal, int((~timeline.swapped).sum())))
    least = max(_SLIGHT * abs(lead[:reversal].sum()), noise[first:last].sum())
    return bool(abs(lead[first:last].sum()) > least)


def _reversal(lead: Floats, noise: Floats) -> int | None:
    """The row from which the other side leads, if each side clearly has a period."""
    if len(lead) < 2:
        return None
    split = 1 + int(np.abs(2 * np.cumsum(lead)[:-1] - lead.sum()).argmax())
    before, after = lead[:split].sum(), lead[split:].sum()
    are_clear = abs(before) > noise[:split].sum() and abs(after) > noise[split:].sum()
    if not (are_clear and _SLIGHT < -after / before < 1 / _SLIGHT):
        return None
    # A washout lies between the periods.
    second = lead[split:] * np.sign(after)
    return split + int((second >= second.max() / 2).argmax())


def _stated_swap(timeline: Timeline, lead: Floats) -> Iterator[Finding]:
    gap = np.where(timeline.swapped, -lead, lead)
    before, after, washout = (
        float(gap[dates].mean()) if dates.any() else None
        for dates in (
            timeline.spending & ~timeline.swapped,
            timeline.spending & timeline.swapped,
            ~timeline.spending & ~timeline.swapped,
        )
    )
    if before and after is not None and not _SLIGHT < after / before < 1 / _SLIGHT:
        yield Finding(
            code="swap_missing",
            message=f"The sides did not swap as a crossover needs. The treated side's spend led by "
            f"{amount(before)} a row before swap_date, and by {amount(after)} from then on. Check "
            "swap_date, and that the change moved to the other side.",
        )
    if before and washout is not None and abs(washout) > _SLIGHT * abs(before):
        yield Finding(
            code="spend_in_washout",
            message="The sides' spend still differed during the washout. That spend is counted, "
            "but what it returned after the swap weakens the result.",
        )
