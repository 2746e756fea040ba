"""Seeded mistreatment of a project, and its comparison with a clean run. The benchmark uses it."""

import datetime as dt
import json
import re
import shutil
import time

import dagster as dg
import numpy as np

from supergeo_core.evaluation import inject, synthetic_panel
from supergeo_core.experiment import read_experiment
from supergeo_dagster.assets import command_tags
from supergeo_dagster.workflow import make_plan
from supergeo_dagster.workflow.experiments import load_experiment, stored_plan
from tests.plugin import workers
from tests.plugin.projects import IROAS, REPLAY, START, TEST_END, TEST_START, Folder, rows
from tests.plugin.ticking import SENSORS, ticking, typo

PANEL = synthetic_panel(geos=12, days=56, start=START)
NAME = "spring"
EXPERIMENT = REPLAY | {"seed": 1, "budget": 10_000}
# Times, fingerprints of times and counts of attempts differ between any two runs.
_TABLES = {
    "geo_daily": "*",
    "loaded_days": "date, measure, geos, total, digest",
    "held_files": "*",
    "cancellations": "*",
    "designs": "* EXCLUDE (made_at, design)",
    "design_geos": "*",
    "pretest_window": "*",
    "candidate_pools": "* EXCLUDE (seconds)",
    "solved_designs": "* EXCLUDE (seconds)",
    "design_backtests": "* EXCLUDE (made_at, inputs_key)",
    "experiments": "* EXCLUDE (frozen_at, assignment)",
    "assignments": "*",
    "amendments": "* EXCLUDE (made_on, earlier_plan)",
    "plans": "* EXCLUDE (made_at, plan)",
    "planned_spend": "*",
    "latest_readouts": "* EXCLUDE (made_at, number, readout)",
}


def make_project(path, **schedule):
    folder = Folder.make(
        path,
        data={"end": TEST_END},
        design={"min_pairs": 5, "strategies": ["local_search"]},
        experiments={NAME: EXPERIMENT},
        schedule={"retry_seconds": 0} | schedule,
        execution={"workers": 1},
    )
    folder.drop("0_history.csv", rows(last="2024-02-11", panel=PANEL))
    return folder


def weeks_of_test(folder):
    assignment = load_experiment(folder.project, NAME).assignment
    panel = inject(PANEL, assignment, start=TEST_START, end=TEST_END, iroas=IROAS, budget=10_000)
    return {
        f"week_{number}.csv": rows(first, first + dt.timedelta(days=6), panel)
        for number, first in enumerate((TEST_START, TEST_START + dt.timedelta(days=7)))
    }


def planned_budget(folder):
    project = folder.project
    return stored_plan(project, load_experiment(project, NAME)).config.budget


def spend_of_first_week(folder):
    last = TEST_START + dt.timedelta(days=6)
    return folder.sql("FROM planned_spend WHERE date <= ? ORDER BY ALL", last).to_csv()


