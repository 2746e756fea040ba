"""A project on this machine. Nothing here imports Dagster.

In: a `Project`. Out: its Dagster home, a running server, and a summary to print.
"""

from supergeo_dagster.local.home import HOST, dagster_home
from supergeo_dagster.local.interrupts import stopping_on_interrupt
from supergeo_dagster.local.processes import check_alive
from supergeo_dagster.local.server import choose_port, serve
from supergeo_dagster.local.summary import summarize, summary_lines

__all__ = [
    "HOST",
    "check_alive",
    "choose_port",
    "dagster_home",
    "serve",
    "stopping_on_interrupt",
    "summarize",
    "summary_lines",
]
