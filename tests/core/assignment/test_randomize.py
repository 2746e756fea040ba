import itertools

import numpy as np
import pytest

import supergeo_core as sg
from supergeo_core.assignment.balance import all_signs, draw_signs
from tests.core.design.panels import codes


def design_of(pairs, **settings):
    config = sg.DesignConfig(max_size=2, effort="quick", **settings)
    design = sg.find_design(sg.synthetic_panel(2 * pairs, 120), config)
    # The choosiest rule, whether or not it would pay for this design.
    return design.model_copy(update={"balance_share": 0.02})


@pytest.fixture(scope="module")
def design():
    return design_of(10)


def test_arms_follow_the_sides_of_each_pair(design):
    merged = sg.randomize(design, seed=1).to_frame().merge(design.to_frame(), on=["geo", "pair"])
    assert len(merged) == 20
    assert (merged.groupby(["pair", "side"]).arm.nunique() == 1).all()
    assert (merged.groupby("pair").arm.nunique() == 2).all()


def test_a_drawn_seed_is_recorded_and_repeats_the_assignment(design):
    first, second = sg.randomize(design), sg.randomize(design)
    assert first.seed != second.seed
    assert sg.randomize(design, seed=first.seed) == first


@pytest.mark.parametrize("rerandomize", [True, False])
def test_each_geo_is_treated_half_the_time(rerandomize):
    design = design_of(10, rerandomize=rerandomize)
    treated = np.mean([sg.randomize(design, seed).treated for seed in range(1000)], axis=0)
    assert np.abs(treated - 0.5).max() < 3.5 * np.sqrt(0.25 / 1000)


def test_the_allowed_set_is_the_best_balanced_by_brute_force(design):
    imbalance = np.array(design.imbalance)
    everything = np.array(list(itertools.product([1, -1], repeat=10)))
    best = everything[np.argsort(np.square(everything @ imbalance).sum(axis=1))[:256]]

    assignment = sg.randomize(design, seed=3)
    frame = assignment.to_frame().merge(design.to_frame(), on=["geo", "pair"])
    coins = frame[frame.arm == "treatment"].groupby("pair").side.first().to_numpy()
    allowed = all_signs(10, assignment.balance) * coins
    assert set(map(tuple, allowed)) == set(map(tuple, best))

    drawn = draw_signs(10, 5000, np.random.default_rng(0), assignment.balance) * coins
    assert set(map(tuple, drawn)) == set(map(tuple, best))


def test_the_rule_loosens_as_pairs_get_few():
    few = sg.randomize(design_of(8), seed=0)
    assert few.balance is None
    assert "rerandomization" in codes(few)
    shares = [sg.randomize(design_of(pairs), seed=0).balance.share for pairs in (9, 12, 20)]
    assert shares == [1 / 2, 1 / 16, 0.02]


def test_the_papers_objective_gets_plain_coins():
    assert sg.randomize(design_of(12, objective="total"), seed=0).balance is None


def test_a_saved_assignment_keeps_its_rule_baseline_and_design(design):
    assignment = sg.randomize(design, seed=np.int64(5))
    assert sg.Assignment.from_json(assignment.to_json()) == assignment
    assert assignment.baseline == design.baseline


@pytest.mark.parametrize("seed", [-1, 1.5, "7", True])
def test_a_bad_seed_is_refused(design, seed):
    with pytest.raises(sg.SupergeoError, match="whole number"):
        sg.randomize(design, seed)
