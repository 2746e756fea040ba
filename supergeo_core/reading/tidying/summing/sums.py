"""The one test for totals: a member of a set that equals the sum of others, wherever both occur.

Members are geos compared on each date, or labels compared within each geo and date.
"""

import math
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from supergeo_core.arrays import Bools, Floats, Ints
from supergeo_core.panel import geo_key
from supergeo_core.reading.formats.cells import Codes
from supergeo_core.reading.tidying.filler import mentions_total

# Evidence is in bits: how unlikely the match would be by chance, among all sums that were tried.
_CERTAIN, _POSSIBLE = 11, 7
_EVERY_SUBSET, _MOST_TRIED = 13, 40
# A file for each day offers chance many tries, so fewer than three groups must show more.
_FEW_GROUPS_OF_ALL, _FEW_GROUPS_OF_SOME = 7, 15
_BLANK = re.compile(r"\W*|\W*(blank|null|none|nan)\W*")
_ALL = re.compile(
    r"\b(all|alle|tous|toutes|todos|todas|any|overall|combined|national|nationwide|insgesamt"
    r"|aggregated?|rollup)\b"
)
Verdict = Literal["total", "possible", "mostly", "proportional"]


@dataclass(frozen=True)
class Siblings:
    """A value per row for each measure, and the row's member and group, numbered from 0."""

    member: Codes
    group: Codes
    values: Sequence[Floats]
    groups: int

    def among(self, members: Bools) -> "Siblings":
        """These members' rows alone, which are few when a sum was proposed by chance."""
        if members.all():
            return self
        rows = np.flatnonzero(members[self.member])
        values = [each[rows] for each in self.values]
        return Siblings(self.member[rows], self.group[rows], values, self.groups)

    def sums(self, members: Bools, values: Floats) -> tuple[Floats, Ints, Ints]:
        """Per group: these members' sum, how many report, and how many are not zero."""
        rows = members[self.member] & ~np.isnan(values)
        group, size = self.group[rows], self.groups
        nonzero = np.bincount(group[values[rows] != 0], minlength=size)
        sums = np.bincount(group, values[rows], size).astype(np.float64)
        return sums, np.bincount(group, minlength=size), nonzero


@dataclass(frozen=True)
class Sum:
    """A "proportional" sum holds, but fixed shares such as 50, 30 and 20 explain it too."""

    totals: Bools
    parts: Bools
    verdict: Verdict
    is_named: bool
    statistic: str = "sum"


def hint(name: str) -> int:
    """The evidence in a name: none is needed, and none is enough without the sums."""
    if name.isdigit():
        return 0
    key = geo_key(name).replace("_", " ")
    if mentions_total(key):
        return _CERTAIN + _POSSIBLE
    return _CERTAIN if _ALL.search(key) else 4 if _BLANK.fullmatch(key) else 0


def says_total(name: str) -> bool:
    return hint(name) >= _CERTAIN


def find_sum(
    names: Sequence[str],
    sample: Siblings,
    whole: Callable[[Bools], Siblings],
    *,
    named_only: bool = False,
) -> Sum | None:
    """The likeliest total. A sample of groups proposes, so that clean data costs little.

    `whole` gives all the rows of some members.
    """
    hints = np.array([hint(name) for name in names], dtype=np.int64)
    best = None
    for totals, parts, tries in _proposals(sample, hints, named_only):
        bonus = int(hints[totals].min())
        misses = (_misses(sample, totals, parts, values, bonus) for values in sample.values)
        if not parts.any() or any(3 * miss.sum() > both.sum() for both, miss in misses):
            continue
        verdict = _weigh(whole(totals | parts), totals, parts, bonus, tries)
        if verdict == "total":
            return Sum(totals, parts, verdict, bonus > 0)
        if verdict and (best is None or parts.sum() > best.parts.sum()):
            best = Sum(totals, parts, verdict, bonus > 0)
    return best


def _proposals(
    sample: Siblings, hints: Ints, named_only: bool
) -> Iterator[tuple[Bools, Bools, float]]:
    """Totals, their parts, and how many such sums there are to match by chance."""
    size, members = len(hints), np.arange(len(hints))
    for named in (hints > _CERTAIN, hints > 0):
        if named.sum() > 1:
            yield named, ~named, 1
    for code in np.flatnonzero(hints)[:_MOST_TRIED].tolist():
        yield members == code, members != code, 1
        if (hints > 0).sum() > 1:
            yield members == code, hints == 0, 1
    if named_only or not sample.values:
        return
    values = np.nan_to_num(max(sample.values, key=np.count_nonzero))
    # A total is half of its group, wherever it has siblings.
    group = np.bincount(sample.group, values)[sample.group]
    is_half = np.isclose(2 * values, group, rtol=2e-3) & (values != 0)
    halves = np.bincount(sample.member, is_half, size)
    shared = np.bincount(sample.member, (values != group) & (values != 0), size)
    for code in np.argsort(-halves, kind="stable")[:3].tolist():
        if 2 * halves[code] > shared[code] and not hints[code]:
            yield members == code, members != code, size
    weights = np.random.default_rng(0).uniform(1, 2, sample.groups)
    marks = np.bincount(sample.member, values * weights[sample.group], size).astype(np.float64)
    search = _subsets(marks) if size <= _EVERY_SUBSET else _neighbours(marks, hints)
    tries = size * (2.0 ** (size - 1) if size <= _EVERY_SUBSET else 2 * size)
    for _, code, parts in sorted(search, key=lambda found: found[0])[:_MOST_TRIED]:
        yield members == code, parts, 2 * size if _adjoins(code, parts) else tries


