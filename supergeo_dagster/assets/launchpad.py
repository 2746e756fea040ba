"""A settings model as Launchpad fields, each with its type, default and description.

Dagster's own types would refuse `max_size: "6"`, a date object or a single geo for a list, which
supergeo.yaml takes. So these types only name what is wanted, and pydantic checks the values.
"""

import datetime as dt
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

import dagster as dg
from pydantic import BaseModel
from pydantic.fields import FieldInfo
from pydantic_core import to_json, to_jsonable_python

from supergeo_core.design import DesignConfig
from supergeo_core.settings import DateRange
from supergeo_dagster import dagster_internals
from supergeo_dagster.project import SHAREABLE, ExperimentConfig

# A value in its place could go out of date, and would then override the file unasked.
_INHERITED = "as in supergeo.yaml"
# The Launchpad does not list a field whose default is null.
_UNSET = "not set"
# Dagster's own names, such as Int, are taken.
_SCALARS = {
    bool: "true | false",
    int: "integer",
    float: "number",
    str: "text",
    dt.date: "date",
    DateRange: "date | date..date",
}


@dataclass(frozen=True)
class Form:
    """A field that is `inherited` and left alone takes its value from supergeo.yaml.

    Dagster sorts the editor's lines by name. So that required fields come first, a form that has
    any opens with those alone, and its schema lists the rest.
    """

    fields: Mapping[str, FieldInfo]
    inherited: Collection[str]

    def schema(self) -> dict[str, dg.Field]:
        shown = [name for name, each in self.fields.items() if each.is_required()] or self.fields
        return {
            name: dg.Field(
                dagster_internals.any_type_named(type_name(field.annotation)),
                is_required=False,
                description=self._description(name),
                **({"default_value": self._untouched(name)} if name in shown else {}),
            )
            for name, field in self.fields.items()
        }

    def given(self, config: Mapping[str, Any]) -> dict[str, Any]:
        """What the user changed."""
        return {name: value for name, value in config.items() if value != self._untouched(name)}

    def _untouched(self, name: str) -> Any:
        default = _INHERITED if name in self.inherited else _default(self.fields[name])
        return _UNSET if default is None else default

    def _description(self, name: str) -> str:
        field = self.fields[name]
        text = field.description or f"The setting {name}."
        default = to_json(_default(field)).decode()
        if name in self.inherited:
            return f"{text} Where the file does not set it, {default}."
        return text if _default(field) is None else f"{text} The default is {default}."


def type_name(annotation: Any) -> str:
    origin, parts = get_origin(annotation), get_args(annotation)
    if origin is Annotated:
        return type_name(parts[0])
    if origin is Literal:
        return " | ".join(map(str, parts))
    if origin in (Union, UnionType):
        return " | ".join(type_name(part) for part in parts if part is not NoneType)
    if origin in (tuple, list, set, frozenset) and parts:
        return f"[{', '.join(type_name(part) for part in parts if part is not ...)}]"
    if origin in (dict, Mapping) and parts:
        return f"{{{type_name(parts[0])}: {type_name(parts[1])}}}"
    if annotation in _SCALARS:
        return _SCALARS[annotation]
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return f"{{{', '.join(annotation.model_fields)}}}"
    return "anything"


def _default(field: FieldInfo) -> Any:
    if field.is_required():
        return None
    return to_jsonable_python(field.get_default(call_default_factory=True), fallback=str)


_DESIGN = {name: each for name, each in DesignConfig.model_fields.items() if name != "pretest_end"}
DESIGN = Form(_DESIGN, _DESIGN)
EXPERIMENT = Form(ExperimentConfig.model_fields, SHAREABLE)
