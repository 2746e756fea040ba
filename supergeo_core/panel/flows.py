"""Flows between geos: where the effect of each geo's spend lands."""

import hashlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Self

import numpy as np
import pandas as pd
from pydantic import model_validator

from supergeo_core.arrays import Floats, Ints
from supergeo_core.errors import DataError
from supergeo_core.formatting import count, percent, quoted
from supergeo_core.packing import Integers
from supergeo_core.panel.geo_ids import loose_key, match_geos
from supergeo_core.results import Finding, Record

if TYPE_CHECKING:
    from scipy.sparse import csr_array


@dataclass(frozen=True, eq=False)
class SpillOver:
    """Flows among one panel's geos. `shares[i, j]` of the effect of geo i's spend lands in geo j.

    `left_out` is the share of each geo's flows that went to places outside the panel.
    """

    shares: "csr_array"
    left_out: Floats
    findings: tuple[Finding, ...] = ()

    @property
    def leak(self) -> Floats:
        """The share of each geo's effect that lands elsewhere."""
        leak: Floats = 1 - self.shares.diagonal()
        return leak

    def of(self, spend: Floats) -> Floats:
        """Spend with a row per geo, moved to the geos in which it takes effect."""
        moved: Floats = self.shares.T @ spend
        return moved

    def scaled(self, factor: float) -> Self:
        """The same pattern with each geo's leak multiplied, up to all of its effect."""
        from scipy.sparse import diags_array

        leak = self.leak
        factors = np.minimum(factor, 1 / np.maximum(leak, 1e-12))
        shares = diags_array(factors) @ self.shares + diags_array(1 - factors)
        return replace(self, shares=shares.tocsr())

    def within(self, rows: Sequence[int] | Ints) -> Self:
        """Among some of the geos. What lands in the others is lost."""
        return replace(self, shares=self.shares[rows][:, rows], left_out=self.left_out[rows])


