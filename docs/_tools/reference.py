"""Writes the reference from the code, and the tutorial's notebook from its page."""

import datetime as dt
import inspect
import json
import re
import textwrap
from collections.abc import Iterable, Iterator
from pathlib import Path
from types import UnionType
from typing import Annotated, Literal, Union, get_args, get_origin

import click
import jupytext
import nbformat
from pydantic import BaseModel
from pydantic.fields import FieldInfo

import supergeo_core as sg
import supergeo_dagster
from supergeo_core.results import finding_codes
from supergeo_dagster.cli import main
from supergeo_dagster.project import ExecutionConfig, ExperimentConfig
from supergeo_dagster.project.data_config import DataConfig
from supergeo_dagster.project.experiment_config import SHAREABLE
from supergeo_dagster.project.running_config import PathsConfig, ScheduleConfig
from supergeo_dagster.project.sql_config import SqlConfig
from supergeo_dagster.warehouse.descriptions import COLUMNS, TABLES

DOCS = Path(__file__).parents[1]
_NOTICE = "<!-- Generated from the code by `make docs`. Edit the source, not this page. -->"
_STEPS = {
    "Loading data": ("read_panel", "read_assignment", "read_flows", "flows_by_distance"),
    "Designing and planning": ("find_design", "randomize", "plan", "write_design"),
    "Running a test": ("read_experiment", "monitor", "write_pacing", "amend"),
    "Reading out": ("analyze", "write_readout", "without_tests", "pool", "calibration_row"),
    "Simulating": ("synthetic_panel", "inject", "backtest", "evaluate"),
}

# The methods and properties that users call. The others serve Supergeo's own packages.
_MEMBERS = {
    "Assignment": "arms cells is_randomized is_rerandomized",
    "Design": "loss market_share matched_pairs_loss pairs",
    "Experiment": "schedule",
    "Finding": "meaning",
    "Pacing": "headline warnings",
    "Panel": "measures until",
    "Plan": "break_even by_cell detectable_iroas detectable_lift experiment "
    "required_budget test_end",
    "Pooled": "iroas of",
    "Readout": "break_even by_cell cost_per_conversion days decision exact exposure headline "
    "significant standard_error to_html unusable_because verdict went_astray withheld_because",
}


def table(header: Iterable[str], rows: Iterable[Iterable[str]]) -> str:
    lines = [[*header], ["---" for _ in header], *rows]
    cells = ([" ".join(cell.split()).replace("|", r"\|") for cell in line] for line in lines)
    return "\n".join(f"| {' | '.join(line)} |" for line in cells)


def code(names: Iterable[object]) -> str:
    return ", ".join(f"`{name}`" for name in names)


def plain(text: str) -> str:
    """Help text as Markdown, with its names of settings, flags and files set as code."""
    names = r"`[^`]*`|(\{env: NAME\}|--[a-z-]+|\bauto\b|^true\b|\b\w+(?:[_.][a-z]\w*)+\b)"
    return re.sub(names, lambda found: f"`{found[1]}`" if found[1] else found[0], text)


def api() -> Iterator[str]:
    yield "# Python API"
    yield (
        "`import supergeo_core as sg` works in a script or a notebook, and never imports Dagster. "
        "The names on this page are public, and submodules are not. Every example runs as shown."
    )
    listed = {name for names in _STEPS.values() for name in names}
    rest = [name for name in sg.__all__ if name not in listed and not name.endswith("Config")]
    for title, names in (_STEPS | {"Results and errors": rest}).items():
        yield f"## {title}"
        for name in names:
            yield from _described(name, getattr(sg, name))
    yield "## Dagster"
    yield "These are imported from `supergeo_dagster`."
    for name in supergeo_dagster.__all__:
        yield from _described(name, getattr(supergeo_dagster, name))


