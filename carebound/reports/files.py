"""The files that a planner takes away."""

import html
from pathlib import Path

import plotly.graph_objects as go
from jinja2 import Environment
from markupsafe import Markup
from plotly.offline import get_plotlyjs

from carebound.figures.style import WIDE, text
from carebound.reports import sentences, tables
from carebound.reports.paper import paper
from carebound.reports.tables import Sheet
from carebound.study.answer import Answer
from carebound.study.definition import Study
from carebound.tables import write_csv, write_workbook

#: A4 less its margins, so that a figure prints as it is drawn.
_WIDTH = 700


def plans_csv(answer: Answer) -> bytes:
    return write_csv(*tables.plans_in_full(answer))


def workbook(study: Study, answer: Answer, notes: str = "") -> bytes:
    parts = {
        "Study": [study.name],
        "Question": [sentences.question(answer)],
        "Answer": sentences.headline(answer),
        "Room to move": sentences.room_to_move(answer),
        "How sure": sentences.sureness(answer),
        "Notes": [notes] if notes else [],
        "Caution": [sentences.DISCLAIMER],
    }
    summary = [[part, line] for part, lines in parts.items() for line in lines] + tables.provenance(
        answer
    ).rows
    sheets = {"Answer": Sheet(["Item", "Text"], summary), "Plans": tables.plans_in_full(answer)}
    if mapped := answer.mapped:
        sheets["Regions"] = tables.regions(mapped)
    if answer.shortlist:
        sheets["Candidates"] = tables.candidates(answer, answer.shortlist)
    sheets["Assumptions"] = tables.assumptions(answer)
    sheets |= {f"Input, {label}": sheet for label, sheet in tables.input_tables(answer).items()}
    return write_workbook(sheets)


def report(study: Study, answer: Answer, notes: str = "", sensitivity: str | None = None) -> str:
    """The board paper as one HTML file with everything in it, the plotting library included."""
    environment = Environment(autoescape=True, trim_blocks=True, lstrip_blocks=True)
    environment.filters |= {"table": lambda sheet: Markup(tables.html_table(sheet)), "drawn": _drawn}
    template = environment.from_string(Path(__file__).with_name("report.html").read_text(encoding="utf-8"))
    return template.render(blocks=paper(study, answer, notes, sensitivity), plotly=Markup(get_plotlyjs()))


def word_report(study: Study, answer: Answer, notes: str = "", sensitivity: str | None = None) -> bytes:
    from carebound.reports.word import document  # Its libraries are slow to load, and seldom wanted.

    return document(paper(study, answer, notes, sensitivity))


def _drawn(figure: go.Figure, wide: bool) -> Markup:
    """A diagram's words are fitted to a wide screen, so it is drawn wide and then shrunk."""
    figure.update_layout(width=(figure.layout.width or WIDE) if wide else _WIDTH, font_size=11)
    title = html.unescape((figure.layout.yaxis.title.text or "").replace("<br>", " "))
    figure.update_layout(yaxis_title={"text": text(title, figure.layout.height // 9), "font_size": 11})
    figure.update_layout(xaxis_title_font_size=11)
    drawn = figure.to_html(full_html=False, include_plotlyjs=False, config={"displayModeBar": False})
    scale = _WIDTH / figure.layout.width
    size = f"width: {_WIDTH}px; height: {scale * figure.layout.height:.0f}px; overflow: hidden"
    return Markup(
        f'<div style="{size}"><div style="scale: {scale:.3f}; transform-origin: 0 0">{drawn}</div></div>'
    )
