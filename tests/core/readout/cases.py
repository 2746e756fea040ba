"""Small experiments whose truth is known."""

import datetime as dt
from dataclasses import replace

import numpy as np

from supergeo_core.assignment.balance import BalanceRule, draw_signs, imbalance_scores
from supergeo_core.assignment.result import Assignment
from supergeo_core.experiment import AnalysisConfig
from supergeo_core.panel.panel import Panel

START, END = dt.date(2024, 1, 29), dt.date(2024, 2, 4)
WEEK = AnalysisConfig(test_start=START, test_end=END, draws=999)


def names(geos):
    return tuple(f"g{index:05d}" for index in range(geos))


def history(pairs=12, days=49, seed=0, period_days=1, sigma=0.5):
    """Neighbouring geos are alike in size; spend is about a tenth of response."""
    rng = np.random.default_rng(seed)
    sizes = np.sort(rng.lognormal(7, sigma, 2 * pairs))[:, None]
    response = sizes * rng.normal(1, 0.03, (2 * pairs, days))
    spend = 0.1 * sizes * rng.normal(1, 0.03, (2 * pairs, days))
    dates = np.datetime64("2024-01-01") + period_days * np.arange(days)
    return Panel(names(2 * pairs), dates, response, spend, period_days=period_days)


def assign(signs, **fields):
    """Geos 2k and 2k + 1 are a pair, and a positive sign treats the first."""
    treated = np.stack([np.asarray(signs) > 0, np.asarray(signs) < 0], axis=1).ravel()
    pair = np.repeat(np.arange(1, len(signs) + 1), 2)
    return Assignment(
        geos=names(len(treated)), pair=pair.tolist(), treated=treated.tolist(), **fields
    )


def alternating(pairs=12, **fields):
    return assign([(-1) ** k for k in range(pairs)], **fields)


def shares(panel):
    totals = panel.response[:, panel.dates < np.datetime64(START)].sum(axis=1)
    return tuple(totals / totals.sum())


def rerandomized(panel, rng, share=0.1):
    """An assignment with a baseline, drawn among those that balance the first four weeks."""
    weeks = panel.response[:, :28].reshape(-1, 4, 7).sum(axis=2)
    imbalance = weeks[::2] - weeks[1::2]
    sample = draw_signs(len(imbalance), 2000, np.random.default_rng(0))
    threshold = np.quantile(imbalance_scores(sample, imbalance), share)
    rule = BalanceRule(imbalance=imbalance.tolist(), threshold=threshold, share=share)
    signs = draw_signs(len(imbalance), 1, rng, rule)[0]
    rule = rule.model_validate(
        {"imbalance": (imbalance * signs[:, None]).tolist(), "threshold": threshold, "share": share}
    )
    return assign(signs, baseline=shares(panel), balance=rule)


def from_differences(y, x=None):
    """A one-day test whose pairs differ by `y` in response and `x` in spend."""

    def column(differences):
        return np.stack([1000.0 + np.array(differences), np.full(len(y), 1000.0)], 1).reshape(-1, 1)

    spend = None if x is None else column(x)
    panel = Panel(names(2 * len(y)), np.array([np.datetime64(START)]), column(y), spend)
    return panel, assign(np.ones(len(y))), AnalysisConfig(test_start=START, test_end=START)


def without(panel, measure, geos, dates):
    values = getattr(panel, measure).copy()
    values[geos, dates] = np.nan
    return replace(panel, **{measure: values})


def codes(readout, level=None):
    return {finding.code for finding in readout.findings if level in (None, finding.level)}


def message(readout, code):
    return next(finding.message for finding in readout.findings if finding.code == code)
