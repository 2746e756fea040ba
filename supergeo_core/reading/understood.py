"""What the reader chose, to show to a user and to keep as settings."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from supergeo_core.panel import Panel
from supergeo_core.reading.config import ReadConfig
from supergeo_core.reading.tidying.columns import named
from supergeo_core.reading.tidying.geo_values import Origin


@dataclass(frozen=True)
class Reading:
    """A panel, with the origin of each source that had rows and that of their merged whole."""

    panel: Panel
    sources: Sequence[Origin]
    whole: Origin

    def columns(self) -> dict[str, list[str]]:
        """Each role's names in the sources. "" is a wide table's, which has no such column."""
        found: dict[str, list[str]] = {"date": [], "geo": []}
        for origin in self.sources:
            for role, name in ({"date": "", "geo": ""} | origin.keys | origin.columns).items():
                found.setdefault(role, []).append(name)
        return {role: list(dict.fromkeys(names)) for role, names in found.items()}

    def summed(self) -> list[str]:
        """The columns over whose values rows were added."""
        return list(self.whole.summed)

    def unused(self) -> list[str]:
        """The columns and measures that play no part in the panel."""
        used = {*self.whole.summed, *self.whole.filters}
        return [name for name in self.whole.unused if name not in used]

    def pinned(self, config: ReadConfig) -> ReadConfig:
        """Settings that read these sources as they were read, and others no other way."""
        choices: dict[str, Any] = {}
        for role, names in self.columns().items():
            setting = f"{role}_column"
            if role in ("date", "geo", "response", "spend") and not getattr(config, setting):
                # A table with geos across its header cannot be read once geo_column is set.
                can_be_named = role in ("response", "spend") or "" not in names
                names = [name for name in names if name]
                if names and can_be_named and self._picks_the_same(role, names):
                    choices[setting] = names
        if config.split_by is None:
            choices["split_by"] = self.summed()
        orders = {origin.date_order for origin in self.sources} - {None}
        if config.date_order == "auto" and len(orders) == 1:
            choices["date_order"] = orders.pop()
        if config.week_date == "auto" and self.panel.week_date:
            choices["week_date"] = self.panel.week_date
        return config.replace(**choices)

    def _picks_the_same(self, role: str, names: list[str]) -> bool:
        """One file's date may be a further column in another, where the list would fit twice."""
        for origin in self.sources:
            chosen = (origin.keys | origin.columns).get(role)
            picked = [origin.header[index].strip() for index in named(origin.header, names)]
            if picked != ([chosen] if chosen else []):
                return False
        return True
