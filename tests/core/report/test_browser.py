import pytest

from supergeo_core.report.files import write_design, write_readout
from tests.browser import open_browser, watch
from tests.core.report import cases, variants

pytestmark = pytest.mark.server

# Text that a chart cuts off, or draws too small to read.
_ILLEGIBLE = """() => [...document.querySelectorAll("svg text")].filter(text => {
    const box = text.getBoundingClientRect(), frame = text.closest("svg").getBoundingClientRect();
    return box.left < frame.left - 2 || box.right > frame.right + 2 || box.top < frame.top - 2
        || box.bottom > frame.bottom + 2
        || parseFloat(getComputedStyle(text).fontSize)
            * Math.hypot(text.getScreenCTM().a, text.getScreenCTM().b) < 8.5;
}).map(text => text.textContent)"""


def test_both_reports_open_offline_and_fit_the_screen(tmp_path):
    name = "<img src=x onerror=alert(1)>" + "long" * 30
    parts = cases.design(), cases.assignment(), cases.planned(), variants.backtests(9)
    reports = write_design(tmp_path, *parts, name=name), write_readout(tmp_path, cases.readout())
    with open_browser() as browser:
        for report, *_ in reports:
            page = browser.new_page(offline=True)
            seen = watch(page)
            page.on("dialog", lambda dialog: pytest.fail(f"a script ran: {dialog.message}"))
            page.goto(report.as_uri())
            assert page.locator("h1").is_visible()
            assert page.locator("svg").count() >= 8
            assert set(cases.AWKWARD) <= set(page.locator("bdi").all_text_contents())
            for width, media in ((1280, "screen"), (360, "screen"), (688, "print")):
                page.set_viewport_size({"width": width, "height": 800})
                page.emulate_media(media=media)
                assert page.evaluate("document.documentElement.scrollWidth") <= width
                assert page.evaluate(_ILLEGIBLE) == []
            assert seen.errors == []
            assert seen.requests == [report.as_uri()]
