"""What calamine does not tell about a sheet, taken from the workbook's XML.

It gives 63.5% as 0.635, and an error or a formula that was never calculated as a blank.
"""

import html
import re
from dataclasses import dataclass, field
from functools import cache
from xml.etree import ElementTree
from zipfile import ZipFile

from carebound.tables.limits import MAX_SPAN

_LITERAL_IN_FORMAT = re.compile(r'"[^"]*"|[\\_*].')
_BUILT_IN_PERCENT_FORMATS = {"9", "10"}
_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_VALUE_TYPE = "{urn:oasis:names:tc:opendocument:xmlns:office:1.0}value-type"


@dataclass
class Markup:
    """Rows and columns count from 0."""

    #: How far the cells that hold something reach.
    height: int = 0
    width: int = 0
    #: For each row, the columns that are shown as percentages.
    percentages: dict[int, list[int]] = field(default_factory=dict)
    #: For each row and column, the text of an error or of a formula without a result.
    faults: dict[int, dict[int, str]] = field(default_factory=dict)
    #: The first row, last row and first column of each merged cell.
    merged: list[tuple[int, int, int]] = field(default_factory=list)


def is_percent_format(shown: str) -> bool:
    """Whether a number format multiplies by a hundred, as 0.0% does and 0"%" does not."""
    return "%" in _LITERAL_IN_FORMAT.sub("", shown)


def xlsx_markup(archive: ZipFile, title: str) -> Markup:
    """One sheet's markup. Patterns find it, since an XML parser takes seconds over a million cells."""
    xml = archive.read(_sheet_part(archive, title))
    if prefix := re.search(rb"<(\w+:)worksheet\b", xml[:2_000]):
        xml = xml.replace(b"<" + prefix[1], b"<").replace(b"</" + prefix[1], b"</")
    # A million empty rows may follow the last cell that holds anything.
    last = max(map(xml.rfind, (b"</v>", b"</is>", b"</f>", b"<f ")))
    xml = xml[: xml.find(b"</c>", last) + len(b"</c>")] if last >= 0 else b""
    filled = rb"[^>]*+(?<!/)>(?!</c>)"
    markup = Markup(
        height=max(map(int, re.findall(rb" r=[\"'][A-Z]++(\d++)" + filled, xml)), default=0),
        width=max(map(_column, set(re.findall(rb" r=[\"']([A-Z]++)" + filled, xml))), default=-1) + 1,
    )

    def cells(attribute: bytes, content: bytes) -> list[tuple[int, int, bytes]]:
        found = re.findall(rb'<c(?=[^>]*? r="([A-Z]+)(\d+)")' + attribute + filled + content, xml)
        return [(int(row) - 1, _column(letters), text) for letters, row, text in found]

    if styles := _percent_styles(archive):
        for row, column, _ in cells(rb'(?=[^>]*? s="(?:%s)")' % "|".join(styles).encode(), rb"()"):
            markup.percentages.setdefault(row, []).append(column)
    formula = rb"\s*<f\b[^>]*?(?:/>|>([^<]*)</f>)\s*"
    if b"<f>" in xml or b"<f " in xml:
        for row, column, text in cells(rb'(?![^>]*? t="str")', formula + rb"(?:<v ?/>|<v></v>)?\s*</c>"):
            markup.faults.setdefault(row, {})[column] = f"={html.unescape(text.decode()) or 'formula'}"
    if b' t="e"' in xml:
        for row, column, text in cells(rb'(?=[^>]*? t="e")', rb"(?:[^<]|<(?!/c>|v>))*+<v>([^<]*)"):
            markup.faults.setdefault(row, {})[column] = text.decode()
    return markup


def ods_markup(archive: ZipFile) -> dict[str, Markup]:
    """Every sheet's markup, by its title."""
    sheets, markup, row = {}, Markup(), 0
    with archive.open("content.xml") as content:
        for _, element in ElementTree.iterparse(content):
            if element.tag == f"{_TABLE}table-row":
                repeats = int(element.get(f"{_TABLE}number-rows-repeated", 1))
                _mark_ods_row(markup, element, range(row, row + repeats))
                row += repeats
                element.clear()
            elif element.tag == f"{_TABLE}table":
                sheets[element.get(f"{_TABLE}name", "")] = markup
                markup, row = Markup(), 0
    return sheets


def _mark_ods_row(markup: Markup, cells: ElementTree.Element, rows: range) -> None:
    end = 0
    for cell in cells:
        start, end = end, end + int(cell.get(f"{_TABLE}number-columns-repeated", 1))
        kind = cell.get(_VALUE_TYPE)
        if kind is None and not len(cell):
            continue
        markup.height, markup.width = rows.stop, max(markup.width, end)
        if spanned := cell.get(f"{_TABLE}number-rows-spanned"):
            markup.merged.append((rows.start, rows.start + int(spanned) - 1, start))
        if markup.height * markup.width > MAX_SPAN:  # The sheet will be refused.
            continue
        if kind == "percentage":
            for row in rows:
                markup.percentages.setdefault(row, []).extend(range(start, end))
        elif "error" in cell.attrib.values():
            markup.faults.setdefault(rows.start, {})[start] = "".join(cell.itertext())


def _sheet_part(archive: ZipFile, title: str) -> str:
    sheets = ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet")
    sheet = next(sheet for sheet in sheets if sheet.get("name") == title)
    link = next(value for name, value in sheet.items() if name.endswith("}id"))
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    target = next(it.attrib["Target"] for it in links if it.get("Id") == link)
    return target[1:] if target.startswith("/") else f"xl/{target}"


def _percent_styles(archive: ZipFile) -> list[str]:
    if "xl/styles.xml" not in archive.namelist():
        return []
    styles = ElementTree.fromstring(archive.read("xl/styles.xml"))
    formats = _BUILT_IN_PERCENT_FORMATS | {
        it.get("numFmtId")
        for it in styles.iterfind("{*}numFmts/{*}numFmt")
        if is_percent_format(it.get("formatCode", ""))
    }
    used = styles.iterfind("{*}cellXfs/{*}xf")
    return [str(number) for number, style in enumerate(used) if style.get("numFmtId") in formats]


@cache
def _column(letters: bytes) -> int:
    number = 0
    for letter in letters[:4]:
        number = number * 26 + letter - ord("A") + 1
    return number - 1
