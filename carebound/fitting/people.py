"""How many people lie behind some rows. One patient may have hundreds, so rows are no measure."""

import re
from collections.abc import Collection

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from carebound.fitting.columns import CLINICIAN
from carebound.fitting.looks import Look, look_of
from carebound.fitting.records import FEWEST
from carebound.tables.extracts import Extract
from carebound.tables.header import spelt_out
from carebound.tables.numbers import is_missing
from carebound.tables.stamps import each
from engine.space import Array

_WHO = r"(patient|pat|pt|person|subject|client|resident|member|service ?user|pa[cz][ij]ente?|пациента?)"
_KEY = r"(id|identifier|no|nr|num|number|key|ref|code|(full |first |last )?name)"
#: Headings under which each patient has a label of their own.
_PATIENT = re.compile(
    rf"((pseudo|local|anon)\w* )?({_WHO}s? ?{_KEY}?|{_KEY} (of )?{_WHO}|(nhs|chi|mrd|medical record) ?{_KEY}|"
    r"nhs|chi|mrn|ssn|(full|last|family|sur) ?name|фио|фамилия|姓名|氏名|患者名?|患者id|성명)"
)
#: These may be a site's or a ward's instead.
_PERHAPS = re.compile(r"(hospital|hosp|unit) ?(id|no|num|number)|name|nom|nombre|nome|naam")
_PERSONAL = re.compile(
    r"birth ?da(te|y)|of birth|\bdob\b|\bborn\b|post(al)? ?code|\bzip|address|phone (no|number)|e ?mail|"
    r"(first|given|fore|sur|last|patient|patient s) ?name|initials|\bkin\b"
)
#: A label's arrivals in a day count only if it has as many on this many days.
_DAYS = 5


def is_personal(heading: str) -> bool:
    """Whether the heading says that its column describes single patients."""
    words = spelt_out(heading)
    if re.search(CLINICIAN, words) and "patient" not in words:
        return False
    return bool(_PATIENT.fullmatch(words) or _PERHAPS.fullmatch(words) or _PERSONAL.search(words))


def patients_in(extract: Extract, categories: Collection[str]) -> Array | None:
    """A number for each row's patient, or -1, from the column of names or numbers that gives the fewest."""
    found = []
    for heading, cells in extract.columns.items():
        words = spelt_out(extract.unquoted.get(heading, heading))
        sure = _PATIENT.fullmatch(words)
        if heading in categories or not (sure or _PERHAPS.fullmatch(words)):
            continue
        coded = cells.dictionary_encode()
        if len(coded.dictionary) < 10 * FEWEST:
            looks = [look_of(it) for it in coded.dictionary.to_pylist() if not is_missing(it or None)]
            alike = {Look.CARE} if sure else {Look.CARE, Look.CODE, Look.LIKELY}
            # Such as "Inpatient" and "Outpatient", sites 1 to 3, or "Redacted" throughout.
            if len(looks) < 2 or 2 * sum(it in alike for it in looks) > len(looks):
                continue
        brief = pc.if_else(pc.less(pc.utf8_length(cells), 6), cells, "long")
        blank = each(brief, lambda text: is_missing(text or None))
        found.append(np.where(blank, -1, coded.indices.to_numpy()))
    return min(found, key=lambda it: len(pd.unique(it)) + (it < 0).sum(), default=None)


def people_under(codes: Array, people: Array, counts: Array, labels: int) -> Array:
    """The people under each label. A row that counts several patients stands for them all."""
    once = ~pd.DataFrame({"code": codes, "person": people}).duplicated().to_numpy()
    return np.bincount(codes[once], counts[once], labels)


def known_under(rows: pd.DataFrame, role: str) -> pd.Series:
    """The patients under each label, by their own names or numbers.

    A number that never comes back may be the row's and not the patient's, so it shows nothing.
    """
    known = rows[rows.is_known]
    returns = known.drop_duplicates(["patient", "start"]).patient.duplicated().any()
    return (known if returns else known[:0]).groupby(role).patient.nunique()


def passing_through(rows: pd.DataFrame, role: str) -> pd.Series:
    """The cases that have each label and also another, as no case has two names."""
    pairs = rows[(rows.id >= 0) & (rows[role] >= 0)].drop_duplicates(["id", role])
    return pairs[pairs.id.duplicated(keep=False)].groupby(role).size()


def there_at_once(rows: pd.DataFrame, role: str, timed: bool) -> pd.Series:
    """The most under each label at one moment. Rows that could be parts of one stay count once."""
    rows = _one_a_case(rows[~rows.open & (rows.length > 0)], role)
    rows = rows.assign(end=(rows.start + rows.length).round(6))
    for same in (["start"], ["end"]) if timed else (["start", "end"],):
        rows = rows.drop_duplicates([role, *same])
    moves = pd.DataFrame(
        {
            "label": np.tile(rows[role], 2),
            "time": np.concatenate([rows.start.round(6), rows.end]),
            "change": np.repeat([1, -1], len(rows)),
        }
    ).sort_values(["label", "time", "change"])
    return moves.change.cumsum().groupby(moves.label).max()


def coming_in_a_day(rows: pd.DataFrame, role: str, timed: bool) -> pd.Series:
    """The arrivals that each label has on several days. One patient's steps are not added together."""
    rows = _one_a_case(rows, role)
    rows = rows.drop_duplicates([role, "start"]) if timed and (rows["count"] == 1).all() else rows
    daily = rows.groupby([rows[role].rename("label"), rows.start // 1, rows.step])["count"].sum()
    busiest = daily.groupby(level=[0, 1]).max().sort_values(ascending=False).droplevel(1)
    return busiest.groupby(level=0).nth(_DAYS - 1)


def _one_a_case(rows: pd.DataFrame, role: str) -> pd.DataFrame:
    return rows[(rows.id < 0) | ~rows.duplicated([role, "id"])]
