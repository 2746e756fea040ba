"""The parts of a page. They hold plain text, which the template escapes."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

import jinja2
from pydantic import BaseModel

from supergeo_core.formatting import listing
from supergeo_core.report.charts.canvas import Chart, to_svg
from supergeo_core.report.text.answers import Answer
from supergeo_core.results import Finding

Facts = Sequence[tuple[str, str]]


@dataclass(frozen=True)
class Tile:
    label: str
    value: str
    note: str = ""


@dataclass(frozen=True)
class Names:
    """A cell of users' names, kept apart because a name may hold any separator."""

    names: Sequence[str]


@dataclass(frozen=True)
class Table:
    """The first `text_columns` are aligned as text, and the rest as numbers. `kind` styles it."""

    header: Sequence[str]
    rows: Sequence[Sequence[str | Names]]
    text_columns: int = 1
    note: str = ""
    kind: str = ""


@dataclass(frozen=True)
class Section:
    title: str
    text: str = ""
    charts: Sequence[Chart] = ()
    tables: Sequence[Table] = ()
    facts: Facts = ()


@dataclass(frozen=True)
class Page:
    kind: str
    name: str | None
    subtitle: str
    answer: Answer
    findings: Sequence[Finding]
    tiles: Sequence[Tile]
    sections: Sequence[Section]
    terms: Facts
    provenance: Facts

    def messages(self, level: str) -> list[str]:
        """Without repeats, as a design and its plan may note the same thing."""
        return list(dict.fromkeys(each.message for each in self.findings if each.level == level))

    def render(self, index: str | None = None) -> str:
        """`index` is the address of a page of all experiments, to link back to."""
        return template("page.html").render(page=self, to_svg=to_svg, index=index)


@cache
def template(name: str) -> jinja2.Template:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("supergeo_core.report", "pages"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    return environment.get_template(name)


def settings(config: BaseModel) -> str:
    """Every setting that has a value, with long lists cut short. The JSON has them whole."""
    values = config.model_dump(mode="json", exclude={"flows"})
    values["flows"] = str(getattr(config, "flows", None) or "").strip("<>") or None
    if values.get("margin") or values.get("value_per_conversion"):
        # These give the break-even, and the setting of that name still has its default.
        values.pop("break_even", None)
    return "; ".join(_pairs(values))


def _pairs(values: dict[str, Any]) -> Iterable[str]:
    return (f"{key}: {_plain(v)}" for key, v in values.items() if v not in (None, [], {}))


def _plain(value: Any) -> str:
    if isinstance(value, dict):
        return f"{{{listing(_pairs(value), 4)}}}"
    if isinstance(value, list):
        return f"[{listing(map(_plain, value), 10)}]"
    return str(value).lower() if isinstance(value, bool) else str(value)
