"""The weeks that a forecast reads, against pandas and by hand."""

import datetime as dt

import numpy as np
import pandas as pd
import pytest

from supergeo_core.forecast import history_for_model, weekly_history
from tests.core.forecast.textbook import history_of

WEDNESDAY = dt.date(2024, 5, 8)


def dates_until_wednesday(count, step=1):
    return np.datetime64(WEDNESDAY) - step * np.arange(count)[::-1]


def test_weeks_end_with_the_pretest_and_need_four_days():
    # The first week has three days. Later ones lose three, four and all seven.
    dates = np.delete(dates_until_wednesday(45), [*range(4, 7), *range(17, 21), *range(31, 38)])
    values = np.random.default_rng(0).lognormal(size=(3, len(dates)))
    weeks = pd.DataFrame(values.T, pd.DatetimeIndex(dates)).resample("W-WED")
    history = weekly_history(dates, values, WEDNESDAY, 1)
    assert history.ages.tolist() == [5, 4, 2, 0]
    assert history.totals == pytest.approx(7 * weeks.mean()[weeks.size() >= 4].to_numpy().T)


@pytest.mark.parametrize(
    ("count", "period", "rows", "expected"),
    [
        (182, 1, 28, (7, 26, 4)),
        (182, 1, 25, (7, 26, 4)),
        (181, 1, 28, (1, 126, 28)),
        (182, 1, 10, (1, 126, 10)),
        (150, 7, 5, (7, 104, 5)),
    ],
)
def test_days_stay_apart_in_a_short_history_or_for_a_lopsided_test(count, period, rows, expected):
    dates = dates_until_wednesday(count, period)
    history, steps = history_for_model(dates, np.ones((2, count)), WEDNESDAY, period, rows)
    assert (history.step_days, len(history), steps) == expected
    assert history.ages[-1] == 0


def test_an_earlier_history_holds_nothing_later():
    earlier = history_of(np.array([[1.0, 2, 3, 4]]), [5, 3, 2, 0]).before(2)
    assert (earlier.ages.tolist(), earlier.totals.tolist()) == ([3, 1, 0], [[1, 2, 3]])


def test_refunds_are_read_as_their_mirror_image():
    totals = np.array([[1.0, 2, 3], [4, 5, 6]])
    assert history_of(-totals).for_forecast()[0].totals.tolist() == totals.tolist()


def test_weeks_that_net_to_little_have_no_shares():
    def kept(losses):
        return history_of(np.array([[10.0] * 4, losses])).with_shares().ages.tolist()

    # A loss of 6 leaves 4 of a gross 16, which is just a quarter.
    assert kept([-5.9, -6, 0, -11]) == [3, 1]
    assert kept([-6, -6, 0, -11]) == []


def test_the_weeks_before_a_launch_repeat_the_shares_since():
    totals = np.array(
        [
            [10.0, 20, 30, 40, 50, 50, 100],
            [0, 0, 0, 0, 99, 5, 20],
            [0, 0, 0, 0, 7, 0, 0],
        ]
    )
    history, launched = history_of(totals).with_launches_levelled()
    assert launched.tolist() == [False, True, False]
    assert history.totals[1] == pytest.approx([0.2 * 10, 0.1 * 20, 0.2 * 30, 0.1 * 40, 99, 5, 20])
    assert history.totals[[0, 2]].tolist() == totals[[0, 2]].tolist()
