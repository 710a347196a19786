"""What a label looks like, from its text alone."""

import re
import unicodedata
from enum import Enum, auto

from carebound.fitting.vocabulary import CARE, CARE_ENDING, CARE_MARK, WARD_NAMES


class Look(Enum):
    #: Words of care and nothing else, such as "Ward 7B" or "Non-elective".
    CARE = auto()
    #: Too short to name anybody, such as "3", "W2" or "18-64".
    CODE = auto()
    #: As often a ward's or a clinician's as a patient's, such as "Ash", "IVT" or "Dr Rao".
    LIKELY = auto()
    #: A word that we do not know, which may be a ward, a specialty in another language, or a surname.
    UNKNOWN = auto()
    NAME = auto()
    #: A hospital number, a date, a postcode or an email address.
    NUMBER = auto()


_IDENTIFIER = re.compile(
    r"\d{4}|\d\D+\d+\D+\d|\d{3}\D+\d|\d\D+\d{3}|\w@\w|\d\W?(jan|feb|ma[ry]|apr|ju[nl]|aug|sep|oct|nov|dec)\b|"
    r"\b[a-z]{1,2}\d[a-z\d]? ?\d[a-z]{2}\b|\b(patient|pat|pt|client|case|subject|person|mrn|nhs|id)\W*\d"
)
_DOCTOR = re.compile(r"(dr|dre|dra|doctor|prof|professor)\b")
_TITLES = {"mr", "mrs", "ms", "miss", "mx", "master", "baby", "herr", "frau", "mme", "sr", "sra"}
_UNSPACED = re.compile("[\u3040-\u30ff\u3400-\u9fff\uac00-\ud7af]")
_INITIALS = 3


def look_of(label: str) -> Look:
    """In doubt, the more personal reading."""
    text = unicodedata.normalize("NFKC", label)
    if _IDENTIFIER.search(text.casefold()):
        return Look.NUMBER
    words = _words(text)
    strange = [it for it in words if len(it) > 1 and not _is_care(it.casefold())]
    if is_doctor(text):
        return Look.LIKELY if strange else Look.CARE
    if _UNSPACED.search(text):
        return Look.UNKNOWN if CARE_MARK.search(text) else Look.NAME
    of_care = any(len(it) > 1 and it not in strange for it in words)
    if not strange:
        if of_care:
            return Look.CARE
        return Look.UNKNOWN if re.search(r"\d{3}", text) else Look.LIKELY if len(words) > 1 else Look.CODE
    if _TITLES & {it.casefold() for it in strange}:
        return Look.NAME
    if all(it.casefold() in WARD_NAMES for it in strange):
        return Look.LIKELY
    # In "Collect specimen" only the first word could be a name. In "ann lee" both could.
    proper = strange if text.islower() else [it for it in strange if not it.islower()]
    initials = [it for it in re.findall(r"\b[^\W\d_]\b", text) if not it.islower()]
    if not of_care and len(proper) + len(initials) > 1:
        return Look.NAME
    short = all(it.isupper() and len(it) <= _INITIALS for it in proper)
    return Look.LIKELY if short and not re.search(r"\d{3}", text) else Look.UNKNOWN


def is_doctor(label: str) -> bool:
    """Whether it starts with a doctor's title."""
    return bool(_DOCTOR.match(label.casefold()))


def _words(text: str) -> list[str]:
    """Without accents, and split at capitals too, as "AnnLee" is."""
    bare = "".join(it for it in unicodedata.normalize("NFD", text) if unicodedata.category(it)[0] != "M")
    spaced = "".join(
        " " * (before.islower() and it.isupper()) + it for before, it in zip(" " + bare, bare, strict=False)
    )
    return re.findall(r"[^\W\d_]+", re.sub(r"['’]s\b", "", spaced))


def _is_care(word: str) -> bool:
    return any(it in CARE or CARE_ENDING.search(it) for it in (word, word.removesuffix("s")))
