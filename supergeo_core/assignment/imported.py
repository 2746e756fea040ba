"""An assignment made elsewhere, as a table of geo, pair and arm, or one saved as JSON."""

import re
import unicodedata
from collections.abc import Sequence

from supergeo_core.assignment.result import Assignment
from supergeo_core.errors import DataError
from supergeo_core.formatting import count, listing, quoted
from supergeo_core.panel import clean_name, geo_key, spelling_findings, unify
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

_WORDS = {
    "treatment": ("treatment", "treated", "treat", "test", "exposed", "experiment", "t"),
    "control": ("control", "ctrl", "ctl", "untreated", "c"),
    "excluded": ("filtered", "excluded", "exclude", "dropped", "trimmed", "unassigned", "-1"),
}
_ARMS = {word: arm for arm, words in _WORDS.items() for word in words}
_LARGEST_BYTES = 5_000_000
_FLAG_COLUMNS = ("treated", "treatment", "istreated", "istreatment")
_FLAGS = {"true": "treatment", "yes": "treatment", "false": "control", "no": "control"}


def read_assignment(
    source: Source,
    *,
    treatment_code: str | int | None = None,
    control_code: str | int | None = None,
    geo_column: str | None = None,
    pair_column: str | None = None,
    arm_column: str | None = None,
    encoding: str | None = None,
) -> Assignment:
    """Tools disagree on what arms 0, 1 and 2 mean, so such codes need `treatment_code`.

    A geo may have many rows that agree. Geos in neither arm are left out, with a finding.
    """
    found = expand_one(source)
    if isinstance(found, File) and _is_saved_json(found):
        return Assignment.from_json(decode_text(found.path.read_bytes(), str(found)))
    stated = {"geo": geo_column, "pair": pair_column, "arm": arm_column}
    roles = Roles({role: (name,) if name else () for role, name in stated.items()})
    table = open_table(found, roles, encoding)
    geo, arm, pair = (roles.require(table, role) for role in ("geo", "arm", "pair"))
    table = geo_rows(table, geo, [arm, pair])
    arms, pairs = _codes(table, arm), _codes(table, pair)
    meaning, note = _meanings(table, arm, arms, treatment_code, control_code)
    rows = [
        (meaning[code], "" if meaning[code] == "excluded" else label)
        for code, label in zip(arms, pairs, strict=True)
    ]
    for row, (side, label) in enumerate(rows):
        if side != "excluded" and (is_missing(label) or re.fullmatch(r"#[A-Z/0]+[!?]", label)):
            problem = f"holds {label!r}" if label else "is empty"
            raise DataError(f"{table.place(row, pair)} {problem}. Give the geo its pair.")
    by_geo = one_per_geo(table, geo, rows, "arms or pairs")
    kept = {name: by_geo[name] for name in sorted(by_geo) if by_geo[name][0] != "excluded"}
    _require_both_arms(table, kept)

    used = {"geo": geo, "pair": pair, "arm": arm}
    columns = ", ".join(f"{role} from {table.header[i].strip()!r}" for role, i in used.items())
    findings = [table.summary(f"{columns}.{note}"), *table.findings]
    findings += spelling_findings(unify(table.text(geo).texts), table.name)
    if excluded := [name for name in by_geo if name not in kept]:
        codes = quoted(code for code, side in meaning.items() if side == "excluded")
        message = (
            f"{table.name}: Left out {count(len(excluded), 'geo')} in neither arm ({codes}): "
            f"{quoted(excluded)}."
        )
        findings.append(Finding(code="geos_excluded", message=message))
    labels = tuple(label for _, label in kept.values())
    is_numbered = all(re.fullmatch(r"0|-?[1-9][0-9]{0,17}", label) for label in labels)
    return Assignment(
        geos=tuple(kept),
        pair=tuple(map(int, labels)) if is_numbered else labels,
        treated=tuple(side == "treatment" for side, _ in kept.values()),
        findings=tuple(findings),
    )


