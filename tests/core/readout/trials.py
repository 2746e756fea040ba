"""Whole experiments on messy synthetic data, from the design to the readout."""

import datetime as dt
from dataclasses import replace
from functools import cache

import numpy as np

import supergeo_core as sg

PRETEST_END, START, END = dt.date(2024, 6, 30), dt.date(2024, 7, 1), dt.date(2024, 7, 28)
FIRST = 182
CONFIG = sg.AnalysisConfig(test_start=START, test_end=END, draws=499)


@cache
def panel(geos=40, kind="messy"):
    return sg.synthetic_panel(geos, 238, kind=kind)


@cache
def _design(geos, settings):
    return sg.find_design(panel(geos), sg.DesignConfig.model_validate_json(settings))


def design(geos=40, **settings):
    config = sg.DesignConfig(**{"pretest_end": PRETEST_END, "effort": "quick", **settings})
    return _design(geos, config.model_dump_json())


def arms(seed=0, geos=40, **settings):
    return sg.randomize(design(geos, **settings), seed)


def run(assignment, iroas=2.0, base=None, **options):
    return sg.inject(base or panel(), assignment, start=START, end=END, iroas=iroas, **options)


def changed(base, measure, geo, days, factor):
    """One geo's values times `factor` on these days of the test."""
    values = getattr(base, measure).copy()
    values[base.geos.index(geo), FIRST + np.array(days)] *= factor
    return replace(base, **{measure: values})


def largest(assignment, *, treated):
    return min(g for g, t in zip(assignment.geos, assignment.treated, strict=True) if t == treated)


def weekly(base, week_date=None):
    sums = [v.reshape(len(base.geos), -1, 7).sum(axis=2) for v in (base.response, base.spend)]
    dates = base.dates[6::7] if week_date == "end" else base.dates[::7]
    return sg.Panel(base.geos, dates, *sums, period_days=7, week_date=week_date)
