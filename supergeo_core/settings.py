"""The base of every config class, and the field types that they share."""

import datetime as dt
import difflib
from collections.abc import Iterator
from typing import Annotated, Any, Literal, Self, get_args, get_origin

import numpy as np
import pandas as pd
from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationError,
    model_validator,
)

from supergeo_core.errors import ConfigError


class _InvalidSettingsError(ConfigError):
    """Keeps each problem's key apart, so that an enclosing config can extend its path."""

    def __init__(self, problems: list[tuple[tuple[str, ...], str]]) -> None:
        super().__init__(problems)
        self.problems = problems

    def __str__(self) -> str:
        return "\n".join(f"{'.'.join(key)}: {text}" if key else text for key, text in self.problems)


def setting(description: str, more: str = "", /, **details: Any) -> Any:
    """Declares a setting.

    Its description is its help on the command line and in the Launchpad. The manual adds `more`.
    """
    return Field(description=description, json_schema_extra={"more": more}, **details)


class Settings(BaseModel):
    """Immutable, refuses unknown keys, and reports mistakes as a `ConfigError`."""

    model_config = ConfigDict(
        frozen=True, extra="forbid", coerce_numbers_to_str=True, allow_inf_nan=False
    )

    def __init__(self, /, **values: Any) -> None:
        for name in values.keys() & type(self).model_fields.keys():
            values[name] = _shaped(values[name], type(self).model_fields[name].annotation)
        try:
            super().__init__(**values)
        except ValidationError as error:
            raise _InvalidSettingsError(_merge(_problems(error, type(self)))) from None

    @classmethod
    def __pydantic_init_subclass__(cls, **options: Any) -> None:
        # A subclass that narrows a setting need not describe it again.
        for base in cls.__mro__[1:]:
            for name, field in getattr(base, "model_fields", {}).items():
                own = cls.model_fields[name]
                own.description = own.description or field.description
                own.json_schema_extra = own.json_schema_extra or field.json_schema_extra

    @property
    def given(self) -> dict[str, Any]:
        """The settings that were stated, and not left at their defaults."""
        return {name: getattr(self, name) for name in self.model_fields_set}

    def values_for(self, other: type["Settings"]) -> dict[str, Any]:
        """The settings that have a value here, and that another config takes too."""
        return {name: v for name, v in self if name in other.model_fields and v is not None}

    def replace(self, **changes: Any) -> Self:
        """Make a validated copy with some settings changed, as in `config.replace(seed=1)`."""
        return type(self)(**(self.given | changes))


def _shaped(value: Any, annotation: Any) -> Any:
    """Where a list is wanted, one item stands for a list of one, and a Series for its values."""
    if get_origin(annotation) is tuple:
        if isinstance(value, str | dt.date):
            return [value]
        if isinstance(value, pd.Series):
            return _plain(list(value))
    if isinstance(value, str):
        # "Heavy-up" can only mean heavy_up.
        folded = value.strip().lower().replace("-", "_").replace(" ", "_")
        if folded in _choices(annotation):
            return folded
    return _plain(value)


def _choices(annotation: Any) -> tuple[Any, ...]:
    options = (annotation, *get_args(annotation))
    return tuple(word for each in options if get_origin(each) is Literal for word in get_args(each))


def _plain(value: Any) -> Any:
    """Python's own types for those of NumPy and pandas, such as ids from `frame.geo.unique()`."""
    if type(value) in (int, float, str):
        return value
    if value is pd.NaT or isinstance(value, np.datetime64):
        return str(value)
    if isinstance(value, np.generic | np.ndarray) and not value.ndim:
        return value.item()
    if isinstance(value, pd.Series) and not value.index.is_unique:
        return value
    if isinstance(value, dict | pd.Series):
        return {_plain(key): _plain(item) for key, item in value.items()}
    if isinstance(value, set | frozenset):
        # A set's order differs between runs, and would show in the stored config.
        value = sorted(value, key=str)
    if isinstance(value, list | tuple | np.ndarray | pd.Index | pd.api.extensions.ExtensionArray):
        return [_plain(item) for item in value]
    return value


def _problems(
    error: ValidationError, model: type[BaseModel]
) -> Iterator[tuple[tuple[str, ...], str]]:
    for problem in error.errors():
        # Pydantic puts the branch of a union, such as "literal['auto']", in the location.
        key = tuple(str(part) for part in problem["loc"] if not _is_type_label(str(part)))
        cause = problem.get("ctx", {}).get("error")
        if isinstance(cause, _InvalidSettingsError):
            yield from ((key + inner, text) for inner, text in cause.problems)
        elif problem["type"] == "extra_forbidden":
            close = difflib.get_close_matches(key[-1], model.model_fields, n=1)
            known = ", ".join(model.model_fields)
            hint = f"did you mean {close[0]}?" if close else f"the settings are {known}."
            yield key, f"unknown setting; {hint}"
        elif problem["type"] == "missing":
            yield key, "this setting is required."
        elif problem["type"] in ("float_parsing", "int_parsing"):
            kind = "whole number" if problem["type"] == "int_parsing" else "number"
            yield key, f"should be a {kind}, with no comma or unit (got {problem['input']!r:.60})"
        elif isinstance(cause, Exception):
            yield key, str(cause)
        else:
            expected = problem["msg"].removeprefix("Input ")
            yield key, f"{expected} (got {problem['input']!r:.60})"


def _is_type_label(part: str) -> bool:
    return "[" in part or part.removeprefix("constrained-") in {"int", "float", "bool", "str"}


def _merge(problems: Iterator[tuple[tuple[str, ...], str]]) -> list[tuple[tuple[str, ...], str]]:
    by_key: dict[tuple[str, ...], list[str]] = {}
    for key, text in problems:
        by_key.setdefault(key, []).append(text)
    return [(key, ", or ".join(texts)) for key, texts in by_key.items()]


def _day(value: Any) -> Any:
    if isinstance(value, dt.date):
        return value
    # Pydantic would take 20240331 for a Unix time.
    try:
        return dt.datetime.fromisoformat(str(value).strip())
    except ValueError:
        raise ValueError(f"{value!r} is not a date; write it as YYYY-MM-DD.") from None


def parse_day(text: str) -> dt.date:
    """Raises `ValueError` unless it is an ISO date."""
    day: dt.datetime = _day(text)
    return day.date()


Day = Annotated[dt.date, BeforeValidator(_day)]
Seed = Annotated[int, Field(ge=0, lt=2**63)]


class DateRange(Settings):
    """Both ends are inclusive."""

    start: Day
    end: Day

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.end < self.start:
            raise ValueError(f"the range ends ({self.end}) before it starts ({self.start}).")
        return self


def _date_range(value: Any) -> Any:
    if isinstance(value, str) and ".." in value:
        value = value.split("..")
    if isinstance(value, list | tuple) and len(value) == 2:
        return {"start": value[0], "end": value[1]}
    return {"start": value, "end": value} if isinstance(value, str | dt.date) else value


# Each item is a day, "start..end", a (start, end) pair or a mapping with those keys.
ExcludedDates = Annotated[
    tuple[Annotated[DateRange, BeforeValidator(_date_range)], ...],
    setting(
        "Days or ranges to leave out for every geo, such as 2024-11-25..2024-12-02.",
        "Use it for outages, one-off events and earlier tests that a project does not know of. A "
        "week counts in the history if at least four of its days remain, and a weekly row is "
        "excluded when its date is.",
    ),
]
