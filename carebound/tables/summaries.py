"""The one rule for totals, means and spreads, in rows or in columns.

A line is a summary when two of its label, its position and its arithmetic say so. One alone proves little:
a design may be called Average, and of clinics with 12, 8 and 4 visits the first is the others' total.
"""

import math
import re
from dataclasses import dataclass
from enum import IntEnum
from itertools import product
from statistics import NormalDist

import numpy as np

from carebound.tables.grid import Cell, text_of
from engine.space import Array

_TOTALS = "total totals subtotal subtotals grandtotal sum summe gesamt totaal totale somme suma"
_CENTRES = "mean means average averages avg ave median min max minimum maximum mittelwert moyenne media"
_COMPARISONS = "best worst range difference diff"
_SPREADS = (
    "sd std stdev stddev stdevp stderr dev deviation variance var se sem cv iqr ci hw halfwidth half "
    "confidence lcl ucl percentile quartile qu count stabw standardabweichung"
)
_QUALIFIERS = (
    "grand sub overall all of the across standard st error err width interval lower upper low high limit "
    "bound sample s p n runs replications reps designs scenarios row column value nd rd th"
)
_STATISTICS = frozenset(f"{_TOTALS} {_CENTRES} {_COMPARISONS} {_SPREADS}".split())
_WHOLES = frozenset({"all", "overall", "combined", "whole", "altogether"})
_PHRASES = re.compile(r"standard error|std? ?err|(lower|upper|low|high) (\d|bound|limit)|\d ?% (lower|upper)")
_WORDS = re.compile(r"[^\W\d_]+")
#: Arithmetic is checked on this many cells of a line, spread along it.
_CELLS_CHECKED = 24
_MOST_DECIMALS = 6
#: With more lines than this, each end is tried alone, since every pair of cuts would take seconds.
_MOST_TRIED_AT_BOTH_ENDS = 20_000
#: A match that luck gives less often than this is no coincidence.
_BEYOND_LUCK = 1e-4
#: And this is enough to doubt the lines beyond it, though many places were tried.
_CERTAIN = 1e-6


class Label(IntEnum):
    """How strongly a label says that its line is a summary."""

    NAME = 0
    #: North total, or Max beds.
    HINT = 1
    #: Average, or Maximum, which could also name a design.
    STATISTIC = 2
    #: Total, Std Dev or 95% CI, which name nothing else.
    SURE = 3


@dataclass(frozen=True)
class Match:
    """A statistic of the other lines that a line equals."""

    statistic: str
    #: How often a line like the others would equal it by luck.
    luck: float

    @property
    def beyond_luck(self) -> bool:
        """Whether the arithmetic is strong enough to stand with position alone."""
        return self.luck < _BEYOND_LUCK


def label_of(cell: Cell) -> Label:
    """What the words of a row's label or a column's heading say."""
    text = text_of(cell)[:100].casefold()
    words = set(_WORDS.findall(text))
    telling, phrase = words & _STATISTICS, _PHRASES.search(text)
    if not telling and not phrase:
        return Label.HINT if words & _WHOLES else Label.NAME
    if words - _STATISTICS - set(_QUALIFIERS.split()):
        return Label.HINT
    if words <= {"half", "var", "se", "count"} or re.fullmatch(
        r"[a-z]+ ?\d{1,2}", text
    ):  # SE may be a place.
        return Label.STATISTIC
    return Label.SURE if phrase or telling - set(f"{_CENTRES} {_COMPARISONS}".split()) else Label.STATISTIC


