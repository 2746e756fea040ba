"""Supergeo's own tables read back as they were drawn, or are refused."""

import datetime as dt

import numpy as np
import pandas as pd
import pytest

import supergeo_core as sg
from supergeo_core.report.handoff.exports import to_csv
from tests.core.readout.cases import codes, message
from tests.core.readout.trials import CONFIG, END, FIRST, START, arms, panel, run, weekly

DAY = dt.timedelta(days=1)
ALWAYS, NEVER = {"always_treat": ["market_03"]}, {"never_treat": ["market_07", "market_11"]}
RULES = pytest.mark.parametrize("rules", [ALWAYS | NEVER, ALWAYS, NEVER])


def csv(assignment):
    return to_csv(assignment.to_frame())


def unmarked(assignment):
    """The table as earlier releases wrote it."""
    return assignment.to_frame().filter(["geo", "pair", "arm"])


def fixed(assignment):
    return {(each.geo, each.arm, each.reason) for each in assignment.fixed}


@pytest.mark.slow
@RULES
@pytest.mark.parametrize(("geos", "is_weekly"), [(40, False), (24, True)])
def test_fixed_geos_stay_outside_the_pairs(rules, geos, is_weekly, write):
    drawn = arms(geos=geos, **rules)
    back = sg.read_assignment(write(csv(drawn)))
    assert (back.pairs, fixed(back)) == (drawn.design.pairs, fixed(drawn))
    assert back.gives(drawn)
    assert csv(back) == csv(drawn)
    assert sg.Assignment.from_json(back.to_json()) == back
    assert not codes(back, "warning")

    tested = run(back, base=panel(geos))
    tested = weekly(tested) if is_weekly else tested
    config = CONFIG.replace(estimator="empirical")
    table, saved = (sg.analyze(tested, each, config) for each in (back, drawn))
    assert table.iroas == pytest.approx(saved.iroas)
    assert (table.forced is not None) == ("always_treat" in rules)
    if table.forced:
        assert table.forced.geos == ("market_03",)
        assert table.forced.effect.lift.estimate == pytest.approx(saved.forced.effect.lift.estimate)


@pytest.mark.slow
@pytest.mark.parametrize("share", [0.5, 0.1])
def test_a_table_with_fixed_geos_is_planned_and_reported(share, tmp_path):
    drawn = arms(treated_share=share, **ALWAYS, **NEVER)
    back = sg.read_assignment(drawn.to_frame())
    assert fixed(back) == fixed(drawn)
    assert ("oversize" in back.not_randomized.values()) == (share == 0.1)
    plan = sg.plan(panel(), back, sg.PlanConfig(test_start=START, budget=1e5))
    assert set(plan.spend_change) == set(np.array(drawn.geos)[list(drawn.treated)])
    sg.write_design(tmp_path, None, back, plan)
    readout = sg.analyze(run(back), sg.read_experiment(tmp_path))
    assert readout.forced.geos == ("market_03",)
    read = {geo for each in readout.by_pair for geo in (*each.treatment, *each.control)}
    assert read == set(drawn.design.geos)


@RULES
def test_an_unmarked_file_is_settled_by_the_json_beside_it(rules, write):
    drawn = arms(**rules)
    write(drawn.to_json(), "assignment.json")
    back = sg.read_assignment(write(to_csv(unmarked(drawn)), "assignment.csv"))
    assert (back.pairs, fixed(back)) == (drawn.pairs, fixed(drawn))
    assert not codes(back, "warning")


@RULES
def test_an_unmarked_file_alone_is_warned_of(rules, write):
    drawn = arms(**rules)
    write(arms(seed=1, **rules).to_json(), "assignment.json")
    back = sg.read_assignment(write(to_csv(unmarked(drawn)), "renamed.csv"))
    assert "pair_zero" in codes(back, "warning")
    assert fixed(back) == (fixed(drawn) if len(rules) == 1 else set())


def test_pairs_that_are_numbered_from_zero_are_all_read(write):
    table = unmarked(arms()).assign(pair=lambda frame: frame.pair - 1)
    by_geo = sg.read_assignment(table.sort_values("geo"))
    assert not codes(by_geo, "warning")
    assert "not_randomized" in message(sg.read_assignment(table), "pair_zero")
    again = sg.read_assignment(write(csv(by_geo), "assignment.csv"))
    assert "pair_zero" not in codes(again)
    write(by_geo.to_json(), "assignment.json")
    earlier = sg.read_assignment(write(to_csv(table), "assignment.csv"))
    assert "pair_zero" not in codes(earlier)
    assert {each.pairs for each in (by_geo, sg.read_assignment(table), again, earlier)} == {
        arms().pairs
    }
    broken = table[(table.pair > 0) | (table.arm == "control")]
    with pytest.raises(sg.SupergeoError, match=r"no treatment geo.*1 pair"):
        sg.read_assignment(broken.sort_values("geo"))


@pytest.mark.parametrize(
    ("rows", "error"),
    [
        ("c,,control,yes", "Write one of"),
        ("c,,control,always_treat", "always_treat.*arm is control"),
        ("c,,control,", "Give .* its pair"),
        ("c,0,control,never_treat\nc,0,control,", "different values"),
    ],
)
def test_wrong_marks_are_refused(rows, error, write):
    start = "geo,pair,arm,not_randomized\na,x,treatment,\nb,x,control,\n"
    assert sg.read_assignment(write(f"{start}c,,control,never_treat\n")).pairs == 1
    with pytest.raises(sg.SupergeoError, match=error):
        sg.read_assignment(write(f"{start}{rows}\n"))