def is_assignment(file: File, config: ReadConfig) -> bool:
    """Whether a file holds arms and no time series."""
    if _is_saved_json(file):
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


def _code(value: object) -> str:
    """A column with an empty cell comes back from pandas with 1.0 for 1."""
    text = clean_name(str(value))
    number = unicodedata.normalize("NFKC", text).replace("\u2212", "-").replace(",", ".")
    if re.fullmatch(r"-?[0-9]+(\.00?)?", number):
        return number.partition(".")[0]
    if re.fullmatch(r"-?[0-9](\.[0-9]+)?[eE]\+[0-9]{1,2}", number) and float(number).is_integer():
        return str(int(float(number)))
    return text


def _codes(table: Table, column: int) -> list[str]:
    cells = table.text(column)
    texts = [_code(text) for text in cells.texts]
    spelling = unify(texts)
    return [spelling[texts[code]] for code in cells.codes.tolist()]


def _meanings(
    table: Table, column: int, codes: Sequence[str], treatment: object, control: object
) -> tuple[dict[str, str], str]:
    """The arm of each code, and a sentence on those that a setting decided."""
    if "" in codes:
        raise DataError(
            f"{table.place(codes.index(''), column)} is empty. "
            "Write treatment, control or excluded."
        )
    where = f"{table.name}, column {table.header[column]!r}"
    keys = {code: geo_key(code).rstrip(".").removesuffix(" group") for code in sorted(set(codes))}
    words = _ARMS | (_FLAGS if name_key(table.header[column]) in _FLAG_COLUMNS else {})
    meaning = {code: words[key] for code, key in keys.items() if key in words}
    for arm, value in (("treatment", treatment), ("control", control)):
        if value is None:
            continue
        code = next((c for c in keys if geo_key(c) == geo_key(_code(value))), None)
        if code is None and len(meaning) == len(keys):
            continue
        if code is None:
            raise DataError(f"{where} has {quoted(keys)} and no {value!r}. Correct {arm}_code.")
        if meaning.get(code, arm) not in (arm, "excluded"):
            raise DataError(f"{where}: {code!r} is already the {meaning[code]}. Check {arm}_code.")
        meaning[code] = arm
    if not (unknown := [code for code in keys if code not in meaning]):
        return meaning, ""
    if {"treatment", "control"} <= set(meaning.values()) and control is None:
        raise DataError(
            f"{table.place(codes.index(unknown[0]), column)}: {unknown[0]!r} is not an arm. "
            "Write treatment, control or excluded."
        )
    if treatment is None:
        raise DataError(
            f"{where} has the arms {quoted(keys)}, and tools disagree on what such codes mean. "
            "Set treatment_code to the one that marks treated geos."
        )
    # Matched Markets marks geos that it left out with 0, beside its arms 1 and 2.
    if control is None and len(unknown) == 2 and {"0", "1", "2"} <= set(keys) and "0" in unknown:
        unknown.remove("0")
        meaning["0"] = "excluded"
    if control is None and len(unknown) > 1:
        raise DataError(
            f"{where} has {quoted(unknown)} besides the treatment. Set control_code to the one "
            "that marks control geos; the others are then left out."
        )
    meaning |= dict.fromkeys(unknown, "control" if control is None else "excluded")
    return meaning, f" Arms: {listing(f'{code!r} is {meaning[code]}' for code in keys)}."


def _require_both_arms(table: Table, by_geo: dict[str, tuple[str, str]]) -> None:
    rows = by_geo.values()
    if not rows:
        raise DataError(f"{table.name} has no geo in treatment or control. Check its arm column.")
    present = set(rows)
    for arm in ("treatment", "control"):
        if lacking := list(dict.fromkeys(p for _, p in rows if (arm, p) not in present)):
            members = [geo for geo, (_, pair) in by_geo.items() if pair in lacking]
            raise DataError(
                f"{table.name} has no {arm} geo in {count(len(lacking), 'pair')}: "
                f"{quoted(lacking)}, with {quoted(members)}. Every pair needs both arms; "
                "complete or exclude those pairs."
            )
