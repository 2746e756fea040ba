"""URLs and databases for the commands that look at data before it has a project."""

import functools
import tempfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import click
import pandas as pd

from supergeo_core.errors import DataError
from supergeo_core.reading import File, ReadConfig, Reading, find_files, read_explained
from supergeo_dagster.loading import Mirror, fetch_rows, reworded, sql_name
from supergeo_dagster.project import SqlConfig, check_path, is_url

_OPTIONS = (
    click.option("--sql-env", metavar="NAME", help="The variable that holds a SQLAlchemy URL."),
    click.option("--table", metavar="NAME", help="The table to read there."),
    click.option("--query", metavar="SQL", help="Or else, the query."),
)

Sql = dict[str, SqlConfig]


def sql_options(command: Callable[..., Any]) -> Callable[..., Any]:
    """Adds the options to a command, which receives them as `sql`, as in `data.sql`."""

    @functools.wraps(command)
    def with_sql(sql_env: str | None, table: str | None, query: str | None, **options: Any) -> Any:
        if (sql_env is None) != (table is None and query is None) or (table and query):
            raise click.UsageError("Give --sql-env together with either --table or --query.")
        source = sql_env and SqlConfig(url={"env": sql_env}, table=table, query=query)
        name = (table or "query").rpartition(".")[2]
        return command(sql={name: source} if source else {}, **options)

    for option in reversed(_OPTIONS):
        option(with_sql)
    return with_sql


@dataclass(frozen=True)
class Opened:
    files: list[File]
    frames: list[pd.DataFrame]
    naming: Callable[[str], str]

    def read(self, files: Sequence[File], config: ReadConfig) -> Reading:
        reading = read_explained([*files, *self.frames], config)
        findings = reworded(reading.panel.findings, self.naming)
        return replace(reading, panel=replace(reading.panel, findings=findings))


@contextmanager
def opened(paths: Sequence[str], sql: Sql, config: ReadConfig) -> Iterator[Opened]:
    """All of each source. Messages name it as its user does."""
    if not (paths or sql):
        raise click.UsageError("Name the data: files, folders, globs or URLs, or --sql-env.")
    for path in paths:
        check_path(path)
    with tempfile.TemporaryDirectory(prefix="supergeo-") as folder:
        mirror = Mirror(Path(folder, "mirror"))

        def naming(text: str) -> str:
            for name in sql:
                text = text.replace("The DataFrame", sql_name(name))
            return mirror.naming(text)

        try:
            mirror.update(paths)
            files = find_files([mirror.path(path) if is_url(path) else path for path in paths])
            frames = [fetch_rows(sql_name(n), sql[n], config, [None], Path())[0] for n in sql]
            yield Opened(files, frames, naming)
        except DataError as error:
            raise type(error)(naming(str(error))) from None
