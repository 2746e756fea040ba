"""The list of finding codes, which the manual prints, is that of the source."""

import ast
from pathlib import Path

import supergeo_core as sg
from supergeo_core.results import finding_codes

SOURCE = [
    node
    for path in Path(__file__).parents[1].glob("supergeo_*/**/*.py")
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8")))
]
LISTED = [code for topic in finding_codes().values() for code in topic]
# The place of the code among the arguments of functions that make a finding.
MAKERS = {"remark": 1, "noting": 0, "leave_out": 2, "_note": 0, "Fault": 0, "_faded": 1}
FORMATTED = {
    *(f"negative_{measure}" for measure in ("response", "spend")),
    *(f"geos_without_{measure}" for measure in ("response", "spend")),
}


def written_codes():
    for call in (node for node in SOURCE if isinstance(node, ast.Call)):
        values = [each.value for each in call.keywords if each.arg == "code"]
        if (place := MAKERS.get(ast.unparse(call.func).rpartition(".")[2])) is not None:
            values += call.args[place : place + 1]
        for value in values:
            branches = (value.body, value.orelse) if isinstance(value, ast.IfExp) else (value,)
            yield from (each.value for each in branches if isinstance(each, ast.Constant))


def test_every_code_in_the_source_is_listed_once():
    written = set(written_codes())
    assert len(written) > 200
    assert written - set(LISTED) == set()
    assert len(LISTED) == len(set(LISTED))


def test_every_listed_code_is_in_the_source():
    texts = {node.value for node in SOURCE if isinstance(node, ast.Constant)}
    assert set(LISTED) - texts == FORMATTED


def test_a_finding_gives_its_meaning():
    plain, forced = (sg.Finding(code=code, message="") for code in ("poor_fit", "forced_poor_fit"))
    assert plain.meaning == forced.meaning == finding_codes()["Readout"]["poor_fit"]
