"""Redraws the manual's pictures. It needs Chromium."""

import contextlib
import re
import shutil
import tempfile
from pathlib import Path

from matplotlib.figure import Figure
from playwright.sync_api import sync_playwright

DOCS = Path(__file__).parents[1]
# Eight made-up geos, and the two sides of each pair.
_SIZES = {"A": 100, "B": 61, "C": 50, "D": 38, "E": 31, "F": 19, "G": 18, "H": 17}
_PAIRINGS = {
    "Plain pairs leave gaps": ["A B", "C D", "E F", "G H"],
    "Supergeo pairs match": ["A BD", "C EG", "F H"],
}


def supergeos() -> None:
    figure = Figure(figsize=(9, 2.5), layout="constrained")
    for axes, (title, pairs) in zip(figure.subplots(1, 2), _PAIRINGS.items(), strict=True):
        for row, sides in enumerate(pairs):
            for shift, side, colour in zip(
                (-0.2, 0.2), sides.split(), ("#17508f", "#c8690b"), strict=True
            ):
                for at, name in enumerate(side):
                    size, left, y = _SIZES[name], sum(map(_SIZES.get, side[:at])), row + shift
                    axes.barh(y, size, 0.37, left, color=colour, edgecolor="white", linewidth=1.5)
                    axes.text(
                        left + size / 2, y, name, color="white", ha="center", va="center_baseline"
                    )
        axes.set_title(title, loc="left", fontweight="bold")
        axes.set(xlim=(0, 102), ylim=(3.5, -0.5), xticks=[], xlabel="Revenue of geos A to H")
        axes.set_yticks(range(len(pairs)), [f"Pair {row + 1}" for row in range(len(pairs))])
        axes.tick_params(length=0)
        axes.spines[:].set_visible(False)
    figure.savefig(DOCS / "images" / "supergeos.png", dpi=110, metadata={"Software": None})


def tutorial() -> None:
    """Photographs each result that a cell of the tutorial displays."""
    text, names = (DOCS / "start" / "tutorial.md").read_text(encoding="utf-8"), {}
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
        for cell in re.findall(r"```python\n(.*?)```", text, re.DOTALL):
            exec(cell, names)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport={"width": 900, "height": 900})
        for name in re.findall(r"images/tutorial-(\w+)\.png", text):
            page.set_content(names[name]._repr_html_())
            page.locator("body > div").screenshot(path=DOCS / "images" / f"tutorial-{name}.png")


if __name__ == "__main__":
    supergeos()
    tutorial()
