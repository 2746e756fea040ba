"""How the arms are drawn, and which other assignments the draw could have given."""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from supergeo_core.arrays import Bools, Floats
from supergeo_core.assignment.contrast import Contrast
from supergeo_core.assignment.rerandomizations import rerandomize_pairs, sample_pairs
from supergeo_core.assignment.result import Assignment
from supergeo_core.assignment.unit import GEO, PAIR, Unit
from supergeo_core.design import CONTROL, TREATMENT, Design, FixedGeo, Splits
from supergeo_core.errors import ConfigError, DataError
from supergeo_core.formatting import count, percent, quoted
from supergeo_core.inference import ArmRerandomizations, PairRerandomizations, significance
from supergeo_core.panel import Flows


@dataclass(frozen=True, eq=False)
class Randomization(ABC):
    """The way in which geos get their arms. `subject` is a design until the draw is made."""

    subject: Design | Assignment

    unit: ClassVar[Unit] = GEO
    # The estimators and intervals that may be asked for. "auto" is the first estimator that fits.
    estimators: ClassVar[tuple[str, ...]]
    intervals: ClassVar[tuple[str, ...]] = ("permutation", "t")
    # Why the others do not apply.
    lacks: ClassVar[str] = ""

    @staticmethod
    def of(subject: Design | Assignment) -> "Randomization":
        if subject.splits is not None:
            return ListRandomization(subject, subject.splits)
        is_paired = isinstance(subject, Design) or bool(subject.pair)
        return PairedRandomization(subject) if is_paired else NoRandomization(subject)

    @property
    def design(self) -> Design | None:
        return self.subject if isinstance(self.subject, Design) else self.subject.design

    @property
    def assignment(self) -> Assignment | None:
        return self.subject if isinstance(self.subject, Assignment) else None

    @property
    def fixed(self) -> tuple[FixedGeo, ...]:
        """The geos whose arm a rule decides. They come last in `geos`."""
        return self.design.fixed if self.design else self.subject.fixed

    @property
    def geos(self) -> tuple[str, ...]:
        if self.assignment:
            return self.assignment.geos
        return (*self.subject.geos, *(each.geo for each in self.fixed))

    @property
    def flows(self) -> Flows | None:
        """Those that were frozen with the arms."""
        own = self.assignment.flows if self.assignment else None
        return own or (self.design.config.flows if self.design else None)

    @property
    def cell_shares(self) -> dict[str, float]:
        """Each treatment's share of the market, as asked for."""
        return self.design.config.treatments if self.design else {TREATMENT: 1.0}

    @property
    def size(self) -> str:
        """'40 geos in 12 pairs', or '40 geos' where pairs play no part in the draw."""
        return self.unit.size(len(self.geos), self.subject.pairs)

    @property
    def draw(self) -> str:
        """What the draw chooses among, in a sentence."""
        return "The arms were chosen, not drawn."

    @property
    def lost_in_table(self) -> str:
        """What a plain table of the arms lacks, if anything."""
        return ""

    @abstractmethod
    def chances(self, cell: str) -> Floats:
        """Each geo's chance of being drawn into the cell. That of a fixed geo is zero."""

    def _each(self, chance: float) -> Floats:
        return np.repeat([chance, 0.0], [len(self.geos) - len(self.fixed), len(self.fixed)])

    def can_reject(self, confidence: float) -> bool:
        """Whether any effect, however large, could be significant."""
        return True

    def whole_units(self, geos: Bools) -> Bools:
        """These randomized geos, and those that were drawn together with them."""
        return geos

    def require_cells(self, setting: str, names: Iterable[str]) -> None:
        if unknown := [name for name in names if name not in self.cell_shares]:
            raise ConfigError(
                f"{setting} names {quoted(unknown)}, and the assignment has the cells "
                f"{quoted(self.cell_shares)}. Correct the name."
            )

    def require_draw(self, setting: str) -> None:
        """Raises `ConfigError` unless the arms are drawn at random."""
        return

    def require_pairs(self, setting: str) -> None:
        """Raises `ConfigError` unless one side of each pair is treated."""
        raise ConfigError(
            f"{setting}: a crossover needs pairs, with one half treated at a time. Leave out "
            "treated_share and cells, or make it a parallel test."
        )

    def require_method(self, estimator: str, interval: str) -> None:
        """Raises `ConfigError` for an estimator or interval that these arms do not allow."""
        if estimator not in ("auto", *self.estimators):
            raise ConfigError(f"estimator: {estimator!r} {self.lacks} Use 'auto'.")
        if interval not in self.intervals and estimator != "synthetic":
            raise ConfigError(f"interval: {interval!r} {self.lacks} Use 'permutation'.")

    def contrast(
        self,
        read: Bools | None = None,
        *,
        arms: tuple[str, str] | None = None,
        sizes: Floats | None = None,
        draws: int | None = None,
        seed: int = 0,
        always_sample: bool = False,
    ) -> Contrast:
        """The first cell against control, or two other `arms`, over the randomized geos in `read`.

        `sizes` of those geos scale arms of unequal size; the default is the frozen baseline.
        """
        if self.assignment is None:
            raise DataError("No arms have been drawn from this design. Draw them with randomize.")
        drawn = self.assignment.randomized
        geos = np.ones(len(drawn.geos), dtype=bool) if read is None else read
        asked = _Request(drawn, geos, arms or (drawn.cells[0], CONTROL), sizes, draws, seed)
        return self._contrast(asked, always_sample)

    @abstractmethod
    def _contrast(self, asked: "_Request", always_sample: bool) -> Contrast: ...


