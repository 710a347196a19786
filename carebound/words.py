"""Numbers and lists as a manager reads them."""

import math
import re
import string
import unicodedata
from collections.abc import Sequence
from typing import Any

from engine.wording import counted

_PLURAL = re.compile(r"^((?:percentage |working )?[A-Za-z]+[^s\W])s\b")
_SCALES = ((1e9, " billion"), (1e6, " million"))


def rounded(value: float, digits: int = 3) -> float:
    return float(f"{value:.{digits}g}") + 0.0


def number(value: float, digits: int = 3) -> str:
    """Rounded to significant digits, with thousands separators and never an exponent."""
    if not math.isfinite(value):
        return "unknown"
    value = rounded(value, digits) if abs(value) >= 1e-9 else 0.0
    scale, word = next(((scale, word) for scale, word in _SCALES if abs(value) >= scale), (1, ""))
    text = f"{value / scale:,.12f}"
    whole, decimals = text.split(".")
    decimals = decimals[: max(0, digits - 1 - math.floor(math.log10(abs(value / scale) or 1)))].rstrip("0")
    return (f"{whole}.{decimals}" if decimals else whole).replace("-", "−") + word


def amount(value: float, unit: str = "", digits: int = 3) -> str:
    return _with_unit(number(value, digits), unit)


def currency_sign(unit: str) -> str:
    """The opening of a unit that goes before its number, such as £ or CA$. A code such as CHF goes after."""
    letters = len(unit) - len(unit.lstrip(string.ascii_uppercase))
    return unit[: letters + 1] if unicodedata.category(unit[letters : letters + 1] or " ") == "Sc" else ""


def _with_unit(text: str, unit: str) -> str:
    if sign := currency_sign(unit):
        return "−" * text.startswith("−") + sign + text.removeprefix("−") + unit.removeprefix(sign)
    if text in ("1", "−1"):
        unit = _PLURAL.sub(r"\1", unit, count=1)
    return text + (unit if unit.startswith("%") or not unit else f" {unit}")


def change(value: float, unit: str = "", digits: int = 3) -> str:
    """The size of a difference. Percentages differ by points."""
    return amount(abs(value), "percentage points" if unit.startswith("%") else unit, digits)


def digits_to_tell_apart(value: float, other: float) -> int:
    """Three significant digits, or up to six where three would print two values alike."""
    return next((digits for digits in (3, 4, 5, 6) if rounded(value, digits) != rounded(other, digits)), 3)


def percent(share: float) -> str:
    if 0 < share < 0.0005:
        return "under 0.1%"
    return f"{100 * share:.1f}".removesuffix(".0") + "%"


def setting(value: Any, unit: str = "", digits: int = 3) -> str:
    """The value of a decision or an input."""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, int):
        return _with_unit(f"{value:,}".replace("-", "−"), unit)
    if isinstance(value, float):
        # A short number is written whole, so that a plan can be typed back in as printed.
        return amount(value, unit, max(digits, 7) if rounded(value, 7) == value else digits)
    return "" if value is None else str(value)


def heading(label: str, unit: str) -> str:
    return f"{label} ({unit})" if unit and unit.lower() not in label.lower() else label


def in_sentence(label: str) -> str:
    """A label without its opening capital, unless it opens with an abbreviation."""
    return label if label[1:2].isupper() else label[:1].lower() + label[1:]


def listing(items: Sequence[str], most: int = 6) -> str:
    items = list(items) if len(items) <= most else [*items[: most - 1], f"{len(items) - most + 1} more"]
    return f"{', '.join(items[:-1])} and {items[-1]}" if len(items) > 1 else "".join(items)


def clauses(parts: Sequence[str]) -> str:
    """A list whose parts may have commas, or an "and", of their own."""
    if len(parts) < 2 or not any(", " in part or " and " in part for part in parts):
        return listing(parts, len(parts))
    gap = "; " if len(parts) > 2 else ", "
    return f"{gap.join(parts[:-1])}{gap}and {parts[-1]}"


def sentence(phrase: str) -> str:
    return f"{phrase[:1].upper()}{phrase[1:].rstrip('.')}."


def duration(seconds: float) -> str:
    if seconds < 90:
        return counted(max(1, round(seconds)), "second")
    return (
        counted(round(seconds / 60), "minute") if seconds < 5400 else counted(round(seconds / 3600), "hour")
    )
