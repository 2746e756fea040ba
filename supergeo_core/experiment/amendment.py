"""Records of how an experiment came to differ from its first plan."""

import datetime as dt
from typing import Any

from pydantic import Field

from supergeo_core.experiment.spend_plan import SpendPlan
from supergeo_core.formatting import listing
from supergeo_core.results import Finding, Record
from supergeo_core.settings import DateRange, Settings


class Change(Record):
    """One setting's value before and after, as people read it."""

    setting: str
    before: str
    after: str

    def __str__(self) -> str:
        return f"{self.setting} from {self.before} to {self.after}"


class Amendment(Record):
    """A change of plan. The days before `effective` kept the plan that they had.

    `spent` is the change in spend on those days: as the data shows it, and as planned where there
    was no data yet. `delivered` is each cell's part of that, as a share of its plan for those days.
    `after_result` says that a result of the test had been shown by then.
    """

    made_on: dt.date
    effective: dt.date
    changes: tuple[Change, ...]
    spent: float = 0.0
    delivered: dict[str, float] = Field(default_factory=dict)
    after_result: bool = False
    replaced: SpendPlan = SpendPlan()

    @property
    def summary(self) -> str:
        return listing(self.changes, 10) or "the spend plan was made again, from newer data"

    def finding(self) -> Finding:
        told = f"On {self.made_on} the experiment was amended: {self.summary}."
        if not self.after_result:
            return Finding(code="amended", level="note", message=told)
        message = (
            f"{told} A result had been shown by then. If it swayed that decision, the interval "
            "misses the truth more often than its confidence level says."
        )
        return Finding(code="amended_after_result", message=message)


def changes_between(before: Settings, after: Settings) -> tuple[Change, ...]:
    """The settings that differ. Having a look at a running test changes nothing."""
    return tuple(
        Change(setting=name, before=_text(old), after=_text(new))
        for name in type(before).model_fields
        if name != "interim" and (old := getattr(before, name)) != (new := getattr(after, name))
    )


def _text(value: Any) -> str:
    if isinstance(value, DateRange):
        return f"{value.start}..{value.end}"
    if isinstance(value, dict):
        return listing((f"{name}: {_text(each)}" for name, each in value.items()), 10) or "none"
    if isinstance(value, tuple):
        return ", ".join(map(_text, value)) or "none"
    if isinstance(value, float):
        return f"{value:,.12g}"
    if isinstance(value, bool):
        return str(value).lower()
    return "unset" if value is None else str(value)
