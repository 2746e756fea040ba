"""Settings of the documentation site, which `make docs` builds with Sphinx."""

import base64
import html
import io
import re
from importlib.metadata import version as installed

import matplotlib
from docutils import nodes
from matplotlib.font_manager import FontProperties
from matplotlib.mathtext import math_to_image

project = "Supergeo"
release = installed("supergeo")
extensions = ["myst_parser"]
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3
# They would turn the two hyphens of a flag into a dash.
smartquotes = False
nitpicky = True

html_theme = "furo"
html_title = f"Supergeo {release}"
html_static_path = ["_static"]
html_css_files = ["site.css"]
html_show_copyright = False
html_use_index = False
# Equations are drawn at build time, so the site fetches no script and needs no font.
html_math_renderer = "svg"


def _picture(latex):
    svg, font = io.BytesIO(), FontProperties(size=14, math_fontfamily="cm")
    with matplotlib.rc_context({"savefig.transparent": True}):
        depth = math_to_image(f"${' '.join(latex.split())}$", svg, font, format="svg")
    source = f"data:image/svg+xml;base64,{base64.b64encode(svg.getvalue()).decode()}"
    style = f"vertical-align: {-depth}pt"
    return f'<img class="math" alt="{html.escape(latex)}" style="{style}" src="{source}">'


def _inline_math(writer, node):
    writer.body.append(_picture(node.astext()))
    raise nodes.SkipNode


def _block_math(writer, node):
    picture = _picture(node.astext().replace(r"\frac", r"\dfrac"))
    writer.body.append(f'<div class="equation">{picture}</div>')
    raise nodes.SkipNode


def _add_navigation(app, name, source):
    """Makes the sidebar from the index's lists of links, so that the index stays plain Markdown."""
    if name == "index":
        for title, body in re.findall(r"^## (.*)\n([^#]*)", source[0], re.MULTILINE):
            pages = "\n".join(re.findall(r"^- \[.*\]\((.*)\.md\)", body, re.MULTILINE))
            source[0] += f"\n```{{toctree}}\n:hidden:\n:caption: {title}\n\n{pages}\n```\n"


def setup(app):
    app.add_html_math_renderer("svg", (_inline_math, None), (_block_math, None))
    app.connect("source-read", _add_navigation)
