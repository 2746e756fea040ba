"""Effects that last and travel, worked out day by day without the package's own transform."""

from dataclasses import replace

import numpy as np
import pandas as pd


def arrives(spend, half_life):
    """A share (1 - r) r^k of each day's spend, k days later."""
    kept = 0.5 ** (1 / half_life) if half_life else 0.0
    lag = np.arange(spend.shape[1]) - np.arange(spend.shape[1])[:, None]
    return spend @ np.where(lag >= 0, (1 - kept) * kept ** np.abs(lag), 0.0)


def ring(geos, leak=0.3):
    """Each geo leaks to the next two, unevenly. Returns the shares and their table."""
    own = np.eye(len(geos))
    shares = (1 - leak) * own + leak * (0.75 * np.roll(own, 1, 1) + 0.25 * np.roll(own, 2, 1))
    rows = [(geos[i], geos[j], 40 * shares[i, j]) for i, j in np.argwhere(shares)]
    return shares, pd.DataFrame(rows, columns=["origin", "destination", "weight"])


def returning(base, spend, iroas, half_life=0, shares=None):
    """The daily panel with this spend, all of which returns `iroas`, having been steady before."""
    effect = spend[:, :1] + arrives(spend - spend[:, :1], half_life)
    effect = effect if shares is None else shares.T @ effect
    return replace(base, response=base.response + iroas * effect, spend=spend)
