"""A settings model as Launchpad fields, each with its type, default and description.

Dagster's own types would refuse `max_size: "6"`, a date object or a single geo for a list, which
supergeo.yaml takes. So these types only name what is wanted, and pydantic checks the values.
"""

import datetime as dt
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

import dagster as dg
from pydantic import BaseModel
from pydantic.fields import FieldInfo
from pydantic_core import to_json, to_jsonable_python

from supergeo_core.design import DesignConfig
from supergeo_core.settings import DateRange
from supergeo_dagster.project import ExperimentConfig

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
_DESIGN = {
    "min_size": "The fewest geos in a pair.",
    "max_size": "The most geos in a pair.",
    "min_pairs": "The fewest pairs. auto keeps enough for an interval.",
    "effort": "How hard to search.",
    "seed": "Seeds the search.",
    "time_limit": "Seconds that a solve may take. With it, a design can differ between runs.",
    "strategies": "The ways to find candidate pairs. Left empty, they suit the effort.",
    "same_arm": "Sets of geos that must share an arm.",
    "regions": "Each geo's region, or the path of such a table. Pairs stay within a region.",
    "max_pair_share": "The largest share of all response that one pair may hold.",
    "pretest_days": "The days that pretest totals cover.",
    "objective": "What to match on. auto takes trajectories when there is enough history.",
    "test_days": "The planned length of the test.",
    "exclude_dates": "Days or ranges to leave out, such as 2024-11-25..2024-12-02.",
    "exclude_geos": "Geos that are in neither arm.",
    "covariates": "Further amounts to match on, by name and geo, or the path of such a table.",
    "covariate_weights": "How much each covariate counts.",
    "rerandomize": "Draw only among well-balanced assignments. auto does where that saves budget.",
    "treated_share": "The share of the response that is treated, from 0.05 to 0.95.",
    "cells": "Up to five named treatments, each with its share. The rest is control.",
    "never_treat": "Geos that stay in control, outside the randomized estimate.",
    "always_treat": "Geos that are treated with no coin, and get an estimate of their own.",
}
_EXPERIMENT = {
    "test_start": "The test's first day. Required, unless the experiment is in supergeo.yaml.",
    "test_end": "The test's last day. Required, unless the experiment is in supergeo.yaml.",
    "cooldown_days": "Days after the test whose response and spend count too.",
    "exclude_dates": "Days or ranges to leave out for every geo.",
    "confidence": "The level of the two-sided intervals.",
    "estimator": "auto is adjusted given a baseline, synthetic without pairs, and else empirical.",
    "interval": "How the intervals are made.",
    "break_even": "The iROAS at which the spend pays back.",
    "margin": "The share of the response that is profit. It sets break_even.",
    "value_per_conversion": "What one conversion is worth, if the response is a count.",
    "response_kind": "Whether the response is money or a count. auto goes by its column's name.",
    "test_type": "Whether treated geos spend more, stop spending or alone get a new campaign.",
    "kpis": "The further KPIs to read out. Unset, all of them.",
    "interim": "Read out each delivery of data during the test.",
    "draws": "Assignments that the permutation test tries. Unset, it suits the number of pairs.",
    "baseline": "fresh forecasts each measure up to the test's first day. auto is as frozen.",
    "exclude_geos": "Geos to leave out of the readout with their pairs, for a fault in their data.",
    "ratios": "Rates to read out, each as its numerator and denominator.",
    "cell": "The cell that the main figures are for. Unset, the first.",
    "versus": "The arm that it is compared with.",
    "cell_test_types": "Each cell's own test_type.",
    "swap_date": "The day from which a crossover treats the other side.",
    "washout_days": "Days before swap_date on which nobody is treated.",
    "sequential": "Read out each delivery with intervals that hold at every look.",
    "seed": "Seeds the coins. Unset, one is drawn and recorded.",
    "design_week": "Any date in the week whose design is used. Unset, the latest before the test.",
    "design": "Design settings for this experiment alone, such as exclude_geos.",
    "replay": "Allows a test in the past, to rehearse on history.",
    "cancelled": "true cancels a frozen experiment, and false takes that back.",
    "assignment": "The path of a table of arms, a list of treated geos or an assignment.json.",
    "treatment_code": "The code of treated geos in that table.",
    "control_code": "The code of control geos in that table.",
    "budget": "The change of spend over the whole test.",
    "target_iroas": "The iROAS to detect. Without a budget, the plan finds the one that it takes.",
    "power": "The chance of detecting the effect. Unset, 0.8.",
    "assumed_iroas": "The iROAS that you expect. The plan gives its chance to clear break-even.",
    "cell_budgets": "Each cell's own budget. Unset, budget is divided by share.",
    "crossover": "Treat one side first and then the other, swapping near the middle.",
    "locations": "The path of a GeoJSON file or table of coordinates, for a map of the arms.",
    "campaign": "The Google Ads campaign, or one for each cell, for lists that Ads Editor imports.",
    "location_ids": "The path of a table of geo and Google's location id, for those lists.",
}


@dataclass(frozen=True)
class Form:
    """With `inherits`, a field that is left alone takes its value from supergeo.yaml."""

    fields: Mapping[str, FieldInfo]
    descriptions: Mapping[str, str]
    inherits: bool = False

    def schema(self) -> dict[str, dg.Field]:
        return {
            name: dg.Field(
                _named_type(type_name(field.annotation)),
                default_value=self._untouched(name),
                description=self._description(name),
            )
            for name, field in self.fields.items()
        }

    def given(self, config: Mapping[str, Any]) -> dict[str, Any]:
        """What the user changed."""
        return {name: value for name, value in config.items() if value != self._untouched(name)}

    def _untouched(self, name: str) -> Any:
        default = _INHERITED if self.inherits else _default(self.fields[name])
        return _UNSET if default is None else default

    def _description(self, name: str) -> str:
        field = self.fields[name]
        text = self.descriptions.get(name) or field.description or f"The setting {name}."
        default = to_json(_default(field)).decode()
        return f"{text} Where the file does not set it, {default}." if self.inherits else text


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


@cache
def _named_type(name: str) -> Any:
    """Another of the type that takes any value, under a name of its own."""
    named: Any = type(dg.Field(dg.Any).config_type)
    made = named()
    made.key, made.given_name = f"Supergeo.{name}", name
    return made


DESIGN = Form(
    {name: field for name, field in DesignConfig.model_fields.items() if name != "pretest_end"},
    _DESIGN,
    inherits=True,
)
EXPERIMENT = Form(ExperimentConfig.model_fields, _EXPERIMENT)
