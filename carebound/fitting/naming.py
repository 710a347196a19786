"""Names of groups and steps. Spellings are joined, and small ones are merged so that nobody stands out."""

import numpy as np
import pyarrow as pa

from carebound.fitting.categories import POOLED
from carebound.fitting.people import people_under
from carebound.fitting.records import FEWEST
from carebound.tables.grid import tidy
from carebound.tables.numbers import is_missing
from engine.space import Array

OTHER, NOT_RECORDED = "Other", "Not recorded"
_LONGEST = 60


def coded(column: pa.Array, keep_missing: bool = False) -> tuple[Array, list[str]]:
    """A number for each cell, and each number's commonest spelling. Blanks take -1.

    With `keep_missing`, a word such as NA is a name like any other.
    """
    found = column.dictionary_encode()
    places = found.indices.to_numpy()
    if keep_missing:
        return np.where(found.dictionary.to_numpy(zero_copy_only=False)[places] == "", -1, places), []
    spellings = [tidy(text) for text in found.dictionary.to_pylist()]
    numbers, names, seen = np.full(len(spellings), -1), list[str](), dict[str, int]()
    for at in np.argsort(-np.bincount(places), kind="stable"):
        if (spelling := spellings[at]) and not is_missing(spelling):
            name = " ".join(spelling.split())[:_LONGEST].strip()
            numbers[at] = seen.setdefault(name.casefold(), len(names))
            names += [name] * (len(seen) > len(names))
    return numbers[places], names


def people_behind(codes: Array, names: list[str], patients: Array) -> Array:
    """Each row's patient. All the rows of a pooled label count as one person's, which they may be."""
    pooled = np.array([name == POOLED for name in names] + [False])
    return np.where(pooled[codes], max(patients.max(), 0) + 1 + codes, patients)


def merged(
    codes: Array, names: list[str], people: Array, counts: Array, most: int
) -> tuple[Array, list[str]]:
    """The `most` largest at most, each of at least ten people, and largest first."""
    codes, names = np.where(codes < 0, len(names), codes), [*names, NOT_RECORDED]
    sizes = people_under(codes, people, counts, len(names))
    order = np.argsort(-sizes, kind="stable")
    kept = [
        at for at in order if sizes[at] >= FEWEST and names[at].casefold() not in (POOLED, OTHER.casefold())
    ]
    # Somebody who is under several of the rest is still one person.
    rest = people_under(np.isin(codes, kept).astype(int), people, counts, 2)[0]
    while kept and (len(kept) + (rest > 0) > most or 0 < rest < FEWEST):
        # A few strays join the smallest that has a name, which keeps it.
        if rest < FEWEST and len(kept) <= most:
            rest = 0
        else:
            rest += sizes[kept.pop()]
    numbers = np.full(len(names), len(kept) - (not rest))
    numbers[kept] = np.arange(len(kept))
    return numbers[codes], [names[at] for at in kept] + [OTHER] * bool(rest)
