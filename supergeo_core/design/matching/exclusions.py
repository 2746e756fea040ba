"""What excluded dates do to a pretest, said plainly."""

import datetime as dt
import math

import numpy as np

from supergeo_core.arrays import as_date
from supergeo_core.design.config import DesignConfig
from supergeo_core.formatting import count
from supergeo_core.panel import Panel, date_spans, idle_exclusions, is_excluded
from supergeo_core.results import Finding


def start_despite_exclusions(
    known: Panel, config: DesignConfig, start: dt.date, earliest: dt.date
) -> tuple[dt.date, list[Finding]]:
    """A mostly excluded pretest, as after an earlier test, reaches back for its full length."""
    kept = known.dates[~is_excluded(known.dates, config.exclude_dates)]
    kept = kept[kept >= np.datetime64(earliest)]
    planned, left = (np.count_nonzero(days >= np.datetime64(start)) for days in (known.dates, kept))
    if 2 * left >= planned or left == len(kept):
        return start, []
    used = kept[-math.ceil(config.pretest_days / known.period_days) :]
    message = (
        "Most of the pretest is excluded, so its totals reach back to "
        f"{date_spans(used, known.period_days)}."
    )
    return as_date(used[0]), [Finding(code="pretest_extended", message=message, level="note")]


def excluded_findings(known: Panel, config: DesignConfig, first: dt.date) -> list[Finding]:
    dates = known.dates[known.dates >= np.datetime64(first)]
    excluded = dates[is_excluded(dates, config.exclude_dates)]
    # A range after the pretest may be a test that is still to come.
    findings = idle_exclusions(
        [each for each in config.exclude_dates if first <= each.end < known.start],
        "the data starts later",
    )
    if not len(excluded):
        return findings
    message = (
        f"The design leaves out {count(len(excluded), 'date')}: "
        f"{date_spans(excluded, known.period_days)}."
    )
    return [*findings, Finding(code="dates_excluded", message=message, level="note")]
