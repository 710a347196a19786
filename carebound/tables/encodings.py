"""Bytes to text. Unicode marks itself; an older code page has to be recognised, or asked for."""

import codecs
import re
from itertools import islice

from carebound.tables.grid import Ambiguous, quoted
from engine.errors import InputError

_MARKS = (
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = {
    "cp1252": "Western European",
    "cp1250": "Central European",
    "cp1251": "Cyrillic",
    "cp1253": "Greek",
    "cp1254": "Turkish",
    "cp1255": "Hebrew",
    "cp1256": "Arabic",
    "cp1257": "Baltic",
    "mac_roman": "Macintosh",
    "cp850": "MS-DOS",
    "cp932": "Japanese",
    "gbk": "Simplified Chinese",
    "cp950": "Traditional Chinese",
    "cp949": "Korean",
}
_WORD = re.compile(rb"[A-Za-z\x80-\xff]+")
_WESTERN_IN_UTF8 = re.compile(rb"[a-z]\xc3[\x80-\xbf]|\xc3[\x80-\xbf][a-z]")
_WORDS_EXAMINED = 5_000
# What another code page looks like when it is read as Western European.
_NOT_WESTERN = re.compile(
    "[¡-ÿ]{3}"  # A run of accents and signs.
    "|[a-zß-ÿ][À-ÞŠŽŒ]"  # A capital inside a word.
    "|[A-Za-zÀ-ÿ][¡-¬®-³µ-¿][A-Za-zÀ-ÿ]|[£¥¹³][a-zÀ-ÿ]"  # A sign in place of a letter.
    "|[\ufffd‚ƒ„†‡ˆ‰‹›˜Ÿ¤¦¨¬¯¸ÐÝÞðýþ]"  # Characters that are rare in Western text.
)


def decode(data: bytes, name: str, encoding: str | None) -> tuple[str, list[str]]:
    """The text, and notes on how it was read. `encoding` matters only if the file is not Unicode."""
    if marked := _marked_encoding(data):
        return _decode_as(data, name, marked), []
    if b"\0" in data.rstrip(b"\0"):
        raise InputError(f"{name} is not a table. Save it as CSV or as an Excel workbook (.xlsx).")
    try:
        return data.decode("utf-8"), []
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
    accented = (found[0] for found in _WORD.finditer(data) if not found[0].isascii())
    words = list(islice(accented, _WORDS_EXAMINED))
    if encoding is None:
        _require_western(words, f"{name}, line {line}", data)
    encoding = encoding or "cp1252"
    text = _decode_as(data, name, encoding)
    example = quoted(max(words[:20], key=len).decode(encoding, "replace"))
    return text, [
        f"The text was read as {_CODE_PAGES.get(encoding, encoding)}, which gives {example}. "
        "If that looks wrong, save the file as CSV UTF-8."
    ]


def _marked_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows itself by a zero in every other byte.
    even, odd = data[0:2000:2].count(0), data[1:2000:2].count(0)
    if max(even, odd) > len(data[:2000]) / 8 and min(even, odd) < max(even, odd) / 10:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _decode_as(data: bytes, name: str, encoding: str) -> str:
    try:
        return data.decode(encoding)
    except LookupError:
        raise InputError(f"There is no encoding called {encoding!r}. Try {', '.join(_CODE_PAGES)}.") from None
    except UnicodeError:
        raise InputError(f"{name} is damaged, or is not {encoding} text. Save it as CSV UTF-8.") from None


def _require_western(words: list[bytes], place: str, data: bytes) -> None:
    if any(_fits(word, "utf-8") and _WESTERN_IN_UTF8.search(word) for word in words):
        raise InputError(f"{place}: the file mixes two text encodings. Save it again as CSV UTF-8.")
    odd = [word for word in words if _NOT_WESTERN.search(word.decode("cp1252", "replace"))]
    if not odd and _fits(data, "cp1252"):
        return
    example = (odd or words)[0]
    choices = {
        f"{label}: {quoted(example.decode(page, 'replace'))}": page
        for page, label in _CODE_PAGES.items()
        if _fits(data, page)
    }
    raise Ambiguous(
        f"{place}: the file does not say which encoding its letters are in. "
        "Choose the one that reads correctly, or save the file as CSV UTF-8.",
        "encoding",
        choices,
    )


def _fits(data: bytes, encoding: str) -> bool:
    try:
        data.decode(encoding)
    except UnicodeError:
        return False
    return True
