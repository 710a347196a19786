"""An extract's header row. Messages quote headings, so a patient's row must never be taken for it."""

import re
from dataclasses import dataclass, field

import numpy as np

from carebound.tables.grid import tidy
from carebound.tables.limits import TooMany
from carebound.tables.numbers import is_missing
from carebound.tables.reading import empty
from engine.errors import InputError

_MOST_COLUMNS = 500
_DATA = re.compile(r"\d[-/.:]\d+[-/.:]\d|\d:\d\d|\d[- ]?[A-Za-z]{3}[- ]?\d\d|^[-+]?[\d.,]+$")
_SERIAL = re.compile(r"\d(?:[- ]?\d){4}")
#: What a system writes where it has no date.
_NO_DATE = re.compile(r"\b(not?|non|still|unknown|pending|missing|await\w*|tbc|invalid|error|current\w*)\b")
#: Words that head a column of times or numbers.
_OVER_DATA = re.compile(
    r"date|time|stamp|admi[st]|disch|arriv|\b(start|end|in|out|from|to|when|day|hour|week|month|period|begin|"
    r"left|seen|depart|departure|refer|attend|appointment|complete|finish|wait|count|patient|number|total|"
    r"visit|present|book|schedule|due|create|open|close|register|checkin|checkout|enter|exit|add|list|remove|"
    r"band|value|call|minute|night|age|year|bed|census|doa|dod|length|duration|los|id|n|dt|dttm|ts)(s|e?d|red|rals?|ances?|ning|ing)?\b|"
    r"datum|zeit|aufnahme|entlass|opname|ontslag|entrée|sortie|début|fecha|\b(data|dato|hora|ingres+o)\b|"
    r"tarih|дата|время|поступ|выпис|ημερομην|تاريخ|תאריך|日期|时间|時間|日時|入院|退院|出院|일자|일시|입원"
)
#: Whole headings that are nobody's name or number.
_OVER_TEXT = re.compile(
    r"((patient|case|spell|ward|unit|type|group|class|category|priority|specialty|activity|step|stage|"
    r"physician|doctor|clinician|outcome|status|sex|gender|name|id|hospital|nhs|number|department|stream|"
    r"site|urgency|acuity|cohort|service|method|location|task|event|provider|consultant|disposition|mrn) ?)+"
    r"(no)?"
)
_NO_HEADER = "There is no header row, so the columns go by number."
_IN_DOUBT = "The top row is not known to be a header and may be a patient's, so its columns go by number."


@dataclass(frozen=True)
class Header:
    """`headings` may be quoted anywhere."""

    #: The first row of data.
    first: int
    headings: list[str]
    notes: list[str]
    #: What the top row holds, by the number that stands in for it, where it may be a patient's.
    unquoted: dict[str, str] = field(default_factory=dict, repr=False)


def header_of(rows: list[list[str]], name: str) -> Header:
    """From the rows at the top of a file."""
    rows = [[tidy(cell) or "" for cell in row] for row in rows]
    filled = [sum(map(bool, row)) for row in rows]
    if not any(filled):
        raise empty(name)
    usual = np.median([count for count in filled if count])
    dated = [any(map(_DATA.search, row)) for row in rows]
    full = [at for at, count in enumerate(filled) if count > usual / 2]
    first = next(
        (at for at in full if dated[at] and all(dated[it] for it in full if at < it <= at + 2)), full[-1]
    )
    if len(rows[first]) > _MOST_COLUMNS:
        raise TooMany(name, "columns", _MOST_COLUMNS)
    if not any(dated):
        raise InputError(f"{name} has no dates or numbers near its top. Give one row for each stay or visit.")
    below = _Below([row for row, is_data in zip(rows[first:], dated[first:], strict=True) if is_data])
    above = [at for at in full if at < first and not dated[at]]
    if not (likely := [at for at in above if not below.holds_the_like_of(rows[at])]):
        numbers = [f"Column {number}" for number in range(1, len(rows[first]) + 1)]
        return Header(min(above, default=first), numbers, [_NO_HEADER])
    top = max(likely, key=lambda at: (below.is_headed_by(rows[at]), filled[at], -at))
    is_shown, headings, unquoted = below.is_headed_by(rows[top]), list[str](), {}
    for number, cell in enumerate(rows[top], start=1):
        heading = cell if cell and (is_shown or _OVER_TEXT.fullmatch(spelt_out(cell))) else f"Column {number}"
        if cell and heading != cell:
            unquoted[heading] = cell
        headings.append(f"{heading} ({number})" if heading in headings else heading)
    notes = ["What is above the header was skipped."] * any(filled[:top]) + [_IN_DOUBT] * bool(unquoted)
    return Header(top + 1, headings, notes, unquoted)


def spelt_out(heading: str) -> str:
    """A heading as lower-case words: "InRoomTS" gives "in room ts"."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", heading.replace(".", ""))
    return re.sub(r"[\W_]+", " ", spaced).lower().strip()


class _Below:
    """The first rows of data, by column."""

    def __init__(self, rows: list[list[str]]) -> None:
        width = max(map(len, rows), default=0)
        self._cells = [{row[at] for row in rows if at < len(row) and row[at]} for at in range(width)]
        self._is_data = [_mostly(_DATA, cells) for cells in self._cells]

    def holds_the_like_of(self, row: list[str]) -> bool:
        """Whether a row of words is a patient's, with its dates missing."""
        return any(
            (is_data and is_missing(cell))
            or (cell in cells and not _OVER_TEXT.fullmatch(spelt_out(cell)))
            or (_SERIAL.search(cell) and _mostly(_SERIAL, cells) and not is_data)
            for cell, cells, is_data in zip(row, self._cells, self._is_data, strict=False)
            if cell
        )

    def is_headed_by(self, row: list[str]) -> bool:
        """Whether the row names a column of times or numbers, as no patient's would."""
        words = [spelt_out(cell) for cell, is_data in zip(row, self._is_data, strict=False) if is_data]
        named = [it for it in words if _OVER_DATA.search(it) and not _NO_DATE.search(it)]
        # "In" or "Waiting" could also be written in place of one date, so one such word is not enough.
        rest = sum(bool(_OVER_TEXT.fullmatch(spelt_out(cell))) for cell in row)
        return bool(named) and (len(set(named)) + rest > 1 or all(words) or "date" in named[0])


def _mostly(pattern: re.Pattern[str], cells: set[str]) -> bool:
    return 2 * sum(bool(pattern.search(cell)) for cell in cells) > len(cells)
