"""Settings of the documentation site, which `make docs` builds with Sphinx."""

import re
from importlib.metadata import version as installed

from docutils import nodes
from latex2mathml.converter import convert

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
# Browsers draw MathML themselves, so the site fetches no script.
html_math_renderer = "mathml"


def _inline_math(writer, node):
    writer.body.append(convert(node.astext()))
    raise nodes.SkipNode


def _block_math(writer, node):
    writer.body.append(f'<div class="equation">{convert(node.astext(), display="block")}</div>')
    raise nodes.SkipNode


def _add_navigation(app, name, source):
    """Makes the sidebar from the index's lists of links, so that the index stays plain Markdown."""
    if name == "index":
        for title, body in re.findall(r"^## (.*)\n([^#]*)", source[0], re.MULTILINE):
            pages = "\n".join(re.findall(r"^- \[.*\]\((.*)\.md\)", body, re.MULTILINE))
            source[0] += f"\n```{{toctree}}\n:hidden:\n:caption: {title}\n\n{pages}\n```\n"


def setup(app):
    app.add_html_math_renderer("mathml", (_inline_math, None), (_block_math, None))
    app.connect("source-read", _add_navigation)
