"""Sets the board paper as a Word file, in Word's own styles, so that it can be edited."""

import io
import re
from typing import Any

import docx
import numpy as np
from docx.enum.style import WD_STYLE_TYPE
from docx.shared import Inches, Mm, Pt, RGBColor

from carebound.figures import still, style
from carebound.figures.gallery import Picture
from carebound.reports.paper import Block
from carebound.reports.tables import Sheet, cell_text
from engine.space import Array

#: In inches, as are a bold letter in a table and a cell's two margins.
_WIDTH, _LETTER, _CELL_MARGINS = 7.1, 0.072, 0.17
#: Each kind of text: its style, size in points, colour, and space before.
_STYLES = {
    "title": ("Title", 18, style.INK, 0),
    "appendix": ("Heading 1", 14, style.INK, 0),
    "heading": ("Heading 2", 11, style.GOOD, 6),
    "lead": ("Lead", 12, style.INK, 0),
    "text": ("Normal", 10, style.INK, 0),
    "bullets": ("List Bullet", 10, style.INK, 0),
    "small": ("Small", 8, style.MUTED, 0),
    "table": ("Cell", 8.5, style.INK, 0),
}
#: A Word file cannot hold these characters.
_FORBIDDEN = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def document(blocks: list[Block]) -> bytes:
    file = _blank()
    for block in blocks:
        content = block.content
        if isinstance(content, Sheet):
            _table(file, content)
        elif isinstance(content, Picture):
            if block.kind in ("main", "picture"):
                _picture(file, content, content.figure.layout.height / 100)
        else:
            for line in [content] if isinstance(content, str) else content:
                file.add_paragraph(_clean(line), _STYLES[block.kind][0])
    saved = io.BytesIO()
    file.save(saved)
    return saved.getvalue()


def _clean(text: str) -> str:
    return _FORBIDDEN.sub(" ", text)


def _blank() -> Any:
    file = docx.Document()
    file.core_properties.author, file.core_properties.comments = "Carebound", ""
    page = file.sections[0]
    page.page_width, page.page_height = Mm(210), Mm(297)
    page.left_margin = page.right_margin = page.top_margin = page.bottom_margin = Mm(14)
    for name, size, colour, before in _STYLES.values():
        look = (
            file.styles[name] if name in file.styles else file.styles.add_style(name, WD_STYLE_TYPE.PARAGRAPH)
        )
        look.font.name, look.font.size, look.font.color.rgb = (
            "Calibri",
            Pt(size),
            RGBColor.from_string(colour[1:]),
        )
        layout = look.paragraph_format
        layout.space_before, layout.space_after, layout.line_spacing = (
            Pt(before),
            Pt(0 if name == "Cell" else 3),
            1,
        )
    file.styles["Lead"].font.bold = True
    file.styles["Heading 1"].paragraph_format.page_break_before = True
    return file


def _table(file: Any, sheet: Sheet) -> None:
    rows = [[_clean(cell_text(cell)) for cell in row] for row in [sheet.header, *sheet.rows]]
    table = file.add_table(0, len(sheet.header), "Light List Accent 1")
    table.autofit = False
    for column, width in zip(table.columns, _widths(rows), strict=True):
        column.width = Inches(width)
    look = file.styles["Cell"]
    for number, row in enumerate(rows):
        for cell, text in zip(table.add_row().cells, row, strict=True):
            cell.paragraphs[0].style = look
            run = cell.paragraphs[0].add_run(text)
            if number == 0:
                run.font.color.rgb = RGBColor(255, 255, 255)
    file.add_paragraph(style="Cell")


def _widths(rows: list[list[str]]) -> Array:
    """Each column gets room for its longest word. The rest goes by how much more they hold."""
    columns = list(zip(*rows, strict=True))
    longest = np.array([max(map(len, " ".join(column).split()), default=1) for column in columns])
    more = np.maximum([sum(map(len, column)) / len(column) for column in columns] - longest, 1)
    least = _LETTER * np.minimum(longest, 20) + _CELL_MARGINS
    widths = least + max(_WIDTH - least.sum(), 0) * more / more.sum()
    return _WIDTH * widths / widths.sum()


def _picture(file: Any, picture: Picture, height: float) -> None:
    shape = file.add_picture(io.BytesIO(still.png(picture.figure, _WIDTH, height)), Inches(_WIDTH))
    shape._inline.docPr.set("descr", _clean(picture.title))
    file.add_paragraph(_clean(f"{picture.title}. {picture.caption}"), "Small")
