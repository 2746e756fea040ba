import re
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from functools import cache

import matplotlib
import pytest

from supergeo_core.readout.result import Readout
from supergeo_core.report.html import design_report, readout_report
from supergeo_core.results import Finding
from tests.core.report import cases, variants
from tests.core.report.cases import AWKWARD, Parsed

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("error", "default::ResourceWarning")]

NAME = "</title><script>alert('$x$')</script>"


@cache
def design_page():
    parts = cases.design(), cases.assignment(), cases.planned(), variants.backtests(1)
    return design_report(*parts, name=NAME)


@cache
def readout_page():
    warning = Finding(code="any", message=f"Mind {NAME}")
    return readout_report(cases.readout().model_copy(update={"findings": (warning,)}), name=NAME)


def assert_reads_well(page, words):
    text = Parsed(page).text
    assert words in text
    assert not re.findall(r"\b(?:nan|inf|infinity|None(?!:))\b|\de[-+]\d\d\b", text)


@pytest.mark.parametrize("case", variants.READOUTS)
def test_every_kind_of_readout_reads_well(case):
    make, words = variants.READOUTS[case]
    assert_reads_well(make().to_html(), words)


@pytest.mark.parametrize("case", variants.DESIGNS)
def test_every_kind_of_design_reads_well(case):
    make, words = variants.DESIGNS[case]
    assert_reads_well(design_report(*make()), words)


def test_the_readout_runs_from_answer_to_provenance():
    page = Parsed(readout_page())
    assert page.tags.index("h1") < page.tags.index("h2") < page.tags.index("svg")
    assert (page.within("h2")[0], page.within("h2")[-1]) == ("Warnings", "Provenance")
    assert f"Mind {NAME}" in page.within("li")
    assert {
        "iROAS against break-even",
        "Daily response",
        "Cumulative effect",
        "Could it be chance?",
        "Every pair",
        "Planned against actual spend",
        "iROAS by estimator",
    } <= set(page.within("h3"))
    assert {cases.readout().data_hash, "1"} <= set(page.within("dd"))


def test_the_design_report_has_its_charts_and_provenance():
    page = Parsed(design_page())
    assert {
        "Best plain pairs",
        "Supergeo pairs",
        "Weekly response",
        "Backtest error",
        "Minimum detectable iROAS by budget",
        "Minimum detectable lift by length",
    } <= set(page.within("h3"))
    assert cases.design().data_hash in page.within("dd")
    assert "does not say how precise the test will be" in page.text


@pytest.mark.parametrize("page", [design_page, readout_page])
def test_tables_put_each_geo_in_its_own_arm(page):
    cells = re.findall(r'<td class="names">(.*?)</td>', page())
    listed = [{g for c in cells[arm::2] for g in Parsed(c).within("bdi")} for arm in (0, 1)]
    frame = cases.assignment().to_frame()
    assert listed == [set(frame.geo[frame.arm == arm]) for arm in ("treatment", "control")]


@pytest.mark.parametrize("page", [design_page, readout_page])
def test_names_stay_text_and_nothing_is_fetched(page):
    parsed = Parsed(page())
    assert {*AWKWARD, NAME} <= set(parsed.within("bdi"))
    assert not {"script", "img", "b", "a"} & set(parsed.tags)
    links = [value for key, value in parsed.attributes if key.endswith(("href", "src"))]
    assert all(link.startswith(("#", "data:")) for link in links)
    ids = [value for key, value in parsed.attributes if key == "id"]
    assert len(ids) == len(set(ids))


def test_the_same_result_gives_the_same_bytes_whatever_the_callers_style():
    stored = Readout.from_json(cases.readout().to_json())
    expected = cases.readout().to_html()
    with matplotlib.rc_context({"text.usetex": True, "font.size": 30}):
        before = matplotlib.rcParams.copy()
        with ThreadPoolExecutor(2) as threads:
            assert list(threads.map(readout_report, [stored, stored])) == [expected, expected]
        assert dict.items(matplotlib.rcParams) == dict.items(before)


def test_another_process_writes_the_same_bytes_and_loads_charting_late():
    script = """
import sys
from supergeo_core.report import files, markdown
assert "matplotlib" not in sys.modules
page = files.Readout.from_json(sys.stdin.buffer.read()).to_html()
assert "matplotlib.pyplot" not in sys.modules
sys.stdout.buffer.write(page.encode())
"""
    stored = cases.readout().to_json().encode()
    done = subprocess.run([sys.executable, "-c", script], input=stored, capture_output=True)
    assert done.stderr == b""
    assert done.stdout.decode() == cases.readout().to_html()
