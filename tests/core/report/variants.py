"""Every kind of result that a report must be able to tell, with words that it must then hold."""

import datetime as dt
from dataclasses import replace

import numpy as np

from supergeo_core.assignment.result import Assignment
from supergeo_core.design.result import SideHistory
from supergeo_core.evaluation.backtesting import Backtest
from supergeo_core.experiment import PlanConfig
from supergeo_core.panel.panel import Panel
from supergeo_core.planning import AACheck, plan
from supergeo_core.solver.model.solution import StrategyResult
from tests.core.report import cases
from tests.core.report.cases import START, panel_after, read_out


def _weekly():
    daily = panel_after()
    weeks = [v.reshape(len(daily.geos), -1, 7).sum(axis=2) for v in (daily.response, daily.spend)]
    return Panel(daily.geos, daily.dates[::7], *weeks, period_days=7)


def one_pair():
    return Assignment(geos=cases.history().geos[:2], pair=(1, 1), treated=(True, False))


def _with_outlier():
    panel = panel_after()
    response = panel.response.copy()
    response[5, -30:] *= 3
    return replace(panel, response=response)


def _only_the_test():
    panel = panel_after()
    during = panel.dates >= np.datetime64(START)
    return Panel(panel.geos, panel.dates[during], panel.response[:, during], panel.spend[:, during])


def backtests(number):
    starts = [START + dt.timedelta(weeks=week) for week in range(number)]
    return [
        Backtest(
            start=start,
            end=start + dt.timedelta(days=27),
            error=0.01 + 0.001 * (week % 3),
            empirical_error=0.02,
            pairs_error=0.04 - 0.002 * (week % 4),
        )
        for week, start in enumerate(starts)
    ]


def _bare_design():
    failed = StrategyResult(
        name="partition", status="failed", loss=None, candidates=0, seconds=1, detail="<no memory>"
    )
    no_weeks = SideHistory(weeks=(), plus=(), minus=())
    return cases.design().model_copy(update={"history": no_weeks, "strategies": (failed,)})


def _failed_check():
    check = AACheck(trials=800, false_positive_rate=0.3, coverage=0.7, passed=False)
    return cases.planned(budget=5000, target_iroas=2).model_copy(update={"aa_check": check})


READOUTS = {
    "go_dark": (lambda: read_out(panel_after(3.0, "go_dark"), cooldown_days=7), "Cooldown"),
    "holdback": (lambda: read_out(panel_after(3.0, "holdback"), interval="t"), "t interval"),
    "no_spend": (lambda: read_out(replace(panel_after(), spend=None)), "Lift against no effect"),
    "no_lift": (
        lambda: read_out(replace(panel_after(), response=-panel_after().response, spend=None)),
        "Incremental response against no effect",
    ),
    "all_zero": (
        lambda: read_out(
            replace(
                panel_after(), response=0 * panel_after().response, spend=0 * panel_after().spend
            )
        ),
        "The arms spent the same",
    ),
    "interim_first_day": (lambda: read_out(panel_after().until(START), interim=True), "Interim"),
    "trimmed": (lambda: read_out(_with_outlier(), estimator="trimmed"), "(trimmed)"),
    "imported": (lambda: read_out(_only_the_test(), cases.imported()), "made elsewhere"),
    "one_pair": (lambda: read_out(arms=one_pair()), "unbounded"),
    "weekly": (lambda: read_out(_weekly(), exclude_dates=["2024-07-22"]), "Weekly response"),
    "kpis": (
        lambda: read_out(replace(panel_after(), kpis={"<b>$x$": panel_after().response / 50})),
        "<b>$x$",
    ),
}

DESIGNS = {
    "unassigned": (lambda: (cases.design(), None, None, backtests(9)), "Error of each backtest"),
    "bare": (lambda: (_bare_design(),), "Failed: <no memory>"),
    "imported": (lambda: (None, cases.imported()), "assigned outside Supergeo"),
    "go_dark": (
        lambda: (None, cases.imported(), cases.planned(test_type="go_dark", target_iroas=0.2)),
        "more than is spent",
    ),
    "no_budget": (
        lambda: (None, cases.imported(), cases.planned(test_type="holdback")),
        "would tell a change in response",
    ),
    "short_history": (
        lambda: (None, cases.imported(), cases.planned(test_days=200)),
        "too short to say",
    ),
    "undetectable": (
        lambda: (None, one_pair(), plan(cases.history(), one_pair(), PlanConfig())),
        "cannot detect an effect of any size",
    ),
    "failed_check": (
        lambda: (None, cases.imported(), _failed_check()),
        "more often than they should",
    ),
}
