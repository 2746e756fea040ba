"""The frozen list of assignments to draw from, for unequal arms or several cells."""

import base64
import zlib
from collections.abc import Sequence
from typing import Self

import numpy as np

from supergeo_core.arrays import Bools, Ints
from supergeo_core.errors import DataError
from supergeo_core.results import Record
from supergeo_core.solver import arm_members

_MOST_BYTES = 2**28


class Splits(Record):
    """`count` splits of the geos into parts, and the arm of each part.

    Assignment i takes split i // J and rotates its J parts by i % J places. Every geo thus meets
    every part's arm equally often. `packed` is zlib and base64 of a byte per split and geo.
    """

    arms: tuple[str, ...]
    count: int
    packed: str

    @classmethod
    def of(cls, parts: Ints, arms: Sequence[str]) -> Self:
        packed = base64.b64encode(zlib.compress(parts.astype(np.uint8).tobytes())).decode()
        return cls(arms=tuple(arms), count=len(parts), packed=packed)

    def __len__(self) -> int:
        return self.count * len(self.arms)

    def chance(self, arm: str) -> float:
        return self.arms.count(arm) / len(self.arms)

    def members(self, arm: str) -> Bools:
        """A row per assignment, true for the geos that it puts in this arm."""
        return arm_members(self._parts(), self.arms, arm)

    def arms_of(self, index: int) -> tuple[str, ...]:
        split, shift = divmod(index, len(self.arms))
        return tuple(np.roll(self.arms, -shift)[self._parts()[split]].tolist())

    def _parts(self) -> np.ndarray:
        try:
            content = zlib.decompressobj().decompress(base64.b64decode(self.packed), _MOST_BYTES)
            parts = np.frombuffer(content, dtype=np.uint8).reshape(self.count, -1)
        except (ValueError, zlib.error):
            parts = None
        if parts is None or parts.max(initial=0) >= len(self.arms):
            raise DataError("The design's list of assignments is damaged; restore the original.")
        return parts
