"""An assignment made elsewhere, as a table or a list of treated geos, or one saved as JSON."""

import datetime as dt
import re
from collections.abc import Collection
from typing import cast

from supergeo_core.assignment.arm_codes import arm_meanings, column_codes, pooled_findings
from supergeo_core.assignment.geo_list import is_headed_list, listed_geos
from supergeo_core.assignment.own_tables import marked_reasons, unmarked_reasons
from supergeo_core.assignment.result import NOT_RANDOMIZED, Assignment
from supergeo_core.errors import DataError
from supergeo_core.formatting import count, listing, quoted
from supergeo_core.panel import clean_name, spelling_findings, unify
from supergeo_core.reading import (
    File,
    PanelRoles,
    ReadConfig,
    Roles,
    Source,
    Table,
    decode_text,
    expand_one,
    geo_rows,
    is_missing,
    name_key,
    one_per_geo,
    open_table,
)
from supergeo_core.results import Finding
from supergeo_core.settings import parse_day

_START_COLUMNS = ("start", "startdate", "teststart", "treatmentstart", "launchdate", "firstday")
_LARGEST_BYTES = 5_000_000


def read_assignment(
    source: Source | Collection[str | int],
    *,
    treatment_code: str | int | None = None,
    control_code: str | int | None = None,
    geo_column: str | None = None,
    pair_column: str | None = None,
    arm_column: str | None = None,
    encoding: str | None = None,
) -> Assignment:
    """Load a treatment assignment from JSON, a table or a list of treated geos.

    A table needs the columns geo and arm, and may have pair, start_date and not_randomized. A
    geo may have many rows that agree. The arms treatment, test and control are read as they are,
    and geos marked excluded, filtered or -1 are left out with a warning. Arms without pairs are
    taken to have been chosen, and are read out by a synthetic control.

    Args:
        source: A saved assignment.json, a table as a path or a DataFrame, or the treated geos as
            a list or a file with one on each line. With a list, every other geo is control.
        treatment_code: The code of treated geos, if the arms are numbers. It is 1 for Trimmed
            Match and GeoFleX, and 2 for Matched Markets. In a table of several cells, it names
            the one to read against control.
        control_code: The code of control geos, if there is a third code other than 0.
        geo_column: The column with geos, if its name is unusual.
        pair_column: The column with pairs, if its name is unusual.
        arm_column: The column with arms, if it is not called arm, assignment or group.
        encoding: The file's encoding, if it is not Unicode.

    Returns:
        The assignment, for `plan`, `inject` or `analyze`.

    Example:
        >>> import pandas as pd
        >>> import supergeo_core as sg
        >>> table = pd.DataFrame({"geo": [*"abcd"], "pair": [1, 1, 2, 2], "arm": [1, 2, 2, 1]})
        >>> sg.read_assignment(table, treatment_code=1).arms
        ('treatment', 'control', 'control', 'treatment')
    """
    if (listed := listed_geos(source, encoding)) is not None:
        return listed
    found = expand_one(cast(Source, source))
    if isinstance(found, File) and _is_saved_json(found):
        return Assignment.from_json(decode_text(found.path.read_bytes(), str(found)))
    stated = {"geo": geo_column, "pair": pair_column, "arm": arm_column}
    roles = Roles({role: (name,) if name else () for role, name in stated.items()})
    table = open_table(found, roles, encoding)
    geo, arm = (roles.require(table, role) for role in ("geo", "arm"))
    pair = roles.require(table, "pair") if pair_column else roles.find(table, "pair")
    if pair is not None and table.blank(pair).all():
        pair = None
    table = geo_rows(table, geo, [arm] if pair is None else [arm, pair])
    arms = column_codes(table, arm)
    pairs = [""] * len(arms) if pair is None else column_codes(table, pair)
    meaning, note = arm_meanings(
        table, arm, arms, treatment_code, control_code, is_paired=pair is not None
    )
    rows = [
        (meaning[code], "" if meaning[code] == "excluded" else label)
        for code, label in zip(arms, pairs, strict=True)
    ]
    reasons, doubts = marked_reasons(table, [side for side, _ in rows]), list[Finding]()
    if reasons is None:
        path = found.path if isinstance(found, File) else None
        reasons, doubts = unmarked_reasons(table, geo, arms, rows, path)
    for row, (side, label) in enumerate(rows):
        if pair is not None and side != "excluded" and not reasons[row] and _is_no_label(label):
            problem = f"holds {label!r}" if label else "is empty"
            raise DataError(f"{table.place(row, pair)} {problem}. Give the geo its pair.")
    by_geo = one_per_geo(table, geo, rows, "arms or pairs")
    why = one_per_geo(table, geo, reasons, f"values of {NOT_RANDOMIZED}")
    fixed = {name: reason for name in sorted(why) if (reason := why[name])}
    kept = {name: by_geo[name] for name in sorted(by_geo) if by_geo[name][0] != "excluded"}
    free = {name: row for name, row in kept.items() if name not in fixed}
    if fixed and len({side for side, _ in free.values()}) < 2:
        raise DataError(
            f"{table.name} needs treated and control geos besides those under {NOT_RANDOMIZED}. "
            "If all the arms were chosen, give just the columns geo and arm."
        )
    _require_both_arms(table, free)

    used = {"geo": geo, "pair": pair, "arm": arm}
    columns = ", ".join(
        f"{role} from {table.header[i].strip()!r}" for role, i in used.items() if i is not None
    )
    findings = [table.summary(f"{columns}.{note}"), *table.findings, *doubts]
    findings += spelling_findings(unify(table.text(geo).texts), table.name)
    if excluded := [name for name in by_geo if name not in kept]:
        codes = quoted(code for code, side in meaning.items() if side == "excluded")
        message = (
            f"{table.name}: Left out {count(len(excluded), 'geo')} in neither arm ({codes}): "
            f"{quoted(excluded)}."
        )
        findings.append(Finding(code="geos_excluded", message=message))
    if fixed:
        named = listing(f"{name!r} ({reason})" for name, reason in fixed.items())
        message = f"Some geos are not randomized: {named}. The main result covers the others."
        findings.append(Finding(code="fixed_geos", level="note", message=message))
    if pair is None:
        message = f"{table.name} has no pairs, so its arms are taken not to be randomized."
        findings.append(Finding(code="no_pairs", level="note", message=message))
        findings += pooled_findings(table, meaning)
    else:
        findings += _lopsided(table, geo, pairs, rows)
    labels = (*(label for _, label in free.values()), *["0"] * len(fixed))
    is_numbered = all(re.fullmatch(r"0|-?[1-9][0-9]{0,17}", label) for label in labels)
    return Assignment(
        geos=(*free, *fixed),
        pair=() if pair is None else tuple(map(int, labels)) if is_numbered else labels,
        treated=tuple(kept[name][0] == "treatment" for name in (*free, *fixed)),
        starts=_starts(table, geo, [side == "treatment" for side, _ in rows]),
        not_randomized=fixed,
        findings=tuple(findings),
    )


