"""Writes each stage's report and hand-off files into a folder."""

import contextlib
import os
import re
import secrets
from collections.abc import Mapping, Sequence
from pathlib import Path

import pandas as pd

from supergeo_core.assignment import Assignment
from supergeo_core.design import Design
from supergeo_core.errors import ConfigError, DataError, SupergeoError
from supergeo_core.evaluation import Backtest
from supergeo_core.planning import Plan
from supergeo_core.programme import Pacing
from supergeo_core.readout import Readout
from supergeo_core.report.handoff import calibration
from supergeo_core.report.handoff.ads_editor import ADS_FOLDER, Campaign, ads_editor_files
from supergeo_core.report.handoff.exports import (
    geo_lists,
    pair_results,
    spend_by_day,
    spend_by_geo,
    to_csv,
)
from supergeo_core.report.html import design_report, pacing_report, readout_report

Location = str | os.PathLike[str]

_EARLIER, _EARLIER_PLAN = "earlier_plans", "plan_*.csv"
_LIST = re.compile(r"(treatment|control|first_side|second_side|cell_.+)_geos\.csv")
_ADS_LIST = re.compile(r"(?:target|exclude)_(treatment|control|\w+_side|cell_.+)\.csv")


def write_design(
    folder: Location,
    design: Design | None,
    assignment: Assignment | None = None,
    plan: Plan | None = None,
    backtests: Sequence[Backtest] = (),
    *,
    name: str | None = None,
    replace: bool = False,
    locations: Location | pd.DataFrame | None = None,
    campaign: Campaign | None = None,
    location_ids: Location | pd.DataFrame | None = None,
    index: str | None = None,
) -> list[Path]:
    """Write the design report, and the files that setting up the campaign takes.

    Given an assignment and a plan, it writes experiment.json, which is all that a readout needs.
    Geo lists and spend plans that no longer apply are removed, so that nobody acts on them.

    Args:
        folder: Where to write. It is made if need be.
        design: The design. It may be None beside an assignment.
        assignment: Adds the geo lists.
        plan: Adds the spend plan, and what the test can detect.
        backtests: Adds a chart of their errors.
        name: The experiment's name, for the report's title.
        replace: Allows writing over another assignment, which may be a live test's only record.
        locations: A GeoJSON file, or a table of geo, latitude and longitude, for a map of the
            arms.
        campaign: The Google Ads campaign, or one for each cell, for lists that Ads Editor
            imports.
        location_ids: A table of geo and location_id, or Google's list of geo targets, for those
            lists.
        index: The address of a page of all experiments, which the report links back to.

    Returns:
        The paths written, the report first.

    Example:
        >>> import supergeo_core as sg
        >>> panel = sg.synthetic_panel(geos=24)
        >>> config = sg.DesignConfig(pretest_end="2024-12-29", effort="quick")
        >>> design = sg.find_design(panel, config)
        >>> arms = sg.randomize(design, seed=1)
        >>> sg.write_design("spring", design, arms)[0].name
        'design_report.html'
    """
    if (campaign is None) != (location_ids is None) or (campaign and assignment is None):
        raise ConfigError("Ads Editor's lists need campaign, location_ids and an assignment.")
    design = design or (assignment.design if assignment else None)
    spending = plan if plan and plan.spend_change else None
    experiment = plan.experiment(assignment) if plan and assignment else None
    files = {
        "design_report.html": design_report(
            design, assignment, plan, backtests, name=name, locations=locations, index=index
        ),
        "assignment.json": assignment.to_json() if assignment else None,
        "assignment.csv": to_csv(assignment.to_frame()) if assignment else None,
        "plan.json": plan.to_json() if plan else None,
        "experiment.json": experiment.to_json() if experiment else None,
        "spend_plan.csv": to_csv(spend_by_geo(spending)) if spending else None,
        "spend_plan_daily.csv": to_csv(spend_by_day(spending)) if spending else None,
    }
    saved = _saved_plan(Path(folder), assignment) if assignment else None
    if plan and saved and not replace:
        _refuse_lost_amendments(Path(folder), saved, plan)
    schedule = standing.schedule if (standing := plan or saved) else None
    lists = geo_lists(assignment, schedule) if assignment else {}
    files |= dict.fromkeys(
        f"{_EARLIER}/{p.name}" for p in Path(folder, _EARLIER).glob(_EARLIER_PLAN)
    )
    for number, each in enumerate(plan.protocol.amendments if plan else (), start=1):
        if plan and each.replaced:
            files[f"{_EARLIER}/plan_{number}.csv"] = to_csv(spend_by_geo(plan, each.replaced))
    files |= dict.fromkeys(
        path.name for path in Path(folder).glob("*_geos.csv") if _LIST.fullmatch(path.name)
    )
    files |= {f"{arm}_geos.csv": to_csv(pd.DataFrame({"geo": geos})) for arm, geos in lists.items()}
    if design is not None:
        files |= {"design.json": design.to_json(), "design.csv": to_csv(design.to_frame())}
    other = _other_assignment(Path(folder), assignment)
    if other and not replace:
        raise DataError(
            f"{other} holds another assignment, which may be the only record of a running test. "
            "Write to another folder, or move the assignment's files away first."
        )
    is_same = not other and os.path.lexists(Path(folder, "assignment.json"))
    if (is_same and plan is None) or not os.path.lexists(Path(folder, "design_report.html")):
        # The plan that is there still holds, or else these files are not ours to remove.
        files = {file: text for file, text in files.items() if text is not None}
    for path in Path(folder, ADS_FOLDER).glob("*.csv"):
        if (match := _ADS_LIST.fullmatch(path.name)) and not (is_same and match[1] in lists):
            files[f"{ADS_FOLDER}/{path.name}"] = None
    if assignment and campaign is not None and location_ids is not None:
        made = ads_editor_files(assignment, schedule, campaign, location_ids)
        files |= {f"{ADS_FOLDER}/{file}": text for file, text in made.items()}
    return _write_all(Path(folder), files)


