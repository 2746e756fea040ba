"""Options that several commands share, and options made from a config's settings."""

import datetime as dt
from collections.abc import Callable, Collection, Iterator
from pathlib import Path
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

import click
from pydantic.fields import FieldInfo

from supergeo_core.panel import Flows
from supergeo_core.settings import DateRange, Settings

Decorator = Callable[[Callable[..., Any]], Callable[..., Any]]

FILE = click.Path(exists=True, dir_okay=False, path_type=Path)

_METAVARS = {dt.date: "DATE", DateRange: "DATE[..DATE]", str: "NAME", Path: "FILE"}

treatment_code_option = click.option(
    "--treatment-code", metavar="CODE", help="What marks treated geos in the table."
)
control_code_option = click.option(
    "--control-code", metavar="CODE", help="What marks control geos in the table."
)
locations_option = click.option(
    "--locations", type=FILE, help="GeoJSON, or a table of geo, latitude and longitude, for a map."
)


def setting_options(
    config: type[Settings],
    names: Collection[str] = (),
    *,
    without: Collection[str] = (),
    prefix: str = "",
    show_defaults: bool = True,
    **details: dict[str, Any],
) -> Decorator:
    """An option for each of a config's settings, or of those named, with its description as help.

    An option that is left out has no value, so that defaults live in the config alone. `details`
    replace what is derived for a setting, and `prefix` starts the names that the command receives.
    """

    def add(command: Callable[..., Any]) -> Callable[..., Any]:
        for name in reversed(
            [each for each in names or config.model_fields if each not in without]
        ):
            field = config.model_fields[name]
            form = details.get(name) or _form(field)
            flags = f"{flag(name)}/--no-{flag(name)[2:]}" if form.get("is_flag") else flag(name)
            form = {**form, "help": _help(field, form, show_defaults)}
            command = click.option(flags, prefix + name, **form)(command)
        return command

    return add


def flag(setting: str) -> str:
    return f"--{setting.replace('_', '-')}"


def _help(field: FieldInfo, form: dict[str, Any], show_default: bool) -> str:
    default = field.default
    is_shown = isinstance(default, str | int | float) and not isinstance(default, bool)
    text = f"{field.description}{' Repeatable.' * form.get('multiple', False)}"
    return str(form.get("help") or text + f"  [default: {default}]" * (is_shown and show_default))


def _form(field: FieldInfo) -> dict[str, Any]:
    """How a setting of this type is written on the command line."""
    kinds = [*_alternatives(field.annotation)]
    first, parts = kinds[0], get_args(kinds[0])
    if first is bool:
        return {"is_flag": True, "default": None}
    if get_origin(first) is Literal:
        return {"type": click.Choice(parts)}
    if get_origin(first) is dict:
        return named("VALUE")
    if get_origin(first) is tuple:
        return {"multiple": True, "metavar": _METAVARS[next(_alternatives(parts[0]))]}
    if first is Flows:
        return {"type": FILE}
    if tuple[float, float] in kinds:
        return {"metavar": "N|LOW..HIGH"}
    if first in (int, float):
        return {"type": first} if len(kinds) == 1 else {"metavar": "N|auto"}
    return {"metavar": _METAVARS[first]}


def _alternatives(annotation: Any) -> Iterator[Any]:
    if get_origin(annotation) is Annotated:
        yield from _alternatives(get_args(annotation)[0])
    elif get_origin(annotation) in (Union, UnionType):
        for each in get_args(annotation):
            yield from _alternatives(each)
    elif annotation is not NoneType:
        yield annotation


def named(value: str, parse: Callable[[str], Any] = str) -> dict[str, Any]:
    """The form of a repeatable NAME=VALUE, which the command receives as a mapping."""

    def as_mapping(
        _: click.Context, __: click.Parameter, items: tuple[str, ...]
    ) -> dict[str, Any] | None:
        if bad := [item for item in items if "=" not in item]:
            raise click.BadParameter(f"write {bad[0]!r} as NAME={value}.")
        pairs = (item.rsplit("=", 1) for item in items)
        return {name.strip(): parse(rest.strip()) for name, rest in pairs} or None

    return {"multiple": True, "metavar": f"NAME={value}", "callback": as_mapping}


def out_option(text: str) -> Decorator:
    return click.option("--out", type=click.Path(file_okay=False, path_type=Path), help=text)


def given(options: dict[str, Any]) -> dict[str, Any]:
    """The options that were set."""
    return {name: value for name, value in options.items() if value not in (None, ())}
