"""Selects a design's geos, and matches the geo names in its settings to the data's spelling."""

from collections.abc import Mapping
from dataclasses import replace
from typing import TypeVar

from supergeo_core.design.config import DesignConfig
from supergeo_core.errors import ConfigError
from supergeo_core.forecast import MATCHED_WEEKS
from supergeo_core.formatting import listing, quoted
from supergeo_core.panel import Panel, doubtful_geos, late_starts, match_geos
from supergeo_core.results import Finding

_Value = TypeVar("_Value")


def respelled(config: DesignConfig, geos: tuple[str, ...]) -> tuple[DesignConfig, list[Finding]]:
    """Names that match no geo stay as they are, for the rule that uses them to refuse."""
    tied = [geo for together in config.same_arm for geo in together]
    lists = {key: getattr(config, key) for key in ("exclude_geos", "never_treat", "always_treat")}
    spelling: dict[str, str] = {}
    zones = config.zones if isinstance(config.zones, dict) else {}
    for names in (
        *lists.values(),
        *config.balance_on.values(),
        tied,
        config.regions,
        zones,
        *config.covariates.values(),
    ):
        matches = match_geos(list(dict.fromkeys(names)), geos)
        spelling |= {name: geo for name, geo in matches.items() if name != geo}
    if not spelling:
        return config, []

    def table(setting: str, values: Mapping[str, _Value]) -> dict[str, _Value]:
        result = {spelling.get(name, name): value for name, value in values.items()}
        if len(result) < len(values):
            raise ConfigError(f"{setting}: one geo is listed under two spellings. Keep one.")
        return result

    config = config.replace(
        **{key: [spelling.get(name, name) for name in names] for key, names in lists.items()},
        same_arm=[[spelling.get(name, name) for name in names] for names in config.same_arm],
        regions=table("regions", config.regions),
        balance_on={
            test: [spelling.get(name, name) for name in names]
            for test, names in config.balance_on.items()
        },
        zones=table("zones", zones) or config.zones,
        covariates={name: table("covariates", each) for name, each in config.covariates.items()},
    )
    changes = listing(f"{name!r} to {geo!r}" for name, geo in spelling.items())
    message = f"Matched geos in the settings that the data spells differently: {changes}."
    return config, [Finding(code="geo_spellings", message=message)]


def included(panel: Panel, config: DesignConfig) -> tuple[Panel, list[Finding]]:
    """The response of the geos that are not excluded."""
    excluded = set(config.exclude_geos)
    if unknown := sorted(excluded - set(panel.geos)):
        raise ConfigError(
            f"exclude_geos names {quoted(unknown)}, which the data up to {panel.end} does not "
            f"have. Spell each as the data does ({quoted(panel.geos, 3)}), or remove it."
        )
    if len(panel.geos) - len(excluded) < 2:
        raise ConfigError(
            f"A design needs at least 2 geos, and the data has {len(panel.geos)}, of which "
            f"exclude_geos removes {len(excluded)}. Supply more geos or exclude fewer."
        )
    panel = response_of(panel, set(panel.geos) - excluded)
    # Geos that should probably be left out, which is only possible before the randomization.
    findings = doubtful_geos(panel)
    # A geo with little history of its own may still be growing, which no forecast foresees.
    recent = slice(-7 * MATCHED_WEEKS // panel.period_days, None)
    last_year = replace(panel, dates=panel.dates[recent], response=panel.response[:, recent])
    findings += late_starts(last_year)
    if excluded:
        message = f"Left out as asked: {quoted(sorted(excluded))}. No result will cover them."
        findings.append(Finding(code="excluded_geos", message=message, level="note"))
    return panel, findings


def response_of(panel: Panel, geos: set[str]) -> Panel:
    rows = [row for row, geo in enumerate(panel.geos) if geo in geos]
    kept = tuple(panel.geos[row] for row in rows)
    return replace(
        panel,
        geos=kept,
        response=panel.response if len(rows) == len(panel.geos) else panel.response[rows],
        spend=None,
        kpis={},
        dropped_spend={},
        channels={},
    )
