"""A short soak. `python -m benchmarks.soak` runs longer ones, and under the real daemon."""

import pytest

from tests.plugin.soak import NAME, clean_run, differences, soak

pytestmark = pytest.mark.slow


def test_a_mistreated_project_ends_as_a_clean_run_does(tmp_path):
    soaked, _ = soak(tmp_path / "soaked", seed=0, steps=6)
    clean = clean_run(soaked, tmp_path / "clean")
    assert len(clean.sql("FROM latest_readouts WHERE NOT stale")) == 1
    assert len(clean.sql("FROM amendments")) >= 1
    assert differences(soaked, clean) == []

    plan = f"outputs/experiments/{NAME}/spend_plan.csv"
    (soaked.path / plan).write_text("another plan")
    assert differences(soaked, clean) == [plan]
