"""What a wide table holds, when none of its columns says so."""

import re
from collections.abc import Sequence
from pathlib import Path

from supergeo_core.errors import DataError
from supergeo_core.panel import looks_like_rate
from supergeo_core.reading.config import ReadConfig
from supergeo_core.reading.formats.cells import Table
from supergeo_core.reading.tidying import labels
from supergeo_core.reading.tidying.columns import (
    measure_words,
    mentioned_roles,
    name_key,
    usual_role,
    words,
)

_FILLER = re.compile(r"\b(\d+|by|per|daily|weekly|data|exports?|raw|wide|geos?|regions?|dmas?)\b")


def wide_measure(
    table: Table, others: Sequence[int], key: int, config: ReadConfig
) -> tuple[str, str]:
    """The measure, and the word that says so.

    Its own words decide, with its sheet's or file's name; then its folder's; then a setting.
    """

    def measures(text: str) -> set[str]:
        kpis = [kpi for kpi in config.kpi_columns if name_key(kpi) in name_key(text)]
        return set(kpis[:1]) or mentioned_roles(text)

    def clearest(texts: Sequence[str]) -> list[str]:
        telling = [text for text in texts if measures(text)]
        return [text for text in telling if len(measures(text)) == 1][:1] or telling[:1]

    for index in others:
        if labels.is_metric(table.header[index]) and (said := clearest(table.text(index).texts)):
            return min(measures(said[0])), ""
    path = Path(table.name)
    titles = [" ".join(" ".join(row).split()) for row in (*table.above, [table.header[key]])]
    inside = [title for title in titles if measures(title)]
    said = inside + clearest([table.format.partition("sheet ")[2], path.name])
    said = said or clearest([name for name in _folders(table, path) if _is_bare(name, config)])
    fitting = set.intersection(*map(measures, said)) if said else set()
    rates = [title for title in inside if looks_like_rate(words(title))]
    if len(fitting) == 1 and not (rates and fitting <= {"response", "spend"}):
        return fitting.pop(), next(iter(measure_words(said[0])), "")
    if config.wide_measure != "auto":
        return config.wide_measure, ""
    if not said:
        return "response", ""
    options = [*sorted(set().union(*map(measures, said))), *["a rate"] * bool(rates)]
    raise DataError(
        f"{table.name} could hold {' or '.join(options)}, going "
        f"by {' and '.join(repr(text[:60]) for text in said[:3])}. Set wide_measure to 'response' "
        "or 'spend', or give the file a name and a title that agree."
    )


def _folders(table: Table, path: Path) -> list[str]:
    if not table.format:
        return []
    return [folder.name.rpartition("=")[2] for folder in list(path.absolute().parents)[:3]]


def _is_bare(folder: str, config: ReadConfig) -> bool:
    """A folder named 'ad_spend_2025' says what is in it. One named 'cost-study' does not."""
    name = name_key(_FILLER.sub("", words(folder)))
    return usual_role(name) in ("response", "spend") or name in map(name_key, config.kpi_columns)
