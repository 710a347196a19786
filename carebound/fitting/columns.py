"""Which column of an extract is which, guessed from its headings and a sample of its cells."""

import datetime
import re
from collections.abc import Callable, Mapping

import numpy as np
import pyarrow as pa

from carebound import words
from carebound.tables.extracts import Extract
from carebound.tables.faults import quoting_no_row
from carebound.tables.header import spelt_out
from carebound.tables.layout import key
from carebound.tables.stamps import EPOCH, each, numbers_in, read_clock, read_stamps
from engine.errors import InputError

#: The heading that plays each role.
Columns = dict[str, str]
ROLES = {
    "start": "Arrival, referral or start",
    "end": "Departure or end",
    "id": "Case or patient",
    "group": "Group of patients",
    "step": "Ward, step or clinician",
    "start_time": "Time of the start, if apart",
    "end_time": "Time of the end, if apart",
    "length": "Length of stay, if there is no end",
    "count": "Number of patients in the row",
    "outcome": "Outcome, such as a no-show",
    "sex": "Sex",
    "waited": "Time waited so far",
}
PLACE = r"ward|unit|location|department|\bdept|\bbed\b|station"
CLINICIAN = r"physician|doctor|clinician|provider|\bgp\b|consultant|surgeon|practitioner|nurse|therapist"
ENDS = (
    r"\bend|\bout|disch|\bdis\b|depart(?!ment)|leave|left|finish|complet|stop|\bseen|remov|exit|\bdod\b|"
    r"\bto\b|until|checkout|sortie|entlass"
)
_STARTS = r"start|\bin\b|\bin(time|date|room)|\badm|arriv|refer|begin|added|\bdoa\b|\bfrom\b|check ?in|regist"
_IRRELEVANT = r"birth|\bdob\b|death|extract|updated|created|snapshot|census|expected|planned|\bid\b"
_KEY = r" ?(id|n[ou]|key|ref)"
#: For each role, patterns of headings from the most telling to the least.
_HEADINGS = {
    "id": (
        rf"\bcase\b(?! type| mix)|hadm|(case|spell|encounter|admission|visit|stay|attendance|referral){_KEY}",
        rf"(patient|pat|subject|person|nhs|hospital|mrd){_KEY}|\bmrn\b|^patient$|^spell$",
        r"\bid\b|identifier",
    ),
    "step": (
        r"activity|\bstep|concept name|\btask|\bstage",
        PLACE,
        r"physician|doctor|clinician|provider|\bgp\b|^event( name)?$",
    ),
    "outcome": (r"no ?show|\bdna\b|attended|outcome|(?<!marital )status|disposition|disposal|^admitted$",),
    "sex": (r"\bsex\b|gender",),
    "group": (
        r"group|priority|urgency|acuity|stream|cohort",
        r"(?<!event )(?<!event)type|class|categ|method|special|service|triage",
    ),
    "length": (r"\blos\b|length|duration|\bstay\b|\bnights\b|minutes",),
    "count": (
        r"arrivals|count\b|attendances|admissions|referrals|patients|visits|calls",
        r"^n$|^number( of|$)|total|volume|^value$",
    ),
    "waited": (r"wait|weeks|\bband",),
}
_SAMPLE, _MOST_KINDS = 400, 60
_BORN_BEFORE = 10 * 365


@quoting_no_row()
def choose_columns(extract: Extract, given: Mapping[str, str | None]) -> Columns:
    """The columns given, and guesses for the other roles. The heading "none" leaves a role unused."""
    guess = _Guess(
        extract, {role: column_named(extract, role, it) for role, it in given.items() if it is not None}
    )
    guess.times()
    guess.others()
    chosen = {role: guess.chosen[role] for role in ROLES if guess.chosen.get(role)}
    if not {"start", "end", "waited"} & set(chosen):
        raise InputError(
            f"{extract.name}: no column holds dates that can be read. Its columns are "
            f"{words.listing(list(extract.columns), 12)}. Write dates like 2024-01-31 07:44."
        )
    return chosen


def column_named(extract: Extract, role: str, heading: str) -> str:
    """The column that a user means by a heading, however they spell it. Empty for "none"."""
    alike = [it for it in extract.columns if it == heading] or [
        it for it in extract.columns if key(heading) in (key(it), key(extract.unquoted.get(it, it)))
    ]
    if heading and not alike and heading.lower() != "none":
        raise InputError(
            f"{extract.name} has no column “{heading}” for the {role.replace('_', ' ')}. "
            f"Its columns are {words.listing(list(extract.columns), 20)}."
            + " It has no header row that can be recognised."
            * ("Column 2" in extract.columns)
        )
    return alike[0] if heading and alike else ""


