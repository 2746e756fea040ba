from dataclasses import replace
from math import inf

import pytest

from supergeo_core.errors import DataError
from supergeo_core.report.text.answers import readout_answer
from supergeo_core.report.text.instructions import design_answer
from tests.core.report import cases, variants


@pytest.mark.parametrize(
    ("iroas", "label", "words"),
    [
        ((2.381, 1.9, 2.8), "Above break-even", "paid back: it returned about 2.38 for every 1"),
        ((2.4, 1.5, inf), "Above break-even", "1.50 or more"),
        ((2.4, 1.0004, 3.0), "Above break-even", "1.0004 to 3.00"),
        ((0.5, 0.2, 0.8), "Below break-even", "did not pay back"),
        ((0.3, -0.2, 0.8), "Below break-even", "may have had no effect"),
        ((-1.0, -1.5, -0.5), "Below break-even", "More spend went with less response"),
        ((1.2, 0.4, 2.0), "Inconclusive", "had an effect, but the test cannot say"),
        ((1.2, 1.0, 2.0), "Inconclusive", "includes the break-even of 1"),
        ((1.2, -0.4, 2.8), "Inconclusive", "both no effect and the break-even"),
        ((9.0, -inf, inf), "Inconclusive", "unbounded, so the estimate of 9.00 should not be used"),
    ],
)
def test_the_answer_follows_the_interval(iroas, label, words):
    answer = readout_answer(cases.with_iroas(*iroas))
    assert answer.label == label
    assert words in str(answer)


def test_break_even_is_the_users():
    answer = readout_answer(cases.with_iroas(2.0, 1.8, 2.2, cases.read_out(break_even=2.5)))
    assert answer.label == "Below break-even"
    assert "break-even of 2.5" in answer.detail


def test_a_go_dark_test_speaks_of_the_spend_that_was_cut():
    readout = cases.read_out(cases.panel_after(6.0, "go_dark"), test_type="go_dark")
    assert readout_answer(readout).headline.startswith("The spend that was cut was paying back")


@pytest.mark.parametrize(
    ("iroas", "start"), [(6.0, "Response rose by"), (-6.0, "Response fell by")]
)
def test_without_spend_the_answer_is_the_lift(iroas, start):
    answer = readout_answer(cases.read_out(replace(cases.panel_after(iroas), spend=None)))
    assert answer.headline.startswith(start)
    assert "no iROAS" in answer.detail


def test_no_lift_found_is_inconclusive():
    readout = cases.read_out(replace(cases.history(), spend=None), confidence=0.99)
    assert readout_answer(readout).label == "Inconclusive"


def test_an_interim_result_is_never_shown_as_good():
    running = cases.panel_after(6.0).until(cases.END.replace(day=4))
    answer = readout_answer(cases.read_out(running, interim=True))
    assert (answer.label, answer.tone) == ("Interim: above break-even", "open")
    assert "runs to 4 Aug 2024" in answer.detail
    assert "so far" in answer.headline


def test_swapped_arms_override_the_verdict():
    answer = readout_answer(cases.read_out(test_type="go_dark"))
    assert (answer.label, answer.tone) == ("Check the test's set-up", "open")


@pytest.mark.parametrize(
    ("test_type", "start"),
    [
        ("heavy_up", "Spend an extra 51,200 across"),
        ("go_dark", "Cut spend by 51,200 across"),
        ("holdback", "Spend 51,200 on the new campaign across"),
    ],
)
def test_a_design_opens_with_what_to_do(test_type, start):
    plan = cases.planned(test_type=test_type, budget=51_234)
    answer = design_answer(cases.design(), cases.assignment(), plan)
    treated = sum(cases.assignment().treated)
    assert answer.headline == f"{start} the {treated} treatment geos from 15 Jul to 11 Aug 2024."


def test_precision_is_not_promised_without_evidence():
    assert "not known until it has a plan" in design_answer(cases.design()).detail
    short = cases.planned().model_copy(update={"by_length": ()})
    assert "too short" in design_answer(None, cases.imported(), short).detail


def test_a_plan_that_misses_its_target_says_so():
    answer = design_answer(None, cases.imported(), cases.planned(budget=100, target_iroas=1.5))
    assert answer.headline == "As planned, the test is too weak for its target iROAS of 1.5."
    assert "If that is enough, spend an extra 100" in answer.detail


def test_too_few_pairs_is_the_answer_even_without_a_plan():
    assert "needs more pairs" in design_answer(None, variants.one_pair()).headline


def test_parts_of_different_experiments_are_refused():
    with pytest.raises(DataError, match=r"plan .*another assignment"):
        design_answer(cases.design(), cases.assignment(2), cases.planned())
    shifted = cases.imported().model_copy(update={"geos": cases.imported().geos[::-1]})
    with pytest.raises(DataError, match="another design"):
        design_answer(cases.design(), shifted)
    with pytest.raises(DataError, match="nothing to report"):
        design_answer(None)
