"""The files that a planner takes away."""

from pathlib import Path

import plotly.graph_objects as go
from jinja2 import Environment
from markupsafe import Markup
from plotly.offline import get_plotlyjs

from carebound.reports import sentences, tables
from carebound.reports.paper import paper
from carebound.reports.tables import Sheet
from carebound.study.answer import Answer
from carebound.study.definition import Study
from carebound.tables import write_csv, write_workbook

#: A4 less its margins, so that a figure prints as it is drawn, and the room for one on the first page.
_WIDTH, _FRONT_HEIGHT = 700, 290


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


def _drawn(figure: go.Figure, in_front: bool) -> Markup:
    height = min(figure.layout.height, _FRONT_HEIGHT) if in_front else figure.layout.height
    figure.update_layout(width=_WIDTH, height=height, font_size=11)
    return Markup(figure.to_html(full_html=False, include_plotlyjs=False, config={"displayModeBar": False}))
