"""Made-up patients, whose names and numbers are planted in extracts and then looked for."""

import html
import io
import re
import unicodedata
import zipfile

import numpy as np
import pandas as pd

FIRST_DAY = pd.Timestamp("2024-01-01")


def _word(rng, letters="bdfgjkqvxz", vowels="aeiou"):
    return "".join(rng.choice(list(letters)) + rng.choice(list(vowels)) for _ in range(4)).capitalize()


def _digits(rng, count):
    return "".join(map(str, rng.integers(1, 10, count)))


def _capitals(rng, count):
    return "".join(rng.choice(list("BDFGJQXZ"), count))


#: Ways to write who somebody is.
IDENTITIES = {
    "name": lambda rng: f"{_word(rng)} {_word(rng)}",
    "surname first": lambda rng: f"{_word(rng).upper()}, {_word(rng)}",
    "lower case": lambda rng: f"{_word(rng)} {_word(rng)}".lower(),
    "initial": lambda rng: f"{_capitals(rng, 1)}. {_word(rng)}",
    "title": lambda rng: f"Mrs {_word(rng)}",
    "Cyrillic": lambda rng: " ".join(_word(rng, "бджзкфцш", "аеиоу") for _ in range(2)),
    "Arabic": lambda rng: " ".join(_word(rng, "بجحخزسشص", "اوي") for _ in range(2)),
    "Devanagari": lambda rng: " ".join(_word(rng, "कखगचजटदप", "ािीुे") for _ in range(2)),
    "Chinese": lambda rng: "".join(rng.choice(list("王李张刘陈杨黄赵伟芳娜敏静丽强磊军洋勇艳"), 3)),
    "hospital number": lambda rng: f"RX{_digits(rng, 6)}K",
    "plain number": lambda rng: _digits(rng, 7),
    "NHS number": lambda rng: f"4{_digits(rng, 2)} {_digits(rng, 3)} {_digits(rng, 4)}",
    "postcode": lambda rng: f"{_capitals(rng, 2)}{_digits(rng, 1)} {_digits(rng, 1)}{_capitals(rng, 2)}",
    "date of birth": lambda rng: f"{rng.integers(13, 29)}/0{rng.integers(1, 10)}/{rng.integers(1940, 1960)}",
    "email": lambda rng: f"{_word(rng).lower()}@example.org",
    "surname": _word,
}


def identities(kind, count, rng):
    found = {}
    while len(found) < count:
        found[IDENTITIES[kind](rng)] = None
    return np.array(list(found))


def attendances(patients, each, hours, rng, days=180):
    """So many visits by each `patient`, who is never in two places at once."""
    slot = days / each
    start = slot * (np.arange(each) + rng.uniform(0, 0.5, (patients, each)))
    length = np.minimum(rng.gamma(4, hours / 96, start.shape), slot / 2)
    rows = pd.DataFrame({"patient": np.arange(patients).repeat(each)})
    for name, times in (("start", start), ("end", start + length)):
        rows[name] = FIRST_DAY + pd.to_timedelta(np.round(1_440 * times.ravel()), "min")
    return rows.sort_values("start", ignore_index=True)


def stays(count, hours, rng, days=180):
    """One stay for each of so many patients."""
    start = FIRST_DAY + pd.to_timedelta(np.sort(rng.integers(0, 1_440 * days, count)), "min")
    end = start + pd.to_timedelta(1 + np.round(rng.gamma(2, 30 * hours, count)), "min")
    return pd.DataFrame({"patient": np.arange(count), "start": start, "end": end})


def text_in(data):
    """A file's text, with that of a workbook's or a Word document's parts."""
    if not data.startswith(b"PK"):
        return data.decode("utf-8", "replace")
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        return "".join(text_in(archive.read(it)) for it in archive.namelist() if not it.endswith(".png"))


def found_in(text, secrets):
    """The secrets that are there, whole or as one word of a name, however escaped, wrapped or cased."""
    text = re.sub(r"\\u([0-9a-fA-F]{4})", lambda it: chr(int(it[1], 16)), html.unescape(text))
    text = unicodedata.normalize("NFC", " ".join(text.split())).casefold()
    parts = {part.casefold() for it in secrets for part in (it, *re.findall(r"[^\s,.@\d/]{8,}", it))}
    # A number must stand alone, since any digits can turn up within a decimal.
    return sorted(
        it for it in parts if it in text and (not it.isdigit() or re.search(rf"(?<![\w.]){it}(?!\w)", text))
    )