def cells(*names, pairs=False):
    named = (*names, "control") * 3
    return sg.Assignment(
        geos=tuple(f"g{index:02d}" for index in range(len(named))),
        pair=(1, 1, 2, 2, 3, 3) if pairs else (),
        treated=tuple(each != "control" for each in named),
        named_arms=named,
    )


def arm_of(assignment):
    return dict(zip(assignment.geos, assignment.treated, strict=True))


@pytest.mark.parametrize("name", ["C", "T", "ctl", "excluded", "-1", "1", "tv", "Control group"])
@pytest.mark.parametrize("pairs", [False, True])
def test_a_single_cell_reads_back_whatever_its_name(name, pairs, write):
    drawn = cells(name, pairs=pairs)
    assert arm_of(sg.read_assignment(write(csv(drawn)))) == arm_of(drawn)
    assert arm_of(sg.read_assignment(unmarked(drawn), treatment_code=name)) == arm_of(drawn)


@pytest.mark.parametrize(
    "names",
    [("T", "C"), ("A", "B", "C"), ("test", "treatment"), ("T", "excluded"), ("tv", "search")],
)
def test_several_cells_are_refused_until_one_is_chosen(names, write):
    drawn = cells(*names)
    files = [write(csv(drawn))]
    if "C" in names or "test" in names:
        files.append(write(to_csv(unmarked(drawn)), "earlier.csv"))
    for file in files:
        with pytest.raises(sg.SupergeoError, match=r"assignment\.json.*treatment_code"):
            sg.read_assignment(file)
        for name in names:
            rows = zip(drawn.geos, drawn.arms, strict=True)
            wanted = {geo: arm == name for geo, arm in rows if arm in (name, "control")}
            assert arm_of(sg.read_assignment(file, treatment_code=name)) == wanted
        with pytest.raises(sg.SupergeoError, match="Correct treatment_code"):
            sg.read_assignment(file, treatment_code="radio")


def test_two_words_for_an_arm_in_another_table_are_warned_of():
    table = unmarked(cells("T", "C")).sort_values("geo")
    assert "'C', 'control'" in message(sg.read_assignment(table), "arms_pooled").replace(
        " and", ","
    )


def late_pairs():
    table = arms().to_frame()
    return table.assign(start_date=np.where(table.pair % 2, START, START + 14 * DAY))


@pytest.mark.parametrize("step", [1, 7])
def test_pairs_keep_their_starts_from_plan_to_readout(step, write):
    table, base = late_pairs(), panel(kind="clean")
    base = base if step == 1 else weekly(base)
    starts = table[table.arm == "treatment"].set_index("geo").start_date.to_dict()
    paired = sg.read_assignment(table)
    assert paired.starts == starts
    assert sg.read_assignment(write(csv(paired))).gives(paired)

    experiment = sg.plan(base, paired, sg.PlanConfig(budget=1e6)).experiment(paired)
    assert not experiment.misplanned_geos()
    for tested in (sg.inject(base, experiment, iroas=2), run(paired, base=base, budget=1e6)):
        change = tested.spend - base.spend
        firsts = {geo: row.argmax() for geo, row in zip(base.geos, change > 0, strict=True)}
        assert {geo: START + (step * int(firsts[geo]) - FIRST) * DAY for geo in starts} == starts
        assert change.sum() == pytest.approx(1e6)
        readout = sg.analyze(
            tested, experiment, sg.AnalysisConfig(**CONFIG.given, baseline="fresh")
        )
        assert readout.iroas == pytest.approx(2, abs=0.25)


def test_a_crossover_with_starts_is_refused():
    paired, swap = sg.read_assignment(late_pairs()), START + 14 * DAY
    for attempt in (
        lambda: sg.analyze(panel(), paired, CONFIG.replace(swap_date=swap)),
        lambda: sg.plan(panel(), paired, sg.PlanConfig(crossover=True)),
        lambda: sg.inject(panel(), paired, start=START, end=END, swap_date=swap, iroas=1),
    ):
        with pytest.raises(sg.SupergeoError, match="another start_date"):
            attempt()
    together = sg.read_assignment(late_pairs().assign(start_date=pd.Timestamp(START)))
    sg.analyze(panel(), together, CONFIG.replace(swap_date=swap))


def test_the_shared_case(shared, tmp_path):
    folder = shared / "readouts" / "forced_in_table"
    sg.write_design(tmp_path, None, sg.read_assignment(folder / "assignment.json"))
    (tmp_path / "assignment.json").unlink()
    back = sg.read_assignment(tmp_path / "assignment.csv")
    assert (back.pairs, back.not_randomized) == (6, {"g00": "always_treat", "g23": "never_treat"})
    config = sg.AnalysisConfig(test_start="2025-04-28", test_end="2025-05-25")
    readout = sg.analyze(sg.read_panel(folder / "daily.csv"), back, config)
    assert readout.low < 2 < readout.high
    assert readout.forced.geos == ("g00",)