def _adjoins(code: int, parts: Bools) -> bool:
    run = np.sort(np.append(np.flatnonzero(parts), code))
    return bool(run[-1] - run[0] == len(run) - 1) and code in (run[0], run[-1])


def _subsets(marks: Floats) -> Iterator[tuple[float, int, Bools]]:
    sets = (np.arange(2 ** len(marks))[:, None] >> np.arange(len(marks))) % 2 == 1
    sums = sets @ marks
    for code in np.flatnonzero(marks).tolist():
        errors = np.where(sets[:, code], np.inf, np.abs(sums / marks[code] - 1))
        for at in np.flatnonzero(errors < 5e-3)[np.argsort(errors[errors < 5e-3])[:2]]:
            yield errors[at], code, sets[at]


def _neighbours(marks: Floats, hints: Ints) -> Iterator[tuple[float, int, Bools]]:
    """Too many for every subset: a subtotal stands right after its parts, or right before."""
    members, running = np.arange(len(marks)), np.cumsum(np.append(0, marks))
    order = np.argsort(running, kind="stable")
    for edge, sign in ((members, -1), (members + 1, 1)):
        wanted = running[edge] + sign * marks
        above = np.clip(np.searchsorted(running[order], wanted), 1, len(marks))
        near = order[np.stack([above - 1, above])]
        other = near[np.abs(running[near] - wanted).argmin(axis=0), members]
        errors = np.abs(running[other] - wanted) / np.maximum(np.abs(marks), 1e-300)
        fits = (sign * (other - edge) > (hints == 0)) & (errors < np.where(hints, 5e-3, 1e-5))
        for code in np.flatnonzero(fits & (marks != 0))[:_MOST_TRIED].tolist():
            low, high = sorted((edge[code], other[code]))
            yield errors[code], code, (members >= low) & (members < high)


def _misses(
    siblings: Siblings, totals: Bools, parts: Bools, values: Floats, bonus: int
) -> tuple[Bools, Bools]:
    """The groups in which both sides have an amount, and those in which they differ."""
    (own, has_own, _), (rest, count, _) = (siblings.sums(side, values) for side in (totals, parts))
    both = (has_own > 0) & (count > 0) & ((own != 0) | (rest != 0))
    # Each part may have been rounded, to cents or to whole numbers.
    rounding = (count + 1) * (0.5 if (own == own.round()).all() else 0.005)
    size = np.abs(own)
    slack = np.maximum(np.minimum(rounding, size / 50), size / 200) if bonus else 0
    slack = np.maximum(slack, np.minimum(rounding, size / 1000))
    return both, both & (np.abs(own - rest) > slack + 1e-9 * size + 1e-9)


def _weigh(
    siblings: Siblings, totals: Bools, parts: Bools, bonus: int, tries: float
) -> Verdict | None:
    bits, groups, varies, is_off = 0.0, 0, False, False
    for values in siblings.values:
        both, miss = _misses(siblings, totals, parts, values, bonus)
        (own, _, _), (rest, _, nonzero) = (siblings.sums(side, values) for side in (totals, parts))
        telling = both & ~miss & (nonzero >= (1 if bonus else 2))
        # One damaged cell must not turn a total into a part, and double all the others.
        if missed := int(miss.sum()):
            if 3 * missed > telling.sum():
                return None
            bits -= missed * math.log2(math.e * both.sum() / missed)
            is_close = np.isclose(own[both].sum(), rest[both].sum(), rtol=0.005)
            is_off |= not (bonus >= _CERTAIN and is_close)
        if not telling.any():
            continue
        groups = max(groups, int(telling.sum()))
        matched = values[(totals | parts)[siblings.member] & telling[siblings.group]]
        step = max(_step(matched), 2 * np.abs(own - rest)[telling].max())
        sizes = np.unique(np.abs(own[telling]))
        bits += float(np.log2(np.maximum(sizes / step, 1)).sum())
        varies |= _shares_vary(siblings, parts, values, own, telling)
    if groups < (1 if bonus else min(3, siblings.groups)):
        return None
    evidence = bits + bonus - math.log2(tries)
    if groups < 3 and not bonus:
        evidence -= _FEW_GROUPS_OF_ALL if (totals | parts).all() else _FEW_GROUPS_OF_SOME
    elif not (bonus or varies):
        return "proportional"
    if is_off:
        return "mostly" if evidence >= 2 * _CERTAIN else None
    return "total" if evidence >= _CERTAIN else "possible" if evidence >= _POSSIBLE else None


def _step(values: Floats) -> float:
    """How round the numbers are: 300 is easier to match by chance than 301.17."""
    cents = np.minimum(np.abs(values[~np.isnan(values)]) * 100, 2**53).round().astype(np.int64)
    return max(int(np.gcd.reduce(cents)), 1) / 100


def _shares_vary(
    siblings: Siblings, parts: Bools, values: Floats, own: Floats, telling: Bools
) -> bool:
    sizes = np.bincount(siblings.member, np.abs(np.nan_to_num(values)), len(parts))
    largest = np.arange(len(parts)) == np.argmax(np.where(parts, sizes, -1))
    part, total = siblings.sums(largest, values)[0][telling], np.abs(own[telling])
    expected = total * np.abs(part).sum() / total.sum()
    return bool((np.abs(np.abs(part) - expected) > np.maximum(0.011, expected / 500)).any())
