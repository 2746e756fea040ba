import base64
import io

import pandas as pd
import pytest
from markdown_it import MarkdownIt
from PIL import Image

from supergeo_core.report import markdown
from supergeo_core.results import Finding
from tests.core.report import cases, variants
from tests.core.report.cases import AWKWARD, Parsed


def rendered(text):
    return Parsed(MarkdownIt("commonmark").enable(["table", "strikethrough"]).render(text))


def test_names_stay_text_in_a_table():
    names = [*AWKWARD, "`code`", "~~gone~~", "![x](y)", "back\\|slash"]
    page = rendered(markdown.table(pd.DataFrame({"<geo>": names}), limit=99))
    assert page.within("th") == ["<geo>"]
    assert page.within("td") == names
    assert set(page.tags) == {"table", "thead", "tbody", "tr", "th", "td"}


def test_a_long_table_is_rounded_and_says_what_it_leaves_out():
    page = rendered(markdown.table(pd.DataFrame({"x": [1234.5678, None, 3.0]}), limit=2))
    assert page.within("td") == ["1,230", "n/a"]
    assert page.within("p") == ["And 1 more row."]


def test_findings_stay_text_with_warnings_first():
    note = Finding(code="a", message="# one\n\n<b>two</b>", level="note")
    page = rendered(markdown.findings_list([note, Finding(code="b", message="*three*")]))
    assert page.text == "Warning: *three* Note: # one <b>two</b>"


@pytest.mark.filterwarnings("error", "default::ResourceWarning")
@pytest.mark.parametrize(
    "make",
    [
        cases.design,
        cases.assignment,
        cases.planned,
        cases.readout,
        lambda: variants.backtests(1)[0],
    ],
)
def test_each_result_has_a_small_key_chart(make):
    source = dict(rendered(markdown.key_chart(make())).attributes)["src"]
    png = base64.b64decode(source.removeprefix("data:image/png;base64,"))
    darkest, lightest = Image.open(io.BytesIO(png)).convert("L").getextrema()
    assert (darkest < 100, lightest) == (True, 255)
    assert len(png) < 150_000
    assert png == markdown.chart_png(make())


def test_there_is_no_chart_of_nothing():
    assert markdown.key_chart(cases.imported()) is None
    assert markdown.key_chart([]) is None
