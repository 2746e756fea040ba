import datetime as dt

import numpy as np

from supergeo_core.panel.panel import Panel

START = dt.date(2024, 1, 1)


def panel_of(response, period_days=1, spend=None):
    response = np.array(response, dtype=float)
    dates = np.datetime64(START) + period_days * np.arange(response.shape[1])
    geos = tuple(f"g{row:02d}" for row in range(len(response)))
    return Panel(geos, dates, response, spend, period_days=period_days)


def day(offset):
    return START + dt.timedelta(days=offset)


def pairs_of(design):
    return {frozenset(group) for _, group in design.to_frame().groupby("pair").geo}


def codes(result):
    return {finding.code for finding in result.findings}