def match(line: Array, others: Array, *, every_cell: bool = True) -> Match | None:
    """The statistic of `others` [lines, cells] that `line` equals, to the decimals that it is written with.

    Without `every_cell` one cell is enough, since a total of visits says nothing of the miles beside it.
    """
    cells = np.flatnonzero(line == line)
    if not len(cells):
        return None
    cells = cells[:: -(-len(cells) // _CELLS_CHECKED)]
    rounding = _rounding(line[cells].tolist())
    # For each statistic that is still possible, the luck of each cell. Copies of a cell are no new evidence.
    evidence: dict[tuple[int, str], set[float]] | None = None
    for cell in cells:
        terms = others[:, cell]
        if not len(terms := terms[terms == terms]):
            continue
        equal = _equal_statistics(float(line[cell]), rounding, terms)
        if every_cell:
            known = {it: set() for it in equal} if evidence is None else evidence
            if not (evidence := {it: lucks | {equal[it]} for it, lucks in known.items() if it in equal}):
                return None
        elif line[cell]:
            telling = {it: {luck} for it, luck in equal.items() if it[1] == "total" or luck < 1}
            evidence = telling | (evidence or {})
    if not evidence:
        return None
    return Match(min(evidence)[1], math.prod(evidence[min(evidence)]))


def at_the_ends(lines: Array, *, before: int, after: int, fewest: int) -> dict[int, Match | None]:
    """The first and last few of `lines` that summarise those between them, which are `fewest` or more.

    None marks a line that equals no statistic, and yet lies beyond one that does.
    """
    size = len(lines)
    for first, last in sorted(product(range(before + 1), range(after + 1)), key=sum, reverse=True):
        start, end = first, size - last
        if end - start < fewest or (first and last and size > _MOST_TRIED_AT_BOTH_ENDS):
            continue
        found: dict[int, Match | None] = {}
        for side in (range(start - 1, -1, -1), range(end, size)):
            if not side:
                continue
            if not (nearest := match(lines[side[0]], lines[start:end])):
                break
            matches = {at: match(lines[at], lines[start:end]) for at in side}
            lucks = [it.luck for it in matches.values() if it]
            luck = math.prod(lucks) if len(lucks) == len(side) else 1
            if not (luck < _BEYOND_LUCK or nearest.luck < _CERTAIN):
                break
            found |= matches
        else:
            return found
    return {}


def _equal_statistics(value: float, rounding: float, terms: Array) -> dict[tuple[int, str], float]:
    """Each statistic of the terms that has this value, likeliest first, with the chance that a term has."""
    from scipy.special import stdtrit

    count, total = len(terms), float(terms.sum())
    mean = total / count
    spread = math.sqrt(float(np.square(terms - mean).sum()) / max(count - 1, 1))
    error = spread / math.sqrt(count)
    # The terms may have been rounded after the statistic was worked out. Whole numbers are taken as counts.
    step = _rounding(terms[:10].tolist())
    slack = step / math.sqrt(count) if step < 0.5 else 0
    widths = (float(stdtrit(count - 1, 0.975)) * error, 1.96 * error)
    statistics = [
        ("total", total, slack * count),
        ("mean", mean, slack),
        *(
            ("spread", it, slack)
            for it in (spread, spread * math.sqrt(1 - 1 / count), spread**2, error, *widths)
        ),
        *(("confidence limit", mean + side * width, slack) for width in widths for side in (-1, 1)),
        ("spread", np.ptp(terms), 2 * slack),
        ("count", count, 0),
        ("minimum", terms.min(), 0),
        ("maximum", terms.max(), 0),
    ]
    if abs(np.count_nonzero(terms < value) - count / 2) <= 1 + np.count_nonzero(
        abs(terms - value) <= rounding
    ):
        statistics.append(("median", np.median(terms), 0))
    # Some programs write six figures, however large the number.
    rounding = max(rounding, 5e-6 * abs(value) * (rounding < 0.5)) + 1e-9 * abs(value)
    equal = {}
    for place, (name, statistic, leeway) in enumerate(statistics):
        if (gap := abs(value - statistic)) <= rounding + leeway:
            margin = rounding if gap <= rounding else rounding + leeway
            usual = NormalDist(mean, max(spread, 1e-12))
            ties = np.count_nonzero(np.abs(terms - value) <= margin) / count
            equal[place, name] = max(usual.cdf(value + margin) - usual.cdf(value - margin), ties)
    return equal


def _rounding(values: list[float]) -> float:
    """Half a unit of the last decimal that these numbers are written to."""
    places = (n for n in range(_MOST_DECIMALS) if all(round(value, n) == value for value in values))
    return 0.5 * 10.0 ** -next(places, _MOST_DECIMALS)