def _is_no_label(label: str) -> bool:
    return is_missing(label) or re.fullmatch(r"#[A-Z/0]+[!?]", label) is not None


def _lopsided(
    table: Table, geo: int, pairs: list[str], rows: list[tuple[str, str]]
) -> list[Finding]:
    """A side that has lost a geo no longer matches the other."""
    kept = {label for side, label in rows if side != "excluded"}
    names = table.text(geo)
    broken = {
        f"{clean_name(names.texts[code])!r} (pair {label})": None
        for code, label, (side, _) in zip(names.codes.tolist(), pairs, rows, strict=True)
        if side == "excluded" and label in kept
    }
    if not broken:
        return []
    message = (
        f"{table.name} excludes {listing(broken)} and keeps the rest of the pair, which is then "
        "lopsided: its gap in size counts as an effect. Exclude the whole pair, or keep the geo "
        "in its arm and list it under exclude_geos."
    )
    return [Finding(code="lopsided_pair", message=message)]


def _starts(table: Table, geo: int, treated: list[bool]) -> dict[str, dt.date]:
    """Each treated geo's first day. One that is left empty starts with the test."""
    columns = [i for i, name in enumerate(table.header) if name_key(name) in _START_COLUMNS]
    if not columns:
        return {}
    cells = table.text(columns[0])
    days: list[dt.date | None] = []
    for row, code in enumerate(cells.codes.tolist()):
        text = cells.texts[code].strip()
        try:
            days.append(parse_day(text) if treated[row] and not _is_no_day(text) else None)
        except ValueError as error:
            raise DataError(f"{table.place(row, columns[0])}: {error}") from None
    return {name: day for name, day in one_per_geo(table, geo, days, "starts").items() if day}


def _is_no_day(text: str) -> bool:
    return is_missing(text) or text == "NaT"


def is_assignment(file: File, config: ReadConfig) -> bool:
    """Whether a file holds arms and no time series."""
    if _is_saved_json(file) or is_headed_list(file, config.encoding):
        return True
    if file.path.stat().st_size > _LARGEST_BYTES:
        return False
    roles = Roles({"geo": config.geo_column, "date": config.date_column, "pair": (), "arm": ()})
    try:
        header = open_table(file, roles, config.encoding).header
    except DataError:
        return False
    if PanelRoles.of(config).numeric(header) and roles.candidates(header, "date"):
        return False
    has = {role for role in roles.stated if roles.candidates(header, role)}
    return {"pair", "arm"} <= has or ("date" not in has and {"geo", "arm"} <= has)


def _is_saved_json(file: File) -> bool:
    try:
        with file.path.open("rb") as stream:
            start = stream.read(64)
    except OSError as error:
        raise DataError(f"Cannot read {file}: {error.strerror}.") from None
    return start.lstrip(b"\xef\xbb\xbf\xff\xfe\0 \t\r\n").startswith(b"{")


def _require_both_arms(table: Table, by_geo: dict[str, tuple[str, str]]) -> None:
    rows = by_geo.values()
    if not any(side == "treatment" or pair for side, pair in rows):
        arms = "treatment" if rows else "treatment or control"
        raise DataError(f"{table.name} has no geo in {arms}. Check its arm column.")
    present = set(rows)
    if {pair for _, pair in rows} == {""} and any(side == "treatment" for side, _ in rows):
        return
    for arm in ("treatment", "control"):
        if lacking := list(dict.fromkeys(p for _, p in rows if (arm, p) not in present)):
            members = [geo for geo, (_, pair) in by_geo.items() if pair in lacking]
            raise DataError(
                f"{table.name} has no {arm} geo in {count(len(lacking), 'pair')}: "
                f"{quoted(lacking)}, with {quoted(members)}. Every pair needs both arms; "
                "complete or exclude those pairs. If the arms were not drawn within pairs, remove "
                "the pair column."
            )
