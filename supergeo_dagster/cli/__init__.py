"""The `supergeo` command. Each subcommand is a module, imported only when it is asked for.

In: arguments. Out: text or JSON, files, and an exit code.
"""

import importlib
import io
import sys
from typing import Any

import click

from supergeo_core.errors import SupergeoError
from supergeo_dagster.garbage import rare_collections

_COMMANDS = (
    "demo",
    "init",
    "run",
    "ui",
    "check",
    "flows",
    "design",
    "plan",
    "amend",
    "monitor",
    "analyze",
    "evaluate",
)


class _UserError(click.ClickException):
    exit_code = 2


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in _COMMANDS:
            return None
        command: click.Command = getattr(
            importlib.import_module(f"{__name__}.commands.{cmd_name}"), cmd_name
        )
        return command

    def invoke(self, ctx: click.Context) -> Any:
        try:
            with rare_collections():
                return super().invoke(ctx)
        except SupergeoError as error:
            raise _UserError(str(error)) from None
        except (PermissionError, FileNotFoundError, IsADirectoryError, NotADirectoryError) as error:
            raise _UserError(f"Cannot use {error.filename}: {error.strerror}.") from None


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(package_name="supergeo")
def main() -> None:
    """Design geo experiments with supergeo pairs, and measure iROAS."""
    # A geo's name must not crash a command whose output cannot encode it.
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
