"""What the words and codes in a table's arm column mean."""

import re
import unicodedata
from collections.abc import Sequence

from supergeo_core.assignment.own_tables import has_own_columns, marks_cells
from supergeo_core.design import CONTROL
from supergeo_core.errors import DataError
from supergeo_core.formatting import listing, quoted
from supergeo_core.panel import clean_name, geo_key, unify
from supergeo_core.reading import Table, name_key
from supergeo_core.results import Finding

_WORDS = {
    "treatment": ("treatment", "treated", "treat", "test", "exposed", "experiment", "t"),
    "control": ("control", "ctrl", "ctl", "untreated", "c"),
    "excluded": ("filtered", "excluded", "exclude", "dropped", "trimmed", "unassigned", "-1"),
}
_ARMS = {word: arm for arm, words in _WORDS.items() for word in words}
_FLAG_COLUMNS = ("treated", "treatment", "istreated", "istreatment")
_FLAGS = {"true": "treatment", "yes": "treatment", "false": "control", "no": "control"}


def _code(value: object) -> str:
    """A column with an empty cell comes back from pandas with 1.0 for 1."""
    text = clean_name(str(value))
    number = unicodedata.normalize("NFKC", text).replace("\u2212", "-").replace(",", ".")
    if re.fullmatch(r"-?[0-9]+(\.00?)?", number):
        return number.partition(".")[0]
    if re.fullmatch(r"-?[0-9](\.[0-9]+)?[eE]\+[0-9]{1,2}", number) and float(number).is_integer():
        return str(int(float(number)))
    return text


def column_codes(table: Table, column: int) -> list[str]:
    cells = table.text(column)
    texts = [_code(text) for text in cells.texts]
    spelling = unify(texts)
    return [spelling[texts[code]] for code in cells.codes.tolist()]


def _key(code: str) -> str:
    return geo_key(code).rstrip(".").removesuffix(" group")


def arm_meanings(
    table: Table,
    column: int,
    codes: Sequence[str],
    treatment: object,
    control: object,
    *,
    is_paired: bool,
) -> tuple[dict[str, str], str]:
    """The arm of each code, and a sentence on those that a setting decided."""
    if "" in codes:
        raise DataError(
            f"{table.place(codes.index(''), column)} is empty. "
            "Write treatment, control or excluded."
        )
    where = f"{table.name}, column {table.header[column]!r}"
    cells = sorted(set(codes) - {CONTROL})
    if cells and marks_cells(table, codes):
        only = cells[0] if len(cells) == 1 else None
        return _one_cell(where, cells, only if treatment is None else treatment, control)
    if CONTROL in codes and has_own_columns(table) and _could_be_cells(codes, is_paired=is_paired):
        return _one_cell(where, cells, treatment, control)
    keys = {code: _key(code) for code in sorted(set(codes))}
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


def _could_be_cells(codes: Sequence[str], *, is_paired: bool) -> bool:
    """Whether the arms beside control may be a design's cells, which would be misread."""
    arms = [_ARMS.get(_key(name)) for name in set(codes) - {CONTROL}]
    if len(arms) == 1:
        return arms[0] in ("control", "excluded")
    # A design with several cells has no pairs, and its table is sorted by arm.
    is_as_written = not is_paired and list(codes) == sorted(codes)
    return is_as_written and ("control" in arms or arms.count("treatment") > 1)


def _one_cell(
    where: str, cells: Sequence[str], treatment: object, control: object
) -> tuple[dict[str, str], str]:
    """One cell against control, or against another cell. The rest are left out."""
    if treatment is None:
        raise DataError(
            f"{where} has {quoted(cells, 6)} besides 'control'. If those are cells, give the "
            "test's assignment.json, or set treatment_code to the one cell to read against "
            "control. If not, spell the arms as treatment, control and excluded."
        )
    meaning = dict.fromkeys([*cells, CONTROL], "excluded")
    for arm, value in (
        ("control", CONTROL if control is None else control),
        ("treatment", treatment),
    ):
        code = next((c for c in meaning if geo_key(c) == geo_key(_code(value))), None)
        if code is None:
            raise DataError(
                f"{where} has {quoted(meaning, 6)} and no {value!r}. Correct {arm}_code."
            )
        if meaning[code] != "excluded":
            raise DataError(f"{where}: {code!r} is already the {meaning[code]}. Check {arm}_code.")
        meaning[code] = arm
    return meaning, f" Arms: {listing(f'{code!r} is {arm}' for code, arm in meaning.items())}."


def pooled_findings(table: Table, meaning: dict[str, str]) -> list[Finding]:
    """Without pairs, two words for one arm may as well be two cells."""
    return [
        Finding(
            code="arms_pooled",
            message=f"{table.name}: {quoted(codes)} are read as one arm, {arm}. If they are "
            "different cells, give the test's assignment.json, or write 'excluded' for the "
            "cells that are not to be read.",
        )
        for arm in ("treatment", "control")
        if len(codes := [code for code in meaning if meaning[code] == arm]) > 1
    ]
