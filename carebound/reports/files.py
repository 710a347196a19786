"""The files that a planner takes away."""

from collections.abc import Iterator
from pathlib import Path

from jinja2 import Environment
from markupsafe import Markup
from plotly.offline import get_plotlyjs

from carebound.analysis.sensitivity import Sensitivity
from carebound.figures import gallery, tornado
from carebound.figures.gallery import Picture
from carebound.figures.views import view_figure
from carebound.reports import sentences, tables
from carebound.reports.robustness import robustness
from carebound.reports.tables import Sheet
from carebound.study.answer import Answer, Assessed
from carebound.study.assumptions import BASES
from carebound.study.definition import Study, blaming_the_model
from carebound.study.follow_ups import check_unchanged
from carebound.study.setting import Setting
from carebound.tables import write_csv, write_workbook
from engine.errors import InputError
from models.views import Table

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
    """One HTML file with everything in it, the plotting library included."""
    plan = None if answer.suggested is None else answer.plans[answer.suggested]
    plan_tables, plan_pictures = _views(study, answer, plan) if plan else ([], [])
    pictures = [gallery.main_picture(answer), *gallery.further_pictures(answer)]
    tested = Sensitivity.model_validate_json(sensitivity) if sensitivity else None
    environment = Environment(autoescape=True, trim_blocks=True, lstrip_blocks=True)
    environment.filters["table"] = lambda sheet: Markup(tables.html_table(sheet))
    environment.filters["drawn"] = lambda figure: Markup(
        figure.update_layout(width=_WIDTH, font_size=12).to_html(
            full_html=False, include_plotlyjs=False, config={"displayModeBar": False}
        )
    )
    shown = [answer.plans[place] for place in tables.handful(answer)]
    return environment.from_string(
        Path(__file__).with_name("report.html").read_text(encoding="utf-8")
    ).render(
        study=study,
        answer=answer,
        notes=notes,
        plan=plan,
        sentences=sentences,
        tables=tables,
        bases=BASES,
        pictures=list({picture.title: picture for picture in pictures if picture}.values()),
        plans=tables.plans_to_read(answer, shown),
        left_out=len(answer.plans) - len(shown),
        plan_tables=plan_tables,
        plan_pictures=plan_pictures,
        tests=list(_tests(answer, tested)) if tested else [],
        plotly=Markup(get_plotlyjs()),
    )


def _views(study: Study, answer: Answer, plan: Assessed) -> tuple[list[Table], list[Picture]]:
    try:
        check_unchanged(study, answer)
        with blaming_the_model("describe its pictures"):
            views = Setting(study).views(plan.decisions, study.seed)
            drawn = [view for view in views if not isinstance(view, Table)]
            pictures = [
                Picture(view.title, view.caption, view_figure(view, playable=False)) for view in drawn
            ]
    except InputError:
        return [], []  # An own model may be faulty, changed or gone. The stored answer still stands.
    return [view for view in views if isinstance(view, Table)], pictures


def _tests(answer: Answer, result: Sensitivity) -> Iterator[tuple[list[str], Picture | None]]:
    for goal in answer.goals:
        place = answer.outputs.index(goal)
        figure = tornado.tornado_figure(result, place, goal) if result.moving(place) else None
        yield robustness(answer, result, goal), figure and Picture(goal.label, tornado.CAPTION, figure)
