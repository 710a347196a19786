"""Matching the names that two files give to the same designs."""

import re
from collections.abc import Callable
from itertools import takewhile

from carebound.tables.layout import key, unmarked

_AUTOMATIC = re.compile(r"(?:v|x|var|col|column|unnamed)?(\d+)")


def same_names(wanted: list[str], given: list[str]) -> list[int | None]:
    """Where each wanted name is among the given. Case, spacing and words that all share do not count."""
    spellings: list[Callable[[list[str]], list[str]]] = [
        list,
        lambda names: [key(unmarked(name)) for name in names],
        lambda names: list(map(key, distinctive(names))),
    ]
    best: list[int | None] = [None] * len(wanted)
    for spell in spellings:
        ours, places = spell(wanted), {name: place for place, name in enumerate(spell(given))}
        found = [places.get(name) for name in ours]
        if len(set(ours)) == len(ours) and len(places) == len(given) and found.count(None) < best.count(None):
            best = found
    return best


def distinctive(names: list[str]) -> list[str]:
    """The names without the words that all begin or end with: Ash and Birch, of wait_Ash and wait_Birch."""
    words = [re.split(r"([\W_]+)", name) for name in names]
    start = _shared(words)
    end = _shared([it[::-1] for it in words])
    short = ["".join(it[start : len(it) - end]) for it in words]
    return short if len(names) > 1 and all(short) else names


def _shared(names: list[list[str]]) -> int:
    """How many words and separators all the names begin with, in whole pairs."""
    alike = takewhile(lambda words: len(set(words)) == 1, zip(*names, strict=False))
    return len(list(alike)) // 2 * 2


def are_only_numbers(names: list[str]) -> bool:
    """Whether these count the columns, as 0, 1, 2 or R's V1, V2, V3 do, and so name nothing."""
    numbers = [int(found[1]) for name in names if (found := _AUTOMATIC.fullmatch(key(name)[:15]))]
    return numbers in (list(range(len(names))), list(range(1, len(names) + 1)))
