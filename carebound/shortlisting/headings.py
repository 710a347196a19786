"""What the words of a heading or a label suggest. The table's shape decides, and these only support it."""

import re
from collections.abc import Mapping
from functools import lru_cache

from carebound.tables import Cell, is_text, text_of
from carebound.tables.layout import key, unmarked

_SUFFIX = "s?(id|no|nr|num|number|name|index|label)?"
_DESIGN = re.compile(
    f"(design|scenario|szenario|system|config|configuration|plan|option|alternative|experiment){_SUFFIX}"
)
#: Where a table has several of these, an earlier one numbers the replications.
_RUNS = [
    re.compile(f"({words}){_SUFFIX}")
    for words in (
        "replication|réplication|replicate|replica|réplica|repetition|rep|replikation",
        "run|trial|(model|sim|simulation|trial)run|lauf",
        "iteration|iter|sim|simulation|sample",
    )
]
_SEED = re.compile(
    r"(random|rng|run|base)?(seed|stream|randomnumber(set|stream)?|rnset|rns|rng)s?(id|no|number|used)?"
)
_INDEX = re.compile(r"index|idx|id|no|nr|number|row|rowid|rownumber|obs|unnamed\d+|level0|")
_OUTPUT = re.compile(
    r"(output|(performance)?measure|metric|kpi|response|stat|statistic|variable|indicator|dataitem|datasource"
    r"|(simulation)?object|identifier|data)s?(name|type|id)?"
)
_NUMBERED = re.compile(r"(\D*?)\W*?(\d{1,15})(?:\.0+)?[.)]?")


def names_designs(cell: Cell) -> bool:
    """Design, Scenario name and the like."""
    return bool(_DESIGN.fullmatch(_key(cell)))


def run_rank(cell: Cell) -> int:
    """How surely a heading is that of the replications' numbers. Zero if it is not."""
    if not isinstance(cell, str) or cell[:1].isdigit():
        return 0
    return next((len(_RUNS) - at for at, words in enumerate(_RUNS) if words.fullmatch(_key(cell))), 0)


def names_seeds(cell: Cell) -> bool:
    """Seed, Random number set and the like."""
    return isinstance(cell, str) and not cell[:1].isdigit() and bool(_SEED.fullmatch(_key(cell)))


def names_index(cell: Cell) -> bool:
    """A blank heading, or one that programs give to their row numbers."""
    return bool(_INDEX.fullmatch(_key(cell)))


def names_outputs(cell: Cell) -> bool:
    """Output, Statistic name and the like."""
    return bool(_OUTPUT.fullmatch(_key(cell)))


def run_number(cell: Cell) -> tuple[str, int] | None:
    """The word and the number in 3, Run 3 or rep_03."""
    if type(cell) is float:
        return ("", int(cell)) if cell.is_integer() and cell >= 0 else None
    if not isinstance(cell, str) or len(cell) > 40:
        return None
    if cell.isdecimal():
        return "", int(cell)
    found = _NUMBERED.fullmatch(unmarked(cell))
    return (key(found[1]), int(found[2])) if found and cell[0] not in "-.," else None


def by_factors(factors: Mapping[str, list[str]]) -> list[str]:
    """Names such as "Beds 44, Nurses 6", from each factor's level in each design."""
    return [
        ", ".join(
            level if is_text(level) and len(factors) == 1 else f"{factor} {level}".strip()
            for factor, level in zip(factors, levels, strict=True)
        )
        for levels in zip(*factors.values(), strict=True)
    ]


@lru_cache(maxsize=4_096, typed=True)
def _key(cell: Cell) -> str:
    return key(unmarked(text_of(cell)[:100]))
