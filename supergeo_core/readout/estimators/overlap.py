"""Adjusts a readout for another channel's test that runs in the same geos and days.

That test was drawn apart from this one, so its change in spend is fixed, whatever this one's arms
are. Taking out all that is in proportion to it therefore keeps the permutation test exact.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from supergeo_core.arrays import Bools, Floats
from supergeo_core.panel import channel_of, forecast_error
from supergeo_core.readout.inputs.period import Period
from supergeo_core.readout.inputs.spending import extra_spend, usual_rate

# A geo's variance grows faster than its size, as counts' would, and slower than its square.
VARIANCE_POWER = 1.5
# A channel is being tested if its changes have this many times their usual variance.
_DELIBERATE = 3.0
# Beyond this correlation, it moved with this test and not apart from it.
_ENTANGLED = 0.7


@dataclass(frozen=True, eq=False)
class Overlap:
    """Other `channels`' spend beyond the usual, by channel, geo and date.

    `shares` are the geos' sizes, and zero for those that play no part.
    """

    channels: tuple[str, ...]
    spend: Floats
    shares: Floats

    @classmethod
    def of(cls, period: Period, sizes: Floats | None) -> Self | None:
        """None unless another channel's spend changed, and not along with the tested one's."""
        others = [name for name in period.values if channel_of(name)]
        if not others or "spend" not in period.values:
            return None
        sizes = usual_rate(period, "response") if sizes is None else sizes
        sizes = np.abs(period.values["response"].mean(axis=1) if sizes is None else sizes)
        blank = cls((), np.zeros(0), sizes / (sizes.sum() or 1.0))
        weights, found = period.timeline.weights, {}
        own = blank._scaled(extra_spend(period.values["spend"], usual_rate(period)) @ weights)
        for name in others:
            extra = extra_spend(period.values[name], usual_rate(period, name))
            usual = forecast_error(period.last_year(name)[1], len(weights), period.period_days)
            moved, along = blank._scaled(extra.sum(axis=1)), blank._scaled(extra @ weights)
            noise = np.square(usual * blank._precision).sum()
            is_apart = abs(along @ own) <= _ENTANGLED * np.linalg.norm(along) * np.linalg.norm(own)
            if max(moved @ moved, along @ along) > _DELIBERATE * noise and is_apart:
                found[str(channel_of(name))] = period.exposure.within(period.rows).over_geos(extra)
        spend = np.array([*found.values()])
        return replace(blank, channels=(*found,), spend=spend) if found else None

    def within(self, geos: Bools) -> Self:
        shares = self.shares * geos
        return replace(self, spend=self.spend * geos[:, None], shares=shares / (shares.sum() or 1))

    def removed(self, sums: Floats, weights: Floats) -> Floats:
        """Each geo's weighted total so far, by date, less the part that they explain."""
        spent = np.cumsum(self.spend * weights, axis=2).transpose(2, 0, 1)[-len(sums) :]
        slopes = self._scaled(sums)[:, None, :] @ np.linalg.pinv(self._scaled(spent), rcond=1e-9)
        left: Floats = sums - (slopes @ spent)[:, 0]
        return left

    def explained(self, values: Floats) -> Floats:
        """By geo and date, the part of the values that goes with the other channels' spend."""
        slopes = self._scaled(values.sum(axis=1)) @ np.linalg.pinv(
            self._scaled(self.spend.sum(axis=2))
        )
        return np.tensordot(slopes, self.spend, 1)

    @property
    def _precision(self) -> Floats:
        """One over each geo's noise. The smallest are noisier than their size says."""
        least = 0.1 / np.count_nonzero(self.shares) if self.shares.any() else 1.0
        precision: Floats = (self.shares > 0) / np.maximum(self.shares, least) ** (
            VARIANCE_POWER / 2
        )
        return precision

    def _scaled(self, sums: Floats) -> Floats:
        """Beyond each geo's share of the total, in units of its noise. Geos are the last axis."""
        scaled: Floats = (sums - self.shares * sums.sum(axis=-1, keepdims=True)) * self._precision
        return scaled
