"""Geo lists in the columns that Google Ads Editor imports."""

import csv
import io
from collections.abc import Mapping, Sequence

from supergeo_core.assignment import Assignment
from supergeo_core.design import CONTROL
from supergeo_core.errors import ConfigError
from supergeo_core.experiment import Schedule
from supergeo_core.formatting import quoted
from supergeo_core.reading import Source, read_location_ids
from supergeo_core.report.handoff.exports import geo_lists

Campaign = str | Mapping[str, str]

ADS_FOLDER = "ads_editor"
_ACTIONS: dict[str, dict[str, str]] = {
    "target": {},
    "exclude": {"Criterion Type": "Campaign Negative"},
}


def ads_editor_files(
    assignment: Assignment, schedule: Schedule | None, campaign: Campaign, location_ids: Source
) -> dict[str, str]:
    """Two files for each geo list, since which is wanted depends on how the campaign is set up."""
    campaigns = campaigns_by_cell(campaign, assignment.cells)
    ids = read_location_ids(location_ids, assignment.geos)
    arm_of = dict(zip(assignment.geos, assignment.arms, strict=True))
    files = {}
    for name, geos in geo_lists(assignment, schedule).items():
        arm = arm_of[geos[0]]
        # Control geos stay out of every cell's campaign.
        own = [*campaigns.values()] if arm == CONTROL else [campaigns[arm]]
        rows = [(each, location) for each in own for geo in geos for location in ids[geo]]
        for action, more in _ACTIONS.items():
            header = ("Campaign", "Location ID", *more)
            files[f"{action}_{name}.csv"] = _csv([header, *((*r, *more.values()) for r in rows)])
    return files


def campaigns_by_cell(campaign: Campaign, cells: Sequence[str]) -> dict[str, str]:
    named = dict(campaign) if isinstance(campaign, Mapping) else dict.fromkeys(cells, campaign)
    for name in named.values():
        if not (isinstance(name, str) and name.strip() and name.isprintable()):
            raise ConfigError(f"campaign: {name!r} is not a name. Give it as Google Ads has it.")
    if set(named) != set(cells) or len(set(named.values())) < len(cells):
        raise ConfigError(
            f"campaign: give each of {quoted(cells)} a campaign of its own, by its name. Cells "
            "in one campaign would get the same treatment."
        )
    return named


def _csv(rows: Sequence[Sequence[str]]) -> str:
    """Unlike `to_csv` it escapes nothing, as Editor would take '+Brand for another campaign."""
    stream = io.StringIO()
    csv.writer(stream, lineterminator="\n").writerows(rows)
    text = stream.getvalue()
    return text if text.isascii() else "\ufeff" + text