def _described(name: str, thing: object) -> Iterator[str]:
    yield f"### {name}"
    if inspect.isfunction(thing):
        call = textwrap.fill(name + _arguments(thing), 80, subsequent_indent="    ")
        yield f"```python\n{call}\n```"
    text, *sections = re.split(r"^(\w+):\n", inspect.getdoc(thing), flags=re.MULTILINE)
    yield text.strip()
    if inspect.isfunction(thing):
        for config in dict.fromkeys(re.findall(r"\w+Config", str(inspect.signature(thing)))):
            yield f"Its settings are those of [`{config}`](settings.md#{config.lower()})."
    for title, indented in zip(sections[::2], sections[1::2], strict=True):
        body = textwrap.dedent(indented).strip()
        if title == "Example":
            yield f"```{'pycon' if body.startswith('>>>') else 'yaml'}\n{body}\n```"
        elif title in ("Args", "Attributes"):
            entries = (each.split(": ", 1) for each in re.split(r"\n(?=\S)", body))
            rows = ((code(names.split(", ")), meaning) for names, meaning in entries)
            yield table(["Argument" if title == "Args" else "Attribute", "Meaning"], rows)
        else:
            yield f"**{title}:** {body}"
    if inspect.isclass(thing) and (members := [*_members(thing)]):
        yield table(["Property or method", "Meaning"], members)


def _arguments(function: object) -> str:
    kept = [
        each.replace(annotation=each.empty)
        for each in inspect.signature(function).parameters.values()
        if each.name not in ("self", "cls")
    ]
    # A default that is an object prints its address or all of its fields.
    text = str(inspect.Signature(kept))
    for each in kept:
        if not isinstance(each.default, type | str | int | float | tuple | dt.date | None):
            text = text.replace(repr(each.default), "...")
    return text


def _members(kind: type) -> Iterator[tuple[str, str]]:
    usual = [name for name in ("to_frame", "to_json", "from_json") if hasattr(kind, name)]
    for name in (*_MEMBERS.get(kind.__name__, "").split(), *usual):
        member = getattr(kind, name)
        yield f"`{name}{_arguments(member) if callable(member) else ''}`", inspect.getdoc(member)


def cli() -> Iterator[str]:
    yield "# Command line"
    yield (
        "A command exits with status 2 if it refuses its data or settings. An option that is also "
        "a setting has the same name, and [Settings](settings.md) says more about it."
    )
    context = click.Context(main)
    commands = {name: main.get_command(context, name) for name in main.list_commands(context)}
    reading = [each for each in commands["check"].params if each.name.startswith("read_")]
    shared = {each.name for each in reading}
    for name, command in commands.items():
        usage = " ".join(command.collect_usage_pieces(click.Context(command)))
        yield from (f"## supergeo {name}", f"```text\nsupergeo {name} {usage}\n```")
        yield plain(inspect.cleandoc(command.help).replace("\b\n", ""))
        options = [each for each in command.params if isinstance(each, click.Option)]
        if reads := shared <= {each.name for each in options}:
            yield "It also takes the [reading options](#reading-options)."
        yield _options(each for each in options if not (reads and each.name in shared))
    yield from ("## Reading options", _options(reading))


def _options(options: Iterable[click.Option]) -> str:
    records = filter(None, (each.get_help_record(click.Context(main)) for each in options))
    rows = ((f"`{flag}`", re.sub(r"\[(.*)\]$", r"(\1)", plain(text))) for flag, text in records)
    return table(["Option", "Meaning"], rows)


def settings() -> Iterator[str]:
    yield "# Settings"
    yield (
        "A setting has one name in Python, in `supergeo.yaml` and on the command line, where "
        "`date_order` is `--date-order`. Configs are immutable, and `config.replace(seed=1)` gives "
        "a validated copy. An unknown name or an impossible value is refused before anything runs."
    )
    yield "## In Python"
    for name in ("ReadConfig", "DesignConfig", "PlanConfig", "AnalysisConfig", "EvaluateConfig"):
        config = getattr(sg, name)
        yield from (f"### {name}", inspect.getdoc(config), _fields(config))
    yield "## In supergeo.yaml"
    yield (
        "Paths are relative to the project, and a key with no value takes its default. Values stay "
        "text until a setting needs a number, so `00501` and `NO` need no quotes."
    )
    yield from ("### data", "This section takes every [reading setting](#readconfig), and these.")
    yield _fields(DataConfig, beyond=[sg.ReadConfig])
    yield from ("Each entry of `sql` has a name and these settings.", _fields(SqlConfig))
    yield "### design"
    yield (
        "This section takes every [design setting](#designconfig) but `pretest_end`. `regions`, "
        "`covariates`, `flows` and `zones` may each be the path of a table."
    )
    yield "### defaults"
    yield (
        "These settings apply to every experiment that does not give its own, finished ones "
        f"included: {code(sorted(SHAREABLE))}. An experiment that was made in the Launchpad keeps "
        "the defaults of its freeze. An experiment's `break_even` replaces a default `margin`, and "
        "the other way round."
    )
    yield "### experiments"
    planned = [*ExperimentConfig.model_fields.keys() & sg.PlanConfig.model_fields.keys()]
    yield (
        "Each key names an experiment. It takes every [readout setting](#analysisconfig), the "
        "[plan's](#planconfig) "
        f"{code(sorted(set(planned) - sg.AnalysisConfig.model_fields.keys()))}, and these."
    )
    yield _fields(ExperimentConfig, beyond=[sg.AnalysisConfig, sg.PlanConfig])
    sections = {"schedule": ScheduleConfig, "execution": ExecutionConfig, "paths": PathsConfig}
    for name, config in sections.items():
        yield from (f"### {name}", _fields(config))


