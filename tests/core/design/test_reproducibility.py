import os
import subprocess
import sys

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
