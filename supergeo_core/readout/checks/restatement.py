"""Has the data changed since the readout that this one replaces?"""

import datetime as dt

import numpy as np

from supergeo_core.panel import date_spans
from supergeo_core.readout.result import Readout
from supergeo_core.results import Finding


def restatement_findings(now: Readout, earlier: Readout | None) -> list[Finding]:
    """Late or restated data changes a result that people may already have acted on."""
    if earlier is None:
        return []
    said, findings = f"That readout said: {earlier.headline}.", []
    if other := _other_test_data(now, earlier):
        message = f"This readout replaces one that was made on other test data: {other}. {said}"
        findings.append(Finding(code="test_data_restated", message=message))
    is_alike = (earlier.start, earlier.estimator) == (now.start, now.estimator)
    if is_alike and earlier.history_hash not in (None, now.history_hash):
        message = (
            "The data before the test has changed since the last readout, and the baselines with "
            f"it. {said}"
        )
        findings.append(Finding(code="history_restated", message=message))
    return findings


def _other_test_data(now: Readout, earlier: Readout) -> str:
    """How the data of two readouts differs, beyond what more days or other settings explain."""
    if now.end < earlier.start or earlier.end < now.start:
        return f"it covered {earlier.start} to {earlier.end}"
    own, other = ({(p.treatment, p.control) for p in each.by_pair} for each in (now, earlier))
    if own != other or now.period_days != earlier.period_days:
        scopes = {
            (each.excluded_geos, each.cell, each.versus, each.paired) for each in (now, earlier)
        }
        return "it had other geos, arms or rows" * (len(scopes) == 1)
    own_rows, other_rows = _arm_totals(now), _arm_totals(earlier)
    both = sorted(own_rows.keys() & other_rows.keys())
    changed = [
        day
        for day in both
        if len(own_rows[day]) != len(other_rows[day])
        or not np.allclose(own_rows[day], other_rows[day], rtol=1e-9, atol=0)
    ]
    if changed:
        return f"the values of {date_spans(np.array(changed, 'M8[D]'), now.period_days)} differ"
    is_same_reading = (
        own_rows.keys() == other_rows.keys() and now.kpis.keys() == earlier.kpis.keys()
    )
    return "some values differ" * (is_same_reading and now.data_hash != earlier.data_hash)


def _arm_totals(readout: Readout) -> dict[dt.date, list[float]]:
    series = readout.series
    columns = (series.treatment, series.control, series.treatment_spend, series.control_spend)
    rows = zip(series.dates, *filter(None, columns), strict=True)
    return {day: totals for day, *totals in rows if day >= readout.start}