def _fields(config: type[BaseModel], beyond: Iterable[type[BaseModel]] = ()) -> str:
    known = {(name, f.description) for each in beyond for name, f in each.model_fields.items()}
    rows = [
        (f"`{name}`", _default(field), _meaning(field))
        for name, field in config.model_fields.items()
        if (name, field.description) not in known
    ]
    return table(["Setting", "Default", "Meaning"], rows)


def _default(field: FieldInfo) -> str:
    if field.is_required():
        return "required"
    value = field.get_default(call_default_factory=True)
    if value is None or value in ((), {}, []):
        return "unset"
    return f"`{value if isinstance(value, str) else json.dumps(value)}`"


def _meaning(field: FieldInfo) -> str:
    choices, more = _choices(field.annotation), (field.json_schema_extra or {}).get("more", "")
    listed = f"The choices are {code(choices)}." if len(choices) > 1 else ""
    return f"{plain(field.description)} {more} {listed}"


def _choices(annotation: object) -> list[object]:
    if get_origin(annotation) is Literal:
        return [*get_args(annotation)]
    if get_origin(annotation) in (Union, UnionType, Annotated):
        return [choice for each in get_args(annotation) for choice in _choices(each)]
    return []


def findings() -> Iterator[str]:
    yield "# Finding codes"
    yield (
        "Every result has `findings`, and each of them has a `code`, a `level` and a `message`. "
        "The level is `note` or `warning`. Programs should match on the code, since messages may "
        "be reworded. In Python, a warning is also raised as a `SupergeoWarning`."
    )
    for topic, codes in finding_codes().items():
        yield f"## {topic}"
        yield table(["Code", "Meaning"], ((f"`{name}`", text) for name, text in codes.items()))


def tables() -> Iterator[str]:
    yield "# Warehouse tables"
    yield (
        "[Query](../dagster/projects.md#querying-the-warehouse) these tables with SQL. Timestamps "
        "are in UTC, and each JSON column loads with its class's `from_json`."
    )
    for name, description in TABLES.items():
        rows = ((f"`{column}`", kind, plain(text)) for column, kind, text in COLUMNS[name])
        yield from (f"## {name}", description, table(["Column", "Type", "Meaning"], rows))


def notebook() -> str:
    """The tutorial without its pictures, which are the outputs of its cells."""
    text = (DOCS / "start" / "tutorial.md").read_text(encoding="utf-8")
    text = re.sub(r"^!\[.*\n| You can also run this page.*", "", text, flags=re.MULTILINE)
    book = jupytext.reads(text, "md")
    for number, cell in enumerate(book.cells):
        cell.id = f"cell-{number}"
    kernel = {"display_name": "Python 3", "language": "python", "name": "python3"}
    book.metadata = {"kernelspec": kernel}
    return nbformat.writes(book) + "\n"


def pages() -> dict[Path, str]:
    return {
        DOCS / "reference" / f"{page.__name__}.md": "\n\n".join([_NOTICE, *page()]) + "\n"
        for page in (api, cli, settings, findings, tables)
    } | {DOCS / "start" / "tutorial.ipynb": notebook()}


if __name__ == "__main__":
    for path, text in pages().items():
        path.write_text(text, encoding="utf-8")
