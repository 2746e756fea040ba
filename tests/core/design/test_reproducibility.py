import os
import subprocess
import sys

import pytest

import supergeo_core as sg
from supergeo_core import parallel
from supergeo_core.solver.search import pricing

pytestmark = pytest.mark.slow

SCRIPT = """
import supergeo_core as sg
design = sg.find_design(sg.synthetic_panel(120, 740), sg.DesignConfig(effort="quick"))
print(sg.randomize(design, 1).model_dump_json(exclude={"design": {"strategies"}}))
"""


def assignment_with(threads):
    names = ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "PYTHONHASHSEED")
    env = os.environ | dict.fromkeys(names, str(threads))
    command = [sys.executable, "-c", SCRIPT]
    return subprocess.run(command, env=env, check=True, capture_output=True).stdout


def test_thread_count_and_hash_seed_do_not_change_who_is_treated():
    same = assignment_with(1) == assignment_with(2)
    assert same


@pytest.mark.parametrize(
    "settings",
    [
        {"effort": "standard"},
        {"effort": "quick", "objective": "total"},
        {"effort": "quick", "treated_share": 0.2, "max_size": "auto"},
    ],
)
def test_any_number_of_cores_gives_the_same_design_and_plan(settings, monkeypatch):
    panel = sg.synthetic_panel(20, 200)
    # Threads also share the scans of a problem this small.
    monkeypatch.setattr(pricing, "_SHARED_WORK", 0)

    def results_on(cores):
        monkeypatch.setattr(parallel, "usable_cores", lambda: cores)
        design = sg.find_design(panel, sg.DesignConfig(**settings))
        plan = sg.plan(panel, sg.randomize(design, 1), sg.PlanConfig(target_iroas=2))
        untimed = design.model_dump_json(exclude={"strategies": {"__all__": {"seconds"}}})
        return untimed, plan.model_dump_json()

    same = results_on(1) == results_on(5)
    assert same
