"""The unit of analysis: a pair of supergeos, or a single geo."""

from dataclasses import dataclass

from supergeo_core.formatting import count


@dataclass(frozen=True)
class Unit:
    """What one row of a result stands for, and what reports say of it.

    `mirrors` counts an assignment with its mirror image, where that could be drawn as well.
    """

    noun: str
    mirrors: int
    naming: str
    left_out_too: str

    def size(self, geos: int, pairs: int) -> str:
        return count(geos, "geo") + (f" in {count(pairs, 'pair')}" if self is PAIR else "")

    def name(self, label: int | str, treated: str) -> str:
        return f"pair {label!r}, which treats {treated}" if self is PAIR else treated


PAIR = Unit(
    noun="pair",
    mirrors=2,
    naming="Pairs are named by a treated geo, plus the number of others on its side.",
    left_out_too=" and their pairs",
)
GEO = Unit(
    noun="geo",
    mirrors=1,
    naming="Each treated geo's response beyond its forecast.",
    left_out_too="",
)
