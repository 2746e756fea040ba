import datetime as dt

import numpy as np
import pandas as pd
import pytest

from supergeo_core import read_panel
from supergeo_core.errors import IncompleteDataError
from supergeo_dagster.loading import Loaded
from tests.plugin.projects import START, TEST_END, rows


def test_a_panel_cut_from_a_longer_span_is_that_of_its_own_rows(folder):
    frame = rows()
    early, late, *_ = frame["geo"].unique()
    frame = frame[~((frame["geo"] == early) & (frame["date"] > "2024-01-10"))]
    frame = frame[~((frame["geo"] == late) & (frame["date"] < "2024-02-10"))]
    frame.loc[frame["date"] < "2024-01-25", "spend"] = np.nan
    folder.load("history.csv", frame)
    loaded = Loaded.read(folder.project, START, TEST_END)

    for first, length in np.random.default_rng(0).integers((0, 3), (40, 15), (12, 2)).tolist():
        span = [START + dt.timedelta(days=offset) for offset in (first, first + length)]
        own = read_panel(
            frame[frame["date"].between(*map(pd.Timestamp, span))].dropna(axis=1, how="all")
        )
        pd.testing.assert_frame_equal(loaded.panel(*span).to_frame(), own.to_frame())

    with pytest.raises(IncompleteDataError, match="it runs from 2024-01-01 to 2024-02-25"):
        loaded.panel(dt.date(2023, 1, 1), dt.date(2023, 2, 1))
