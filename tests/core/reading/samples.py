"""A small panel, and ways to write it down."""

import csv
import datetime as dt
import io

import numpy as np
import pandas as pd

from supergeo_core.reading.config import ReadConfig
from supergeo_core.reading.read import read_panel

GEOS = ("00042", "Malmö", "NA", "Portland, OR", "Québec")
HEADER = ["date", "geo", "response", "spend"]


def day(offset):
    return dt.date(2024, 5, 6) + dt.timedelta(offset)


def rows(days=14, geos=GEOS, step=1):
    return [
        [day(step * d), geo, 900.25 * (g + 1) + 3 * d, 10.5 * (g + 1) + d]
        for d in range(days)
        for g, geo in enumerate(geos)
    ]


def frame(body=None):
    return pd.DataFrame(rows() if body is None else body, columns=HEADER)


def as_text(body=None, header=HEADER, **dialect):
    text = io.StringIO()
    writer = csv.writer(text, **({"lineterminator": "\n"} | dialect))
    writer.writerows([header, *(rows() if body is None else body)])
    return text.getvalue()


def read(source, **settings):
    return read_panel(source, ReadConfig(**settings))


def assert_holds(panel, body=None, measures=("response", "spend")):
    """The panel holds these rows and no others."""
    body = sorted(rows() if body is None else body, key=lambda row: row[:2])
    found = panel.to_frame()
    assert list(found.columns) == ["date", "geo", *measures]
    assert list(zip(found["date"].dt.date, found["geo"], strict=True)) == [
        tuple(row[:2]) for row in body
    ]
    expected = [row[2 : 2 + len(measures)] for row in body]
    np.testing.assert_allclose(found[list(measures)], np.array(expected, float), rtol=1e-12)


def said(result, code):
    """The messages of all findings with this code."""
    return " ".join(finding.message for finding in result.findings if finding.code == code)
