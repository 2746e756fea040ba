"""The real panels and the origins that every precision benchmark shares."""

import datetime as dt
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd

import supergeo_core as sg

PANELS = {
    "avocado": "avocado_market_weekly.csv",
    "chicago": "chicago_l_daily.csv",
    "iowa_counties": "iowa_liquor_county_weekly.csv",
    "iowa_cities": "iowa_liquor_city_weekly.csv",
}
TEST_WEEKS = 4


@cache
def weekly_panel(path: Path) -> sg.Panel:
    """The 210 largest geos, with daily data summed to whole weeks from its first day."""
    panel = sg.read_panel(path)
    frame = panel.to_frame()[["date", "geo", "response"]]
    frame = frame[frame.geo.isin(frame.groupby("geo").response.sum().nlargest(210).index)]
    week = (frame.date - frame.date.min()).dt.days // 7
    whole_weeks = len(panel.dates) * panel.period_days // 7
    frame = frame.assign(date=frame.date.min() + pd.to_timedelta(7 * week, unit="D"))
    return sg.read_panel(frame[week < whole_weeks].groupby(["date", "geo"], as_index=False).sum())


@dataclass(frozen=True)
class Origin:
    """A test of four weeks from row `row` of a weekly panel."""

    panel: sg.Panel
    row: int

    def day(self, weeks: int) -> dt.date:
        return self.panel.dates[0].item() + dt.timedelta(weeks=self.row + weeks)

    @property
    def dates(self) -> dict[str, dt.date]:
        return {"start": self.day(0), "end": self.day(TEST_WEEKS - 1)}

    def analysis(self, **settings) -> sg.AnalysisConfig:
        start, end = self.dates.values()
        return sg.AnalysisConfig(**{"test_start": start, "test_end": end, "draws": 499, **settings})

    def design(self, *, weeks_before: int = 0, **settings) -> sg.Design:
        config = sg.DesignConfig(pretest_end=self.day(-1 - weeks_before), effort="quick")
        return design_of(self.panel, config.replace(**settings).model_dump_json())

    def response(self, geos: Sequence[str]) -> np.ndarray:
        rows = [self.panel.geos.index(geo) for geo in geos]
        return np.nan_to_num(self.panel.response[rows, self.row : self.row + TEST_WEEKS])

    @property
    def noise(self) -> float:
        """How far the geos' shares moved since the four weeks before."""
        window = np.nan_to_num(self.panel.response[:, self.row - TEST_WEEKS :][:, : 2 * TEST_WEEKS])
        before, during = (half.sum(axis=1) / half.sum() for half in np.hsplit(window, 2))
        return float(np.linalg.norm(during - before))


@cache
def design_of(panel: sg.Panel, config: str) -> sg.Design:
    return sg.find_design(panel, sg.DesignConfig.model_validate_json(config))


def origins(panel: sg.Panel, *, between: bool = False) -> list[Origin]:
    """Twelve from week 30 on or, as a second sample, the eleven between those."""
    rows = np.linspace(30, len(panel.dates) - TEST_WEEKS, 12).astype(int)
    return [
        Origin(panel, row) for row in ((rows[1:] + rows[:-1]) // 2 if between else rows).tolist()
    ]


def mean_and_error(by_origin: Sequence[float], form: str = ".1%") -> str:
    """Tests at one origin are alike, so the origins set the standard error."""
    values = np.array(by_origin)
    return f"{values.mean():{form}} ± {values.std(ddof=1) / np.sqrt(len(values)):{form}}"


def geometric_mean(values: Iterable[float]) -> float:
    return float(np.exp(np.mean(np.log(list(values)))))


def print_table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    print(f"| {' | '.join(header)} |\n|{'---|' * len(header)}")
    for row in rows:
        print(f"| {' | '.join(row)} |", flush=True)
    print()