class Flows(Record):
    """Where the effect of each geo's spend lands, from `read_flows` or `flows_by_distance`.

    It is a sparse table of origin, destination and weight.

    Attributes:
        geos: Every origin and destination.
        counts: The number of flows from each of `geos` in turn.
        destinations: Each flow's destination, as a position in `geos`.
        weights: Each flow's weight.
        findings: Its notes and warnings.
    """

    geos: tuple[str, ...]
    counts: Integers
    destinations: Integers
    weights: tuple[float, ...]
    findings: tuple[Finding, ...] = ()

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        weights, geos = np.array(self.weights), len(self.geos)
        if not (
            len(self.counts) == geos
            and sum(self.counts) == len(self.destinations) == len(weights) > 0
            and min(*self.counts, *self.destinations) >= 0
            and max(self.destinations) < geos
            and ((weights > 0) & np.isfinite(weights)).all()
        ):
            raise DataError("These flows are damaged. Make them again with read_flows.")
        return self

    @classmethod
    def of(
        cls,
        geos: Sequence[str],
        origins: Ints,
        destinations: Ints,
        weights: Floats,
        findings: Sequence[Finding] = (),
    ) -> Self:
        """From rows in any order, whose origins and destinations are positions in `geos`."""
        rows = weights > 0
        used = sorted(np.union1d(origins[rows], destinations[rows]).tolist(), key=geos.__getitem__)
        place = np.zeros(len(geos), dtype=np.int64)
        place[used] = np.arange(len(used))
        origins, destinations = place[origins], place[destinations]
        order = np.lexsort((destinations, origins))
        order = order[rows[order]]
        return cls(
            geos=tuple(geos[each] for each in used),
            counts=np.bincount(origins[order], minlength=len(used)).tolist(),
            destinations=destinations[order].tolist(),
            weights=weights[order].tolist(),
            findings=tuple(findings),
        )

    def _rows(self) -> tuple[Ints, Ints, Floats]:
        origins = np.repeat(np.arange(len(self.geos)), self.counts)
        return origins, np.array(self.destinations), np.array(self.weights)

    def to_frame(self) -> pd.DataFrame:
        """A table of origin, destination and weight, as `read_flows` reads it back."""
        (origins, destinations, weights), names = self._rows(), np.array(self.geos, dtype=object)
        return pd.DataFrame(
            {"origin": names[origins], "destination": names[destinations], "weight": weights}
        )

    def among(self, geos: Sequence[str]) -> SpillOver:
        """Each origin's weights within these geos, scaled to sum to one.

        A geo that is no origin keeps all of its effect. Raises `DataError` if the names differ.
        """
        from scipy.sparse import coo_array, diags_array

        matches, row_of = match_geos(self.geos, geos), {geo: row for row, geo in enumerate(geos)}
        place = np.array([row_of.get(matches.get(name, ""), -1) for name in self.geos])
        origins, destinations, weights = self._rows()
        origins, destinations = place[origins], place[destinations]
        inside = (origins >= 0) & (destinations >= 0)
        if not inside.any():
            raise DataError(
                f"flows: none runs between geos of the data. The flows name {quoted(self.geos, 3)}"
                f", and the data {quoted(geos, 3)}. Name each geo as the data does."
            )
        whole, kept = (
            np.bincount(origins[rows], weights[rows], len(geos)) for rows in (origins >= 0, inside)
        )
        cells = (weights[inside] / kept[origins[inside]], (origins[inside], destinations[inside]))
        shares = coo_array(cells, shape=(len(geos),) * 2) + diags_array(1.0 * (kept == 0))
        spill = SpillOver(shares.tocsr(), (whole - kept) / np.where(whole > 0, whole, 1.0))
        unknown = [name for name in self.geos if name not in matches]
        unnamed = sorted(set(geos) - set(matches.values()))
        findings = (
            *self.findings,
            *_name_findings(unknown, unnamed, 1 - kept.sum() / whole.sum()),
            *_emptied_findings(np.array(geos)[spill.shares.diagonal() == 0].tolist()),
        )
        return replace(spill, findings=findings)

    def __repr__(self) -> str:
        rows = b"".join(each.astype("<f8").tobytes() for each in self._rows())
        digest = hashlib.sha256("\n".join(self.geos).encode() + rows).hexdigest()[:8]
        return (
            f"<{count(len(self.weights), 'flow')} among {count(len(self.geos), 'geo')}, {digest}>"
        )

    __str__ = __repr__


def _name_findings(unknown: list[str], unnamed: list[str], left_out: float) -> Iterator[Finding]:
    """`unknown` places are only in the flows, and `unnamed` geos only in the data."""
    alike = {loose_key(geo): geo for geo in unnamed}
    if twins := [name for name in unknown if loose_key(name) in alike]:
        raise DataError(
            f"flows: the data has no {quoted(twins)}, but it has "
            f"{quoted(alike[loose_key(name)] for name in twins)}. Spell each as the data does."
        )
    if not unknown:
        return
    message = (
        f"The flows name {count(len(unknown), 'place')} that the data lacks: {quoted(unknown, 3)}. "
        f"Flows to them are left out, and are {percent(max(left_out, 0.0))} of those from the "
        "data's geos. The iROAS does not count what the spend returns there."
    )
    if unnamed:
        message += (
            f" The flows in turn lack {quoted(unnamed, 3)}, taken to keep all of their effect. If "
            "these are the same places, spell them as the data does."
        )
    yield Finding(code="flows_left_out", message=message, level="warning" if unnamed else "note")


def _emptied_findings(geos: list[str]) -> Iterator[Finding]:
    if geos:
        message = (
            f"The flows have no row from {quoted(geos)} to itself, so none of the effect of its "
            "spend is taken to stay there. If some does, add that row with its weight."
        )
        yield Finding(code="flows_keep_nothing", message=message)
