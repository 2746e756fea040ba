"""How results display themselves in a notebook."""

import pytest

import supergeo_core as sg
from tests.core.report.cases import Parsed

pytestmark = pytest.mark.slow

MARKUP = "<script>alert(1)</script> $x$"


@pytest.fixture(scope="module")
def results():
    panel = sg.synthetic_panel(geos=16)
    design = sg.find_design(panel, sg.DesignConfig(pretest_end="2024-12-29", effort="quick"))
    arms = sg.randomize(design, seed=1)
    plan = sg.plan(panel, arms, sg.PlanConfig(budget=1_234_000))
    tested = sg.inject(panel, plan.experiment(arms), iroas=3)
    pacing = sg.monitor(tested.until("2025-01-08"), plan.experiment(arms))
    readout = sg.analyze(tested, plan.experiment(arms))
    return {"design": design, "arms": arms, "plan": plan, "pacing": pacing, "readout": readout}


@pytest.mark.parametrize("name", ["design", "arms", "plan", "pacing", "readout"])
def test_a_result_shows_a_chart_and_its_warnings_as_text(results, name):
    warning = sg.Finding(code="outage", level="warning", message=MARKUP)
    html = results[name].model_copy(update={"findings": (warning,)})._repr_html_()
    assert html.count('src="data:image/png;base64,') == 1
    assert "<script" not in html
    assert "<style" not in html
    assert MARKUP in Parsed(html).text


def test_the_key_figures_are_the_results_own(results):
    shown = {name: Parsed(results[name]._repr_html_()).text for name in ("plan", "readout")}
    assert "1.23M" in shown["plan"]
    assert f"{results['readout'].iroas:.2f}" in shown["readout"]
