"""Small experiments, and a way to read a page as a person would."""

import datetime as dt
from dataclasses import replace
from functools import cache
from html.parser import HTMLParser

from supergeo_core.assignment.draw import randomize
from supergeo_core.assignment.result import Assignment
from supergeo_core.design.config import DesignConfig
from supergeo_core.design.find import find_design
from supergeo_core.evaluation import inject, synthetic_panel
from supergeo_core.experiment import AnalysisConfig, PlanConfig
from supergeo_core.planning import plan
from supergeo_core.readout.analysis import analyze
from supergeo_core.readout.figures import Interval

PRETEST_END, START, END = dt.date(2024, 7, 14), dt.date(2024, 7, 15), dt.date(2024, 8, 11)

AWKWARD = (
    "<script>alert(1)</script>",
    "<img src=x onerror=alert(1)>",
    "</text></svg><b>x",
    '=HYPERLINK("x","y")',
    "+1 area",
    "-2+3",
    "@SUM(A1)",
    "'=already",
    "a;=1+1",
    "$\\frac{1}{$",
    "$5 to $10",
    'O\'Brien, "Ltd"',
    "../../etc/passwd",
    "C:\\geos\\north",
    "{{ 7 * 7 }}",
    "a|b *c* [d](e)",
    "&amp; &lt;",
    "東京都",
    "القاهرة",
    "मुंबई",
    "São Paulo",
    "00501",
    "NA",
    "_north",
)


@cache
def history():
    """Every geo has an awkward name, so every test of a report also tests those."""
    return replace(synthetic_panel(len(AWKWARD), days=238), geos=tuple(sorted(AWKWARD)))


@cache
def design():
    config = DesignConfig(pretest_end=PRETEST_END, effort="quick", max_size=3, min_pairs=10)
    return find_design(history(), config)


@cache
def assignment(seed=1):
    return randomize(design(), seed)


@cache
def imported():
    """Pairs named by their users, with no design, seed or baseline."""
    drawn = assignment()
    labels = tuple(AWKWARD[pair - 1] for pair in drawn.pair)
    return Assignment(geos=drawn.geos, pair=labels, treated=drawn.treated)


@cache
def planned(**settings):
    """Planned as an imported table is, which takes no designing again."""
    return plan(history(), imported(), PlanConfig(test_start=START, **settings))


@cache
def panel_after(iroas=3.0, test_type="heavy_up"):
    return inject(history(), assignment(), start=START, end=END, iroas=iroas, test_type=test_type)


def read_out(panel=None, arms=None, planned_spend=None, **settings):
    config = AnalysisConfig(**{"test_start": START, "test_end": END, **settings})
    return analyze(
        panel or panel_after(), arms or assignment(), config, planned_spend=planned_spend
    )


@cache
def readout():
    return read_out(planned_spend=planned().spend_change)


def with_iroas(estimate, low, high, base=None, **changes):
    """A readout whose main result is as stated."""
    base = base or readout()
    interval = Interval(estimate=estimate, low=low, high=high)
    effect = base.estimates[base.estimator].model_copy(update={"per_spend": interval})
    update = {
        "iroas": estimate,
        "low": low,
        "high": high,
        "p_value": 0.5 if low <= 0 <= high else 0.01,
        "estimates": base.estimates | {base.estimator: effect},
    }
    return base.model_copy(update=update | changes)


class Parsed(HTMLParser):
    """A page's tags and attributes, and its text by the tag that holds it."""

    def __init__(self, page):
        super().__init__()
        self.tags, self.attributes, self.pieces = [], [], []
        self.feed(page)

    def handle_starttag(self, tag, attrs):
        self.tags.append(tag)
        self.attributes += attrs

    def handle_data(self, data):
        if data.strip() and self.tags[-1] != "style":
            self.pieces.append((self.tags[-1], data.strip()))

    def within(self, tag):
        return [text for holder, text in self.pieces if holder == tag]

    @property
    def text(self):
        return " ".join(text for _, text in self.pieces)
