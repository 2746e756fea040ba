"""One project's names and partitions inside Dagster, which several projects may share."""

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypedDict

import dagster as dg
import pandas as pd

from supergeo_core.errors import ConfigError, IncompleteDataError, SupergeoError
from supergeo_core.report import markdown
from supergeo_dagster import dagster_internals
from supergeo_dagster.assets.identity_check import IdentityCheck
from supergeo_dagster.assets.links import link
from supergeo_dagster.assets.run_hosts import record_host
from supergeo_dagster.project import DAY, WEEK, Project
from supergeo_dagster.warehouse import COLUMNS, read_quarantine
from supergeo_dagster.workflow import index_page, with_quarantined_files

Materialized = Iterator[dg.MaterializeResult[None]]


class Description(TypedDict):
    key: dg.AssetKey
    group_name: str
    kinds: set[str]
    metadata: dict[str, Any]


@dataclass(frozen=True)
class Names:
    """What a project's definitions are called, which needs none of its settings."""

    prefix: str | None

    def __post_init__(self) -> None:
        if self.prefix is not None and not re.fullmatch(r"[A-Za-z][A-Za-z0-9_]*", self.prefix):
            raise ConfigError(
                f"prefix: {self.prefix!r} should be a letter, then letters, digits or underscores."
            )

    def key(self, asset: str) -> dg.AssetKey:
        return dg.AssetKey([self.prefix, asset] if self.prefix else asset)

    def name(self, base: str) -> str:
        """For a job, op, sensor or resource."""
        return f"{self.prefix or 'supergeo'}_{base}"


@dataclass(frozen=True)
class Scope:
    """`project` is as it was when the definitions were built; `load` reads it afresh."""

    project: Project
    load: Callable[[], Project]
    prefix: str | None = None
    upstream: dg.AssetKey | None = None
    running: bool = False

    def __post_init__(self) -> None:
        Names(self.prefix)

    def key(self, asset: str) -> dg.AssetKey:
        return Names(self.prefix).key(asset)

    def name(self, base: str) -> str:
        return Names(self.prefix).name(base)

    def op_name(self, asset: str) -> str:
        return "__".join(self.key(asset).path)

    @property
    def io_manager_key(self) -> str:
        return self.name("steps")

    @property
    def fed_by_value(self) -> bool:
        """Whether the upstream asset hands over its rows, or only writes the files."""
        return self.upstream is not None and not self.project.config.data.has_sources

    @cached_property
    def days(self) -> dg.TimeWindowPartitionsDefinition:
        calendar = self.project.calendar
        return dg.DailyPartitionsDefinition(
            start_date=str(calendar.start),
            end_date=str(calendar.end + DAY) if calendar.end else None,
            timezone=calendar.timezone,
        )

    @cached_property
    def weeks(self) -> dg.TimeWindowPartitionsDefinition:
        calendar = self.project.calendar
        end = calendar.end and max(calendar.week_of(calendar.end + DAY), calendar.first_week + WEEK)
        return dg.WeeklyPartitionsDefinition(
            start_date=str(calendar.first_week),
            end_date=str(end) if end else None,
            timezone=calendar.timezone,
            # Dagster counts from Sunday.
            day_offset=(calendar.week_start + 1) % 7,
        )

    @cached_property
    def experiments(self) -> dg.DynamicPartitionsDefinition:
        return dg.DynamicPartitionsDefinition(name=self.name("experiments"))

    @property
    def weeks_per_run(self) -> dg.BackfillPolicy:
        return dg.BackfillPolicy.multi_run(self.project.config.execution.weeks_per_run)

    def describe(
        self, asset: str, table: str, *kinds: str, has_answer: bool = False
    ) -> Description:
        """The arguments that every asset has in common.

        The UI puts a column schema above all metadata, so an asset that `has_answer` has its
        columns as one more entry.
        """
        columns = [dg.TableColumn(name, kind, text) for name, kind, text in COLUMNS[table]]
        index = link(self.project, index_page(self.project))
        schema: dict[str, Any] = {"dagster/column_schema": dg.TableSchema(columns)}
        if has_answer:
            frame = pd.DataFrame(COLUMNS[table], columns=["column", "type", "meaning"])
            schema = {"table columns": dg.MetadataValue.md(markdown.table(frame, len(frame)))}
        return {
            "key": self.key(asset),
            "group_name": self.prefix or "supergeo",
            "kinds": {"duckdb", *kinds},
            "metadata": {
                "dagster/table_name": f"supergeo.main.{table}",
                **schema,
                "all experiments": index,
            },
        }

    def identity_check(self, instance: dg.DagsterInstance) -> IdentityCheck:
        return IdentityCheck(instance, self.name("warehouse"), self.name("adopt_job"))

    def checked(
        self, instance: dg.DagsterInstance, project: Project, *, record: bool = True
    ) -> Project:
        project.require_writable()
        self.identity_check(instance).check(project, record=record)
        return project

    @contextmanager
    def opened(self, context: dagster_internals.Context | dg.DagsterInstance) -> Iterator[Project]:
        """The project, for a step or, given only the instance, for an I/O manager."""
        with mistakes_as_failures():
            if isinstance(context, dg.DagsterInstance):
                project = self.checked(context, self.load())
            else:
                project = self.checked(context.instance, self.load())
                record_host(project, dagster_internals.op_context(context).run_id)
            try:
                yield project
            except IncompleteDataError as error:
                with project.warehouse.read() as connection:
                    quarantine = read_quarantine(connection)
                raise IncompleteDataError(with_quarantined_files(str(error), quarantine)) from None


@contextmanager
def mistakes_as_failures() -> Iterator[None]:
    """A user's mistake becomes a failure that shows its message and is not retried."""
    try:
        yield
    except SupergeoError as error:
        raise dg.Failure(str(error), allow_retries=False) from None


def key_text(key: dg.AssetKey) -> str:
    return "/".join(key.path)