def write_readout(
    folder: Location, readout: Readout, *, name: str | None = None, index: str | None = None
) -> list[Path]:
    """Write the readout report, its JSON, its pairs and its calibration row.

    Args:
        folder: Where to write. It is made if need be.
        readout: The result of `analyze`.
        name: The experiment's name, for the report's title.
        index: The address of a page of all experiments, which the report links back to.

    Returns:
        The paths written, the report first.

    Example:
        >>> import supergeo_core as sg
        >>> panel = sg.synthetic_panel(geos=24)
        >>> config = sg.DesignConfig(pretest_end="2024-12-29", effort="quick")
        >>> design = sg.find_design(panel, config)
        >>> arms = sg.randomize(design, seed=1)
        >>> experiment = sg.plan(panel, arms, sg.PlanConfig(budget=1_000_000)).experiment(arms)
        >>> readout = sg.analyze(sg.inject(panel, experiment, iroas=3), experiment)
        >>> sg.write_readout("spring", readout)[0].name
        'readout_report.html'
    """
    row = calibration.calibration_rows(readout, name)
    files: dict[str, str | None] = {
        "readout_report.html": readout_report(readout, name=name, index=index),
        "readout.json": readout.to_json(),
        "readout_pairs.csv": to_csv(pair_results(readout)),
    }
    if row is not None or os.path.lexists(Path(folder, "readout_report.html")):
        files["calibration.csv"] = None if row is None else to_csv(row)
    return _write_all(Path(folder), files)


def write_pacing(
    folder: Location, pacing: Pacing, *, name: str | None = None, index: str | None = None
) -> list[Path]:
    """Write a running test's pacing page, and its table by geo.

    Args:
        folder: Where to write. It is made if need be.
        pacing: The result of `monitor`.
        name: The experiment's name, for the report's title.
        index: The address of a page of all experiments, which the report links back to.

    Returns:
        The paths written, the page first.

    Example:
        >>> import supergeo_core as sg
        >>> panel = sg.synthetic_panel(geos=24)
        >>> config = sg.DesignConfig(pretest_end="2024-12-29", effort="quick")
        >>> design = sg.find_design(panel, config)
        >>> arms = sg.randomize(design, seed=1)
        >>> experiment = sg.plan(panel, arms, sg.PlanConfig(budget=1_000_000)).experiment(arms)
        >>> pacing = sg.monitor(sg.inject(panel, experiment, iroas=3), experiment)
        >>> sg.write_pacing("spring", pacing)[0].name
        'pacing.html'
    """
    page = pacing_report(pacing, name=name, index=index)
    return _write_all(Path(folder), {"pacing.html": page, "pacing.csv": to_csv(pacing.to_frame())})


def write_file(path: Location, text: str) -> Path:
    """Write UTF-8 text so that a reader sees the old file or the new one, never a part."""
    path = Path(path)
    return _write_all(path.parent, {path.name: text})[0]


def _saved_plan(folder: Path, assignment: Assignment) -> Plan | None:
    """The plan that stays in the folder, which decides whether its lists are arms or sides."""
    with contextlib.suppress(OSError, DataError):
        if _other_assignment(folder, assignment) is None:
            return Plan.from_json((folder / "plan.json").read_bytes())
    return None


def _refuse_lost_amendments(folder: Path, saved: Plan, new: Plan) -> None:
    kept = saved.protocol.amendments
    if new.protocol.amendments[: len(kept)] != kept:
        raise DataError(
            f"{folder} holds an amended plan of this test, and the new plan lacks its amendments. "
            "Amend the experiment in that folder, or write to another."
        )


def _other_assignment(folder: Path, new: Assignment | None) -> Path | None:
    saved, table = folder / "assignment.json", folder / "assignment.csv"
    path = saved if os.path.lexists(saved) else table
    if not os.path.lexists(path):
        return None
    if new is None:
        return path
    try:
        content = path.read_bytes()
        if path == table:
            return None if content == to_csv(new.to_frame()).encode() else path
        old = Assignment.from_json(content)
    except (OSError, DataError):
        return path
    fields = ("geos", "pair", "treated", "seed", "baseline", "balance", "named_arms")
    return None if all(getattr(old, key) == getattr(new, key) for key in fields) else path


def _write_all(folder: Path, files: Mapping[str, str | None]) -> list[Path]:
    """Nothing is replaced until every file is on disk. A text of None removes its file."""
    drafts: dict[Path, Path] = {}
    path = folder
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for name, text in files.items():
            if text is not None:
                path = folder / name
                path.parent.mkdir(exist_ok=True)
                drafts[path] = folder / f".{secrets.token_hex(8)}.tmp"
                with drafts[path].open("xb") as stream:
                    stream.write(text.encode())
                    stream.flush()
                    os.fsync(stream.fileno())
        for path, draft in drafts.items():
            draft.replace(path)
        for path in (folder / name for name, text in files.items() if text is None):
            path.unlink(missing_ok=True)
    except OSError as error:
        raise SupergeoError(
            f"Cannot write {path}: {error.strerror or error}. Close the file if a program has it "
            "open, or choose another folder."
        ) from None
    finally:
        for draft in drafts.values():
            with contextlib.suppress(OSError):
                draft.unlink()
    return list(drafts)