class _Guess:
    def __init__(self, extract: Extract, chosen: Columns) -> None:
        self.chosen = chosen
        places = np.unique(np.linspace(0, len(extract.lines) - 1, _SAMPLE).astype(int))
        self._cells: dict[str, pa.Array] = {name: it.take(places) for name, it in extract.columns.items()}
        self._stamps = {name: read_stamps(cells, name, "unix") for name, cells in self._cells.items()}

    def times(self) -> None:
        dated = [name for name in self._cells if self._is_dated(name)]
        self._pick("end", [ENDS], lambda name: name in dated and not _says(name, r"\b(start|arriv)"))
        self._pick("start", [_STARTS], dated.__contains__)
        spare = sorted((name for name in dated if name not in self.chosen.values()), key=self._typical_day)
        spare = [name for name in spare if not self._is_of_births(name, dated)]
        if spare and "start" not in self.chosen:
            self.chosen["start"] = spare.pop(0)
        start = self.chosen.get("start")
        later = [name for name in spare if start and self._typical_day(name) >= self._typical_day(start)]
        if later and "end" not in self.chosen:
            self.chosen["end"] = later[-1]
        for role, patterns in (("end", [ENDS]), ("start", [_STARTS, "time|hour"])):
            heading = self.chosen.get(role)
            if not heading or not np.nansum(self._stamps[heading].clock):
                self._pick(f"{role}_time", patterns, self._is_clock)

    def others(self) -> None:
        chosen = self.chosen
        self._pick("id", _HEADINGS["id"], lambda name: self._kinds(name) > min(_MOST_KINDS, self._size / 20))
        for role in ("step", "outcome", "sex", "group"):
            self._pick(role, _HEADINGS[role], self._is_category)
        if not (chosen.get("start") or chosen.get("end")):
            self._pick("waited", _HEADINGS["waited"], lambda name: not _says(name, "patients|number|count"))
        elif not (chosen.get("end") or chosen.get("end_time")):
            self._pick("length", _HEADINGS["length"], self._is_number)
        if not any(chosen.get(role) for role in ("id", "length")) and not (
            chosen.get("start") and chosen.get("end")
        ):
            lone = ["."] * (len(self._cells) == 2)
            self._pick("count", [*_HEADINGS["count"], *lone], self._is_count)

    def _pick(self, role: str, patterns: list[str] | tuple[str, ...], suits: Callable[[str], bool]) -> None:
        free = [name for name in self._cells if name not in self.chosen.values()]
        found = (name for pattern in patterns for name in free if _says(name, pattern) and suits(name))
        if role not in self.chosen and (name := next(found, None)):
            self.chosen[role] = name

    @property
    def _size(self) -> int:
        return len(next(iter(self._cells.values())))

    def _kinds(self, name: str) -> int:
        return len(self._cells[name].unique())

    def _is_category(self, name: str) -> bool:
        few = 1 < self._kinds(name) <= max(min(_MOST_KINDS, self._size / 3), 2)
        return few and not self._stamps[name].readable.any() and not _says(name, r"\bage\b|number$")

    def _is_dated(self, name: str) -> bool:
        stamps = self._stamps[name]
        # Record numbers can pass for Excel's days or for seconds.
        plausible = not self._is_number(name) or _says(name, f"date|time|day|dt|ts$|{_STARTS}|{ENDS}")
        return (
            plausible and not _says(name, _IRRELEVANT) and stamps.readable.sum() > 0.6 * (~stamps.blank).sum()
        )

    def _is_of_births(self, name: str, dated: list[str]) -> bool:
        """Days that lie many years before another column's. As starts, they would be printed."""
        latest = min(max(map(self._typical_day, dated)), (datetime.date.today() - EPOCH).days)
        return not np.nansum(self._stamps[name].clock) and self._typical_day(name) < latest - _BORN_BEFORE

    def _is_clock(self, name: str) -> bool:
        if (self._is_number(name) and not _says(name, r"(time|hour( of day)?|\bhr)$")) or _says(
            name, "wait|los|stay"
        ):
            return False
        return (
            not self._stamps[name].readable.any()
            and np.isfinite(each(self._cells[name], read_clock)).mean() > 0.5
        )

    def _is_number(self, name: str) -> bool:
        return bool(np.isfinite(numbers_in(self._cells[name])).mean() > 0.5)

    def _is_count(self, name: str) -> bool:
        # Counts are for whole days, hours or quarters of an hour. One patient's time is not so round.
        stamps = self._stamps.get(self.chosen.get("start") or self.chosen.get("end") or "")
        is_round = stamps is None or not np.any(np.round(1_440 * stamps.clock) % 15 > 0)
        return is_round and self._is_number(name) and not _says(name, r"\bage\b|\bid\b|cost|charge")

    def _typical_day(self, name: str) -> float:
        stamps = self._stamps[name]
        return float(np.nanmean(np.fmin(stamps.by_day, stamps.by_month) + np.nan_to_num(stamps.clock)))


def _says(heading: str, pattern: str) -> bool:
    return bool(re.search(pattern, spelt_out(heading)))
