"""The one place that decides whether a label from an extract may be kept.

It may if the planner has confirmed its column, or if both it and most of its column are shown to be
categories. The less a label looks like one, the more people must be shown to share it.
"""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from carebound.fitting import people
from carebound.fitting.columns import CLINICIAN, Columns
from carebound.fitting.looks import Look, is_doctor, look_of
from carebound.fitting.records import FEWEST
from carebound.fitting.vocabulary import CARE
from carebound.tables.header import spelt_out
from engine.space import Array

#: A label that is not kept, and may be one person's. `merged` pools all such.
POOLED = ""
#: More than one patient's own rows would put together.
_SEVERAL = 4
#: The people who must be shown to share a label, for it to count towards its column; and then to be kept.
_NEEDS = {
    Look.CARE: (0, 0),
    Look.CODE: (_SEVERAL, 0),
    Look.LIKELY: (_SEVERAL, _SEVERAL),
    Look.UNKNOWN: (FEWEST, _SEVERAL),
    Look.NAME: (np.inf, np.inf),
    Look.NUMBER: (np.inf, np.inf),
}
#: Clinicians' names are wanted, and no patient comes three times a day.
_OF_CLINICIANS = {Look.CODE: (0, 0), Look.LIKELY: (3, 3), Look.UNKNOWN: (3, 3), Look.NAME: (3, 3)}
_MOST_OF_COLUMN = 2 / 3
#: So many rare labels make a column of surnames or addresses, however common the commonest.
_LONG_TAIL = 100
#: No scenario has room for more.
_MOST_JUDGED = 1_000


@dataclass(frozen=True)
class Withheld:
    """A column's labels that were not kept. It holds none of them."""

    column: str
    #: All its labels; those that go by a number; and those that were pooled.
    labels: int
    numbered: int
    pooled: int


@dataclass(frozen=True)
class Times:
    """What the times of an extract's rows can show."""

    #: The starts are days of arrival, and have times of day.
    dated: bool
    timed: bool
    #: Nobody has two rows at once, as a patient on a waiting list may.
    exclusive: bool

    def sharing(self, rows: pd.DataFrame, role: str, columns: Columns, labels: int) -> Array:
        """The fewest people that can lie behind each label."""
        rows = rows[rows[role] >= 0]
        proofs = [people.known_under(rows, role)]
        if not _is_of_things(columns.get("id", "")):
            proofs.append(people.passing_through(rows, role))
        if self.dated:
            proofs.append(people.coming_in_a_day(rows, role, self.timed))
        elif "count" in columns:
            proofs.append(rows.groupby(role)["count"].max())
        if self.exclusive:
            proofs.append(people.there_at_once(rows, role, self.timed))
        return np.max([it.reindex(range(labels), fill_value=0) for it in proofs], axis=0)


def kept_labels(
    rows: pd.DataFrame, role: str, labels: list[str], columns: Columns, times: Times
) -> tuple[list[str], Withheld | None]:
    """What stands for each label of the group or the step: itself, a number, or `POOLED`."""
    heading, codes = columns[role], rows[role].to_numpy()
    sizes = np.bincount(codes[codes >= 0], rows["count"].to_numpy()[codes >= 0], len(labels))
    large, rare = sizes >= FEWEST, (sizes > 0) & (sizes < FEWEST)
    is_personal = people.is_personal(heading)
    to_show, to_keep = _needs(labels, sizes, "" if is_personal else heading).T
    sharing = np.zeros(len(labels))
    if to_show[large].any() and not is_personal:
        sharing = times.sharing(rows, role, columns, len(labels))
    shown = large & (to_show <= (0 if rare.sum() > max(_LONG_TAIL, large.sum()) else sharing))
    # Rare labels are merged whatever they are, and a small file has many, so they count for less.
    is_category = sizes[shown].sum() >= max(_MOST_OF_COLUMN * sizes[large].sum(), sizes.sum() / 3)
    kept = is_category & (to_keep <= sharing)
    numbered = large & ~kept & (sharing >= FEWEST)
    names = [label if is_kept else POOLED for label, is_kept in zip(labels, kept, strict=True)]
    for number, at in enumerate(np.flatnonzero(numbered), start=1):
        names[at] = f"Unnamed {'group ' * (role == 'group')}{number}"
    if kept[large].all():
        return names, None
    pooled = ~kept & ~numbered & (sizes > 0)
    return names, Withheld(heading, int(np.count_nonzero(sizes)), int(numbered.sum()), int(pooled.sum()))


def _needs(labels: list[str], sizes: Array, heading: str) -> Array:
    needs, judged = np.full((len(labels), 2), np.inf), np.argsort(-sizes, kind="stable")[:_MOST_JUDGED]
    titled = [at for at in judged if is_doctor(labels[at])]
    is_headed = bool(re.search(CLINICIAN, spelt_out(heading)))
    of_clinicians = is_headed or sizes[titled].sum() > _MOST_OF_COLUMN * sizes.sum()
    table = _NEEDS | _OF_CLINICIANS if of_clinicians else _NEEDS
    for at in judged:
        look = look_of(labels[at])
        needs[at] = (0, 0) if is_headed and look is Look.LIKELY and is_doctor(labels[at]) else table[look]
    return needs


def _is_of_things(heading: str) -> bool:
    """Whether a column of ids is a bed's or a clinician's, through which many names pass."""
    words = spelt_out(heading)
    of_cases = re.search(r"case|spell|admission|visit|stay|attendance|referral|patient|hospital n", words)
    return not of_cases and any(it in CARE for it in words.split() if it != "no")
