"""Spend as it takes effect in the geos and on the dates that a readout reads."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from supergeo_core.arrays import Bools, Dates, Floats
from supergeo_core.experiment import Exposure
from supergeo_core.inference import snap
from supergeo_core.panel import USUAL_DAYS, Panel, date_spans
from supergeo_core.results import Finding

# Spend from longer ago has next to nothing left, even at a half-life of months.
_REMEMBERED_DAYS = 364


@dataclass(frozen=True, eq=False)
class MarketSpend:
    """The spend of all of a panel's geos, since any may spill into the `rows` that are read.

    `first` and `last` are the test's first row and the last that is looked at. `skipped` marks the
    panel's excluded dates, whose spend still carries over.
    """

    panel: Panel
    rows: list[int]
    first: np.datetime64
    last: np.datetime64
    skipped: Bools

    @cached_property
    def _columns(self) -> Bools:
        dates = self.panel.dates
        return (dates >= self.first - _REMEMBERED_DAYS) & (dates <= self.last)

    @property
    def _dates(self) -> Dates:
        return self.panel.dates[self._columns]

    @cached_property
    def _reported(self) -> Floats:
        """NaN where spend is unknown. A geo with no row on a date that others report spent none."""
        panel = self.panel
        spend = panel.measures["spend"][:, self._columns]
        unknown = np.isnan(spend).all(axis=0)
        # Dates are excluded for a feed that stopped, among other things.
        unknown |= self.skipped[self._columns] & ~np.nan_to_num(spend).any(axis=0)
        if panel.policy("spend") == "zero":
            unknown &= self.skipped[self._columns]
        return np.where(unknown, np.nan, np.nan_to_num(spend))

    @cached_property
    def _usual(self) -> Floats:
        """Each geo's spend per row just before the test."""
        known = (self._dates < self.first) & ~np.isnan(self._reported[0])
        recent = self._reported[:, known & ~self.skipped[self._columns]]
        recent = recent[:, -USUAL_DAYS // self.panel.period_days :]
        usual: Floats = recent.sum(axis=1) / max(recent.shape[1], 1)
        return usual

    @cached_property
    def _extra(self) -> Floats:
        """Spend beyond the usual. An unknown date of the test is like the one before it."""
        extra = self._reported - self._usual[:, None]
        for column in np.flatnonzero(np.isnan(extra[0])):
            goes_on = column and self._dates[column] > self.first
            extra[:, column] = extra[:, column - 1] if goes_on else 0.0
        return extra

    def exposed(self, exposure: Exposure, dates: Dates, usual: Floats | None = None) -> Floats:
        """The exposure of the geos that are read, on these dates, beyond what `usual` gives.

        Before the data begins, each geo is taken to have spent its usual.
        """
        whole = exposure.over_geos(self._arrived(exposure, dates) + self._usual[:, None])[self.rows]
        if usual is None:
            return whole
        rates = self._usual.copy()
        rates[self.rows] = usual
        return snap(whole - exposure.over_geos(rates)[self.rows, None], np.abs(whole))

    def sent(self, exposure: Exposure, dates: Dates, origins: Bools) -> Floats:
        """The part of `exposed` that comes from the extra spend of some of the geos read."""
        own = np.zeros((len(self.panel.geos), 1))
        own[self.rows, 0] = origins
        return exposure.over_geos(own * self._arrived(exposure, dates))[self.rows]

    def _arrived(self, exposure: Exposure, dates: Dates) -> Floats:
        arrives = exposure.over_time(np.eye(len(self._dates)))[:, np.isin(self._dates, dates)]
        return self._extra @ arrives

    def findings(self, exposure: Exposure, read: Dates) -> Iterator[Finding]:
        """What was assumed about the dates of the test that are not `read`."""
        skipped = (
            self.skipped[self._columns] & (self._dates >= self.first) & (self._dates < read[-1])
        )
        if not (exposure.half_life and skipped.any()):
            return
        message = "Spend on the excluded dates still carries over to later ones, and is counted."
        if (unknown := skipped & np.isnan(self._reported[0])).any():
            message += (
                f" The data has none for {date_spans(self._dates[unknown], exposure.period_days)}, "
                "so it is taken to have gone on as on the date before. Supply it if it did not."
            )
        level = "warning" if unknown.any() else "note"
        yield Finding.model_validate(
            {"code": "excluded_spend_carries_over", "message": message, "level": level}
        )
