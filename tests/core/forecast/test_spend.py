"""Usual spend, by hand."""

import numpy as np
import pytest

from supergeo_core.forecast import usual_daily_spend
from tests.core.forecast.textbook import history_of


def usual(*geos):
    return usual_daily_spend(history_of(7.0 * np.array(geos)))


def test_steady_spend_is_the_mean_of_the_last_13_weeks():
    # Squared errors are 4 * (14/13)^2 over 13 weeks and 4 over 8, which is not clearly better.
    assert usual([900] * 3 + [9, 11] * 9, [5] * 21) == pytest.approx([(7 * 11 + 6 * 9) / 13, 5])


@pytest.mark.parametrize(("since", "rate"), [(5, 22), (6, 21), (8, 20.5), (12, 20.25)])
def test_after_a_change_of_budget_the_longest_mean_that_foresaw_it_is_used(since, rate):
    # The last week is 2 over the rest, so the rate shows how many weeks were averaged.
    assert usual([100] * 20 + [20] * (since - 1) + [22]) == pytest.approx([rate])


def test_all_geos_are_averaged_over_the_same_weeks():
    assert usual([100] * 15 + [20] * 5, [1, 2] * 10) == pytest.approx([20, 2])


@pytest.mark.parametrize(("weeks", "rate"), [([3], 3), ([3, 5], 4), ([0, 0, 0], 0)])
def test_a_short_history_gives_its_mean(weeks, rate):
    assert usual(weeks) == pytest.approx([rate])
