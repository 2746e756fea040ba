"""`supergeo check`: how files were read, and what is wrong with them."""

import json
from collections.abc import Sequence
from typing import Any

import click
import numpy as np

from supergeo_core.assignment import (
    Assignment,
    Randomization,
    is_assignment,
    read_assignment,
    with_controls,
)
from supergeo_core.errors import DataError
from supergeo_core.formatting import count, quoted
from supergeo_core.panel import Panel, check_outages, match_geos
from supergeo_core.reading import File, ReadConfig, Reading
from supergeo_core.results import Finding
from supergeo_dagster.cli.reading import reading_options
from supergeo_dagster.cli.sources import Opened, Sql, opened, sql_options
from supergeo_dagster.cli.terminal import json_option, print_table, progress
from supergeo_dagster.cli.understood import abridged, print_understood, understood


@click.command()
@click.argument("files", nargs=-1)
@sql_options
@click.option("--treatment-code", metavar="CODE", help="The arm code of treated geos.")
@click.option("--control-code", metavar="CODE", help="The arm code of control geos.")
@click.option("--strict", is_flag=True, help="Exit with status 1 if there is any warning.")
@json_option
@reading_options
def check(
    files: tuple[str, ...],
    sql: Sql,
    treatment_code: str | None,
    control_code: str | None,
    strict: bool,
    as_json: bool,
    read_config: ReadConfig,
) -> None:
    """Say how data files are read and what is wrong with them.

    FILES are files, folders, globs or URLs, read together as one panel. One of them may be
    an assignment, or a list of treated geos under a header. It is then compared with the panel.
    """
    with progress(logged=False) as say:
        say("Reading the data")
        with opened(files, sql, read_config) as found:
            reading, assignment, tables = _read(found, read_config, treatment_code, control_code)
        say("Looking for outages")
        panel = reading.panel if reading else None
        findings = [*panel.findings, *check_outages(panel)] if panel else []
    findings += assignment.findings if assignment else ()
    findings += [finding for file in tables for finding in file.findings]
    if panel and assignment:
        assignment = with_controls(assignment, panel)
        findings += _compare(panel, assignment)
    findings = list(dict.fromkeys(findings))
    if as_json:
        result = {
            "panel": panel and _panel_facts(panel),
            "understood": reading and understood(reading),
            "assignment": assignment and _assignment_facts(assignment),
            "findings": [finding.model_dump() for finding in findings],
        }
        click.echo(json.dumps(result, ensure_ascii=False, allow_nan=False))
    else:
        _print(reading, assignment, abridged(findings))
    if strict and any(finding.level == "warning" for finding in findings):
        raise SystemExit(1)


def _read(
    found: Opened, read_config: ReadConfig, treatment_code: str | None, control_code: str | None
) -> tuple[Reading | None, Assignment | None, list[File]]:
    # One part stands for its export, which may have thousands.
    samples = {file.export or index: file for index, file in enumerate(found.files)}
    tables = [file for file in samples.values() if is_assignment(file, read_config)]
    if len(tables) > 1:
        raise DataError(f"{quoted(map(str, tables))} are all assignments. Check one at a time.")
    data = [file for file in found.files if file not in tables]
    reading = found.read(data, read_config) if data or found.frames else None
    assignment = None
    # Some tools keep the assignment in columns of the data.
    if tables or treatment_code is not None:
        assignment = read_assignment(
            (tables or data or found.frames)[0],
            treatment_code=treatment_code,
            control_code=control_code,
            geo_column=None if reading and tables else next(iter(read_config.geo_column), None),
            encoding=read_config.encoding,
        )
    return reading, assignment, tables


def _compare(panel: Panel, assignment: Assignment) -> list[Finding]:
    matches = match_geos(assignment.geos, panel.geos)
    findings = []
    if lacking := [geo for geo in assignment.geos if geo not in matches]:
        message = (
            f"The data lacks {count(len(lacking), 'assigned geo')}: {quoted(lacking)}. "
            "A readout needs them, unless they are listed under exclude_geos."
        )
        findings.append(Finding(code="assigned_geos_absent", message=message))
    if spare := sorted(set(panel.geos).difference(matches.values())):
        message = f"The assignment does not use {count(len(spare), 'geo')}: {quoted(spare)}."
        findings.append(Finding(code="geos_unassigned", message=message, level="note"))
    return findings


def _panel_facts(panel: Panel) -> dict[str, Any]:
    channels = {f"spend: {name}": values for name, values in panel.channels.items()}
    return {
        "geos": list(panel.geos),
        "start": str(panel.start),
        "end": str(panel.end),
        "periods": len(panel.dates),
        "period_days": panel.period_days,
        "measures": {
            name: {
                "total": float(np.nansum(values)),
                "smallest": float(np.nanmin(values)),
                "largest": float(np.nanmax(values)),
                "absent": int(np.isnan(values).sum()),
            }
            for name, values in (panel.measures | channels).items()
        },
    }


def _assignment_facts(assignment: Assignment) -> dict[str, Any]:
    arms = list(zip(assignment.geos, assignment.treated, strict=True))
    return {
        "pairs": assignment.pairs,
        "treatment": [geo for geo, treated in arms if treated],
        "control": [geo for geo, treated in arms if not treated],
    }


def _print(
    reading: Reading | None, assignment: Assignment | None, findings: Sequence[Finding]
) -> None:
    if reading:
        panel = reading.panel
        periods = count(len(panel.dates), "day" if panel.period_days == 1 else "week")
        click.echo(f"{count(len(panel.geos), 'geo')} by {periods}, {panel.start} to {panel.end}")
        click.echo(f"Geos: {quoted(panel.geos, 8)}")
        print_table(
            ("Measure", "Total", "Smallest", "Largest", "Absent"),
            (
                (name, *(f"{n:,}" if key == "absent" else f"{n:,.2f}" for key, n in facts.items()))
                for name, facts in _panel_facts(panel)["measures"].items()
            ),
        )
        print_understood(reading)
    if assignment:
        facts = _assignment_facts(assignment)
        click.echo(f"Assignment of {Randomization.of(assignment).size}")
        for arm in ("treatment", "control"):
            click.echo(f"  {arm}, {count(len(facts[arm]), 'geo')}: {quoted(facts[arm], 8)}")
        click.echo()
    warnings = [finding for finding in findings if finding.level == "warning"]
    notes = [finding for finding in findings if finding.level == "note"]
    for title, listed in (("Notes", notes), (count(len(warnings), "warning"), warnings)):
        if listed:
            click.secho(title, bold=True, fg="yellow" if listed is warnings else None)
            for finding in listed:
                click.echo(f"  - {finding.message}")
            click.echo()
    if not warnings:
        click.secho("No problems found.", fg="green")
