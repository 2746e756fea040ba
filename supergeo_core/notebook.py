"""Lets a result display itself in a notebook."""

from typing import Any


class Displayed:
    """A design, assignment, plan, pacing or readout, which a notebook shows with its chart."""

    def _repr_html_(self: Any) -> str:
        from supergeo_core.report import notebook_summary

        return notebook_summary(self)
