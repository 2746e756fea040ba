"""Tests that did not run as planned, laid over any panel with spend. The benchmark uses them."""

import datetime as dt
from dataclasses import dataclass, field, replace

import numpy as np

import supergeo_core as sg


@dataclass(frozen=True)
class Trial:
    """Four weeks from `start`, in a panel that has not had the test."""

    panel: sg.Panel
    arms: sg.Assignment
    start: dt.date
    seed: int = 0

    def days(self, first, last):
        """Each row's share that lies from day `first` of the test to before day `last`."""
        begin, step = (self.panel.dates - np.datetime64(self.start)).astype(int), self.step
        return np.clip(np.minimum(begin + step, last) - np.maximum(begin, first), 0, step) / step

    @property
    def step(self):
        return self.panel.period_days

    @property
    def treated(self):
        return np.isin(self.panel.geos, np.array(self.arms.geos)[list(self.arms.treated)])

    @property
    def extra(self):
        """What doubling the treated geos' spend adds."""
        return self.panel.spend * np.outer(self.treated, self.days(0, 28))

    def largest(self, geos, among, number=1):
        """Rows of some of the `among` largest of these geos."""
        order = np.argsort(-(self.panel.response @ self.days(-56, 0)) * geos)[:among]
        return np.random.default_rng(self.seed).choice(order, number, replace=False)

    def chosen(self):
        """The same with a fifth of the geos chosen, and no draw."""
        geos = self.panel.geos
        picked = np.random.default_rng(self.seed).choice(geos, len(geos) // 5, replace=False)
        return replace(self, arms=sg.Assignment(geos=geos, treated=np.isin(geos, picked).tolist()))

    def ran(self, iroas, change, **settings):
        panel = self.panel
        tested = replace(
            panel, response=panel.response + iroas * change, spend=panel.spend + change
        )
        return Case(self, tested, iroas, settings)


@dataclass(frozen=True)
class Case:
    """`named` are the geos, columns or dates that a finding should give."""

    trial: Trial
    panel: sg.Panel
    truth: float
    settings: dict = field(default_factory=dict)
    named: tuple = ()

    def changed(self, named=(), **fields):
        return replace(self, panel=replace(self.panel, **fields), named=tuple(map(str, named)))

    def read(self, **settings):
        start = self.trial.start
        dates = {"test_start": start, "test_end": start + dt.timedelta(days=27), "draws": 999}
        config = sg.AnalysisConfig(**dates | self.settings | settings)
        return sg.analyze(self.panel, self.trial.arms, config)


def _across(factor):
    """A true iROAS as far below break-even as reading `factor` times it lies above."""
    return factor**-0.5


def heavy_up(trial, iroas=2.0):
    return trial.ran(iroas, trial.extra)


def go_dark(trial, iroas=2.0):
    return trial.ran(iroas, -trial.extra, test_type="go_dark")


def budget_flows(trial, share):
    """That share of the paused budget is spent in control, and returns nothing there."""
    others = trial.panel.spend * np.outer(~trial.treated, trial.days(0, 28))
    growth = share * trial.extra.sum() / others.sum()
    case = go_dark(trial, _across(1 / (1 + growth)))
    return case.changed(spend=case.panel.spend + growth * others)


def unknown_geo(trial, share):
    """That share of all spend is reported under a placeholder."""
    case = heavy_up(trial, _across(1 / (1 - share)))
    panel = case.panel
    return case.changed(
        ["'Unknown'"],
        geos=(*panel.geos, "Unknown"),
        response=np.vstack([panel.response, np.full(len(panel.dates), np.nan)]),
        spend=np.vstack([(1 - share) * panel.spend, share * panel.spend.sum(axis=0)]),
    )


def dropped_geo(trial, share):
    """The same, after drop_geos."""
    case = heavy_up(trial, _across(1 / (1 - share)))
    spend = case.panel.spend
    dropped = {"Rest of country": share * spend.sum(axis=0)}
    return case.changed(["'Rest of country'"], spend=(1 - share) * spend, dropped_spend=dropped)


def feed_stops(trial, days):
    """No spend is reported for the test's last days, or ever after."""
    case = heavy_up(trial, _across(28 / (28 - days)))
    last = trial.start + dt.timedelta(days=28 - trial.step)
    return case.changed([last], spend=case.panel.spend * (1 - trial.days(28 - days, 10_000)))


def other_channel(trial, share):
    """Video takes up that share of the paused spend, and returns as much."""
    case = go_dark(trial, _across(1 - share))
    noise = np.random.default_rng(trial.seed).lognormal(0, 0.1, trial.panel.spend.shape)
    usual = noise * 0.04 * np.abs(trial.panel.response).mean(axis=1, keepdims=True)
    return case.changed(
        ["'video_spend'"],
        response=case.panel.response + case.truth * share * trial.extra,
        kpis={"video_spend": usual + share * trial.extra},
    )


def control_gets_some(trial, share):
    """A new campaign in chosen geos, of which control gets that share of the rate."""
    trial = replace(trial, panel=replace(trial.panel, spend=0 * trial.panel.spend)).chosen()
    rate = 0.1 * np.abs(trial.panel.response) @ trial.days(-56, 0) * trial.step / 56
    change = np.outer(rate * np.where(trial.treated, 1, share), trial.days(0, 28))
    return trial.ran(_across(1 - share), change)


def earlier_campaign(trial, share):
    """Chosen geos spent that much more in the three weeks before, to no effect."""
    trial = trial.chosen()
    case = heavy_up(trial, _across(1 / (1 - 0.75 * share)))
    before = share * trial.panel.spend * np.outer(trial.treated, trial.days(-21, 0))
    return case.changed([trial.start - dt.timedelta(days=21)], spend=case.panel.spend + before)


def _later(trial, share):
    """That share of the gain comes again in the next four weeks."""
    case = heavy_up(trial, _across(1 + share))
    later = share * case.truth * np.roll(trial.extra, 28 // trial.step, axis=1)
    return replace(
        case.changed(response=case.panel.response + later), truth=case.truth * (1 + share)
    )


def dip(trial, share):
    return _later(trial, -share)


def lasting_gain(trial, share):
    return _later(trial, share)


def merger(trial, among):
    """From the second week, one of the largest controls is reported under a treated geo."""
    case, [source] = heavy_up(trial, 0.8), trial.largest(~trial.treated, among)
    [target] = trial.largest(trial.treated, trial.treated.sum())
    moved = {}
    for name, values in case.panel.measures.items():
        moved[name], amount = values.copy(), values[source] * trial.days(7, 10_000)
        moved[name][target] += amount
        moved[name][source, trial.days(7, 10_000) > 0] = np.nan
    geos = case.panel.geos
    case = case.changed([repr(geos[source]), repr(geos[target])], **moved)
    return replace(case, settings={"exclude_geos": [geos[source]]})


def split(trial, share):
    """From the second week, that share of a large control is reported as a new geo."""
    case, [source] = heavy_up(trial, 0.8), trial.largest(~trial.treated, 3)
    moved = {}
    for name, values in case.panel.measures.items():
        amount = share * values[source] * trial.days(7, 10_000)
        moved[name] = np.vstack([values, np.where(amount == 0, np.nan, amount)])
        moved[name][source] -= amount
    geos = (*case.panel.geos, "~new")
    return case.changed([repr(geos[source]), "'~new'"], geos=geos, **moved)


def tracking_loss(trial, share):
    """Three of the six largest controls lose that share of their response in the test."""
    case, rows = heavy_up(trial, 0.8), trial.largest(~trial.treated, 6, 3)
    response = case.panel.response.copy()
    response[rows] *= 1 - share * trial.days(0, 28)
    return case.changed([repr(case.panel.geos[row]) for row in rows], response=response)


def zeros(trial, among):
    """One of the largest controls reports no response for the third week."""
    case, [row] = heavy_up(trial, 0.8), trial.largest(~trial.treated, among)
    response = case.panel.response.copy()
    response[row] *= 1 - trial.days(14, 21)
    return case.changed([repr(case.panel.geos[row])], response=response)


# Each kind, with its finding's code and a mild and a severe size.
KINDS = {
    budget_flows: ("control_spend_moved", 0.3, 1.0),
    unknown_geo: ("spend_without_geo", 0.1, 0.3),
    dropped_geo: ("spend_without_geo", 0.1, 0.3),
    feed_stops: ("spend_feed_stopped", 3, 10),
    other_channel: ("other_channel_moved", 0.2, 0.6),
    control_gets_some: ("control_spend_moved", 0.15, 0.5),
    earlier_campaign: ("earlier_campaign", 0.2, 0.6),
    dip: ("effect_reversed", 0.25, 0.75),
    lasting_gain: ("effect_persists", 0.3, 1.5),
    merger: ("geos_merged", 15, 3),
    split: ("geos_merged", 0.15, 0.5),
    tracking_loss: ("outage", 0.15, 0.4),
    zeros: ("outage", 15, 3),
}