class Mischief:
    """What people do to a project whose test has begun. `undo` leaves it as it should be.

    A new budget is an amendment until the last week is loaded, and is refused after that.
    """

    def __init__(self, folder, seed):
        self.folder, self.rng = folder, np.random.default_rng(seed)
        self.weeks = dict([*weeks_of_test(folder).items()][:1])
        folder.load(*next(iter(self.weeks.items())))
        # Most runs of a soak fail, so one amendment is made before them.
        self._set(budget=15_000)
        make_plan(folder.project, load_experiment(folder.project, NAME))

    def acts(self, count):
        """Each kind in turn, in a seeded order, so that even a short soak has them all."""
        kinds = [self.drop, self.restate, self.damage, self.budget, self.analysis, self.cancel]
        rounds = [self.rng.permutation(len(kinds)) for _ in range(count // len(kinds) + 1)]
        return [kinds[index] for index in np.concatenate(rounds)[:count]]

    def drop(self):
        self.weeks = weeks_of_test(self.folder)
        for name, frame in self.weeks.items():
            self.folder.drop(name, frame)

    def restate(self):
        name = self.rng.choice([*self.weeks])
        frame = self.weeks[name]
        self.folder.drop(name, frame.assign(response=frame["response"] * self.rng.uniform(1, 1.2)))

    def damage(self):
        name = self.rng.choice([*self.weeks])
        text = self.weeks[name].to_csv(index=False)
        broken = ["", text + "2024-02-12,market_01,twelve,1\n", text[: text.rindex(",") + 2]]
        (self.folder.path / "data" / name).write_text(broken[self.rng.integers(3)])

    def budget(self):
        self._set(budget=int(self.rng.choice([20_000, 30_000])))

    def analysis(self):
        self._set(**[{"cooldown_days": 7}, {"break_even": 2}][self.rng.integers(2)])

    def cancel(self):
        self._set(cancelled=True)

    def undo(self):
        self.drop()
        self.withdraw()

    def withdraw(self):
        """Takes back every edit, apart from a budget that has become an amendment."""
        self._set()

    def _set(self, **changes):
        standing = EXPERIMENT | {"budget": planned_budget(self.folder)}
        self.folder.configure(experiments={NAME: standing | changes})


def soak(path, seed, steps, log=lambda line: None):
    """Under tick evaluation, with runs that are really killed. Also returns how many were."""
    folder, kills = make_project(path), 0
    with ticking(folder) as ticker:
        ticker.settle()
        frozen = fixed_parts(folder)
        mischief = Mischief(folder, seed)
        for step, act in enumerate(mischief.acts(steps)):
            act()
            for sensor in SENSORS:
                for request in ticker.tick(sensor).run_requests:
                    fate = mischief.rng.choice(["finishes", "killed", "typo"])
                    log(f"{step} {act.__name__}: {request.job_name} {fate}")
                    if fate == "killed":
                        kills += kill_during(ticker, request, mischief.rng.uniform(0, 1))
                    elif fate == "typo":
                        with typo(folder):
                            assert not ticker.execute(request).success
                            assert "desing" in ticker.tick(sensor).skip_message
                    else:
                        ticker.execute(request)
            assert fixed_parts(folder) == frozen
        mischief.undo()
        ticker.settle()
        assert [ticker.tick(s).skip_message for s in SENSORS] == ["Everything is up to date."] * 3
        assert all(run.is_finished for run in ticker.instance.get_runs())
    assert fixed_parts(folder) == frozen
    return folder, kills


def kill_during(ticker, request, seconds):
    """Starts the run in another process, and kills that. Returns whether it was cut short."""
    started = dg.RunsFilter(statuses=[dg.DagsterRunStatus.STARTED])
    before = ticker.instance.get_runs_count(started)
    process = workers.CONTEXT.Process(target=_execute, args=(ticker.folder, request))
    process.start()
    while process.is_alive() and ticker.instance.get_runs_count(started) == before:
        time.sleep(0.02)
    process.join(seconds)
    process.kill()
    process.join()
    return process.exitcode < 0


def _execute(folder, request):
    with ticking(folder) as ticker:
        ticker.execute(request, command_tags())


def fixed_parts(folder):
    """The assignment, and the spend plan of the days that had data before any edit."""
    handed_off = folder.path / "outputs" / "experiments" / NAME / "assignment.json"
    tables = [folder.sql(f"FROM {name} ORDER BY ALL") for name in ("experiments", "assignments")]
    return [
        handed_off.read_bytes(),
        *(table.to_csv() for table in tables),
        spend_of_first_week(folder),
    ]


def clean_run(soaked, path):
    """The same amendments after the first week, and then the same files and settings at once."""
    clean = make_project(path, settle_seconds=0)
    budgets = [
        float(change.after.replace(",", ""))
        for each in read_experiment(soaked.path / "outputs" / "experiments" / NAME).amendments
        for change in each.changes
    ]
    with ticking(clean) as ticker:
        ticker.settle()
        clean.load(*next(iter(weeks_of_test(clean).items())))
        for budget in budgets:
            clean.configure(experiments={NAME: EXPERIMENT | {"budget": budget}})
            ticker.settle(["experiments"])
        shutil.copytree(soaked.path / "data", path / "data", dirs_exist_ok=True)
        shutil.copy(soaked.path / "supergeo.yaml", path)
        clean.configure(schedule={"settle_seconds": 0})
        ticker.settle()
    return clean


def differences(soaked, clean):
    """The tables and files that differ. Earlier readouts and other weeks' designs are history."""
    weeks = [str(week.date()) for week in clean.sql("FROM designs")["week"]]
    first, second = (_contents(folder, weeks) for folder in (soaked, clean))
    return sorted(name for name in first | second if first.get(name) != second.get(name))


def _contents(folder, weeks):
    found = {}
    for table, columns in _TABLES.items():
        frame = folder.sql(f"SELECT {columns} FROM {table} ORDER BY ALL")
        found[table] = (frame[frame["week"].isin(weeks)] if "week" in frame else frame).to_csv()
    for path in (folder.path / "outputs").rglob("*"):
        parts = path.relative_to(folder.path).parts
        is_history = "readouts" in parts or (parts[1] == "designs" and set(parts).isdisjoint(weeks))
        if path.is_file() and not is_history:
            found["/".join(parts)] = _comparable(path)
    calibrating = (folder.path / "outputs").glob("experiments/*/readouts/*/calibration.csv")
    found["calibration rows among the copies"] = [path.read_text() for path in calibrating]
    return found


def _comparable(path):
    """Without the solver's timings, and the index's links to earlier readouts."""
    text = path.read_text(encoding="utf-8")
    if path.name == "index.html":
        text = re.sub(r'<a href="[^"]*/readouts/[^<]*</a>|All \d+ files', "", text)
    return json.loads(text, object_hook=_without_timings) if path.suffix == ".json" else text


def _without_timings(fields):
    return {name: value for name, value in fields.items() if name not in ("seconds", "checksum")}
