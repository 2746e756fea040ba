"""Past origins at which the whole design step is run again, knowing nothing that came after."""

import datetime as dt
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from supergeo_core.assignment import Assignment, randomize
from supergeo_core.design import PAIRS_FOR_95, TRAJECTORY_WEEKS, Design, find_design, response_of
from supergeo_core.errors import SupergeoError
from supergeo_core.formatting import count
from supergeo_core.panel import Panel
from supergeo_core.progress import Progress
from supergeo_core.results import Finding
from supergeo_core.settings import DateRange

_ORIGINS = 8
_OLDEST_WEEKS = 52
_PAPER_PRETEST_WEEKS = 4
_HARMLESS_WAIT = dt.timedelta(weeks=2)


@dataclass(frozen=True, eq=False)
class Rehearsal:
    """An assignment that could have been made for a test that starts after `origin`."""

    origin: dt.date
    assignment: Assignment


def redesign(
    panel: Panel,
    design: Design,
    days: int,
    wait: dt.timedelta,
    exclude: Sequence[DateRange],
    progress: Progress,
) -> tuple[list[Rehearsal], list[Finding]]:
    """The design's own settings, at quick effort, at origins that leave `days` to test on.

    A design goes stale while it waits for its test, so each rehearsal waits as long.
    """
    panel = response_of(panel, set(design.geos))
    config = design.config.replace(
        objective=design.objective,
        max_size=design.max_size,
        effort="quick",
        exclude_geos=(),
        exclude_dates=exclude,
        time_limit=None,
    )
    if config.min_pairs == "auto" and design.config.objective != design.objective == "total":
        # Naming "total" would lift the floor that this design was made under.
        config = config.replace(min_pairs=min(design.pairs, PAIRS_FOR_95))
    trained = 7 * TRAJECTORY_WEEKS if design.objective == "trajectory" else 0
    trained = max(trained, config.pretest_days)
    origins = _origins(panel, design.pretest_end - wait, days, trained)
    findings = []
    if wait and len(origins) < _ORIGINS:
        message = (
            f"The test starts {count(wait.days // 7, 'week')} after the pretest, and the history "
            "is too short to rehearse that wait. Geos drift apart meanwhile, so the real error "
            "will be larger than planned. Design again closer to the test."
        )
        if wait > _HARMLESS_WAIT:
            findings.append(Finding(code="stale_design", message=message))
        origins, wait = _origins(panel, design.pretest_end, days, trained), dt.timedelta()
    rehearsals, refusals = [], []
    for number, origin in enumerate(origins, 1):
        progress(f"Rehearsing the design on {origin} ({number} of {len(origins)})")
        try:
            past = find_design(panel, config.replace(pretest_end=origin))
        except SupergeoError as refusal:
            refusals.append(refusal)
        else:
            rehearsals.append(Rehearsal(origin + wait, randomize(past, config.seed)))
    if not refusals:
        return rehearsals, findings
    message = f"{count(len(refusals), 'past origin')} could not be rehearsed. {refusals[0]}"
    return rehearsals, [*findings, Finding(code="skipped_origins", message=message, level="note")]


def replay(
    panel: Panel, assignment: Assignment, end: dt.date, days: int
) -> tuple[list[Rehearsal], list[Finding]]:
    """Imported pairs as they are, on history before the weeks most likely used to match them."""
    last = end - dt.timedelta(weeks=_PAPER_PRETEST_WEEKS)
    message = (
        f"These pairs were made elsewhere, so they are judged as they are, on history up to {last}."
        " If that history was used to match them, the real error will be larger than planned."
    )
    rehearsals = [Rehearsal(origin, assignment) for origin in _origins(panel, last, days, 0)]
    return rehearsals, [Finding(code="imported_pairs", message=message)]


def _origins(panel: Panel, end: dt.date, days: int, training_days: int) -> list[dt.date]:
    """Whole weeks back from `end`, spread over the last year so that every season has a say."""
    newest = -(-days // 7)
    known_days = (end - panel.start).days + panel.period_days
    oldest = min((known_days - training_days) // 7, max(_OLDEST_WEEKS, 2 * newest))
    if oldest < newest:
        return []
    ages = np.unique(np.linspace(newest, oldest, _ORIGINS).round())
    return [end - dt.timedelta(weeks=age) for age in ages[::-1].tolist()]
