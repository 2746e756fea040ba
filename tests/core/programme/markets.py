"""A market with two channels, and tests in it."""

import datetime as dt
from dataclasses import replace
from functools import cache

import numpy as np

import supergeo_core as sg
from supergeo_core.evaluation import uneven_spend
from tests.core.readout.trials import CONFIG, arms, panel

DAY = dt.timedelta(days=1)


@cache
def market():
    base = panel(kind="clean")
    video = uneven_spend(base.response, 1, np.random.default_rng(1))
    return replace(base, spend=base.spend + video, channels={"search": base.spend, "video": video})


def experiment(seed=0, weeks_earlier=0, design=None, **settings):
    dates = {n: getattr(CONFIG, n) - 7 * DAY * weeks_earlier for n in ("test_start", "test_end")}
    drawn = arms(seed, pretest_end=dates["test_start"] - DAY, **(design or {}))
    # A plain table takes its baseline from the data at hand.
    drawn = drawn if design else sg.read_assignment(drawn.to_frame())
    given = {"channel": "search", "baseline": "fresh", **dates, **settings}
    return sg.Experiment.of(drawn, CONFIG.replace(**given))