@dataclass(frozen=True, eq=False)
class _Request:
    assignment: Assignment
    geos: Bools
    arms: tuple[str, str]
    sizes: Floats | None
    draws: int | None
    seed: int


class PairedRandomization(Randomization):
    """One side of each pair is treated at random. Imported pairs are taken to be drawn so."""

    unit = PAIR
    estimators = ("adjusted", "empirical", "trimmed", "synthetic")

    @property
    def draw(self) -> str:
        return "The draw decides which side of each pair is treated."

    @property
    def lost_in_table(self) -> str:
        drawn = self.assignment
        if drawn is None or (drawn.baseline is None and drawn.balance is None):
            return ""
        return "the baseline and the balance rule that make the readout more precise"

    def chances(self, cell: str) -> Floats:
        return self._each(0.5)

    def can_reject(self, confidence: float) -> bool:
        return 0.5 ** (self.subject.pairs - 1) <= significance(confidence)

    def whole_units(self, geos: Bools) -> Bools:
        pair = np.array(self.assignment.randomized.pair if self.assignment else ())
        return np.isin(pair, pair[geos])

    def require_pairs(self, setting: str) -> None:
        return

    def _contrast(self, asked: _Request, always_sample: bool) -> Contrast:
        """Pairs that are not read still count for the balance rule."""
        assignment = asked.assignment
        treated_geos, control_geos = assignment.arm_sums(np.ones(len(assignment.geos)))
        if (one_armed := treated_geos * control_geos == 0).any():
            labels = np.array(assignment.pair_labels)[one_armed].astype(str)
            raise DataError(f"Each pair needs a treated and a control geo. Mend {quoted(labels)}.")
        kept, unit_of = np.unique(
            np.unique(assignment.pair, return_inverse=True)[1][asked.geos], return_inverse=True
        )
        rule = assignment.balance
        pairs = len(kept) if rule is None else assignment.pairs
        if always_sample and asked.draws:
            others = sample_pairs(pairs, rule, asked.draws, asked.seed)
        else:
            others = rerandomize_pairs(pairs, rule, asked.draws, asked.seed)
        if pairs > len(kept):
            others = PairRerandomizations(others.switched[:, kept], others.enumerated)
        treated, names = np.array(assignment.treated)[asked.geos], assignment.pair_labels
        sign = np.where(treated, 1.0, -1.0)
        return Contrast(treated, ~treated, unit_of, sign, tuple(names[k] for k in kept), others)


@dataclass(frozen=True, eq=False)
class ListRandomization(Randomization):
    """One of a frozen list of balanced assignments is drawn, for any share or several cells."""

    splits: Splits

    estimators = ("adjusted", "synthetic")
    intervals = ("permutation",)
    lacks = "needs pairs, and these arms have unequal shares or several cells."

    @property
    def draw(self) -> str:
        arms = dict.fromkeys(self.splits.arms)
        chances = ", ".join(f"{percent(self.splits.chance(arm))} of {arm}" for arm in arms)
        return (
            f"The draw is among {count(len(self.splits), 'assignment')} whose arms tracked each "
            f"other in the history, and gives each randomized geo a chance of {chances}."
        )

    @property
    def lost_in_table(self) -> str:
        return "what makes the test exact"

    def chances(self, cell: str) -> Floats:
        return self._each(self.splits.chance(cell))

    def _contrast(self, asked: _Request, always_sample: bool) -> Contrast:
        assignment, geos = asked.assignment, asked.geos
        drawn = assignment.drawn or 0
        order = np.r_[drawn, np.delete(np.arange(len(self.splits)), drawn)]
        first, second = (self.splits.members(arm)[np.ix_(order, geos)] for arm in asked.arms)
        sizes = np.abs(np.array(assignment.baseline)[geos] if asked.sizes is None else asked.sizes)
        if not (first[0] @ sizes > 0 and second[0] @ sizes > 0):
            raise DataError("An arm has no geo with a response left to read. Exclude fewer geos.")
        others = ArmRerandomizations(first, second, sizes)
        return Contrast.of(others, np.array(assignment.geos)[geos].tolist())


class NoRandomization(Randomization):
    """The treated geos were chosen, which makes the test a quasi-experiment."""

    estimators = ("synthetic",)
    lacks = "needs arms that were drawn at random, and these were not. Do not make pairs up."

    def chances(self, cell: str) -> Floats:
        return self._each(1.0) * (self.assignment.treated if self.assignment else 0.0)

    def require_draw(self, setting: str) -> None:
        raise ConfigError(f"{setting}: {self.lacks}")

    def _contrast(self, asked: _Request, always_sample: bool) -> Contrast:
        raise DataError(f"A permutation test {self.lacks}")
