"""The board paper, as blocks that HTML and Word both set: one page that stands alone, then appendices."""

import math
import platform
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

from carebound import words
from carebound.analysis.sensitivity import Sensitivity
from carebound.figures import gallery, tornado
from carebound.figures.backtest import back_test_pictures
from carebound.figures.gallery import Picture
from carebound.figures.views import view_figure
from carebound.reports import advice, sentences, tables
from carebound.reports.records import against_records
from carebound.reports.robustness import outcomes_to_test, robustness
from carebound.reports.tables import Sheet
from carebound.study.answer import Answer, Assessed
from carebound.study.assumptions import BASES
from carebound.study.definition import Study, blaming_the_model
from carebound.study.evidence import FROM_RECORDS
from carebound.study.follow_ups import check_unchanged, outdated
from carebound.study.setting import Setting
from engine.errors import InputError
from models.views import Diagram, Table, View

_MOST_ALTERNATIVES = 3
_MOST_COLUMNS = 3
#: A rough measure of the first page, and of its picture's height in pixels.
_LETTERS_A_LINE, _LETTERS_A_CELL, _LINES_A_PAGE, _LINE_HEIGHT = 100, 40, 56, 17
_LEAST_PICTURE, _MOST_PICTURE = 220, 320


@dataclass(frozen=True)
class Block:
    """An `appendix` is a heading that opens a page. A `view` or `diagram` is for HTML only."""

    kind: Literal[
        "title", "appendix", "heading", "lead", "text", "small", "bullets", "table",
        "main", "picture", "view", "diagram",
    ]  # fmt: skip
    content: str | list[str] | Sheet | Picture


def paper(study: Study, answer: Answer, notes: str = "", sensitivity: str | None = None) -> list[Block]:
    tested = Sensitivity.model_validate_json(sensitivity) if sensitivity else None
    parts = (
        _fitted(list(_front_page(study, answer, tested))),
        _detail(study, answer, notes, tested),
        _inputs(answer),
        _model_and_method(study, answer),
    )
    return [block for part in parts for block in part if block.content]


def _fitted(front: list[Block]) -> list[Block]:
    """The picture gives way to a long recommendation, so that the page stays one page."""
    lines = 0.0
    for content in (block.content for block in front):
        if isinstance(content, Sheet):
            lines += sum(math.ceil(len(row[1]) / _LETTERS_A_CELL) + 0.3 for row in content.rows) + 3
        elif not isinstance(content, Picture):
            texts = [content] if isinstance(content, str) else content
            lines += sum(math.ceil(len(text) / _LETTERS_A_LINE) for text in texts) + 0.5
    room = min(max(_LINE_HEIGHT * (_LINES_A_PAGE - lines), _LEAST_PICTURE), _MOST_PICTURE)
    for block in front:
        if isinstance(block.content, Picture):
            layout = block.content.figure.layout
            layout.height = min(layout.height, round(room))
    return front


def _front_page(study: Study, answer: Answer, tested: Sensitivity | None) -> Iterator[Block]:
    plan = None if answer.suggested is None else answer.plans[answer.suggested]
    yield Block("title", study.name or answer.scenario_title)
    yield Block("text", f"The decision: {words.in_sentence(sentences.question(answer))}")
    if plan:
        yield Block("heading", "Recommendation")
        yield Block("lead", advice.what_to_do(answer, plan))
        yield Block(
            "text", f"{advice.what_it_does(answer, plan)} {advice.why(answer, plan, with_flips=False)}"
        )
        in_full = advice.in_full(answer, plan)
        cautions = [line for line in sentences.warnings(answer) if line not in in_full]
        yield Block("bullets", ["Appendix A has every change."] * bool(in_full) + cautions)
    elif headline := sentences.headline(answer):
        yield Block("lead", headline[0])
    yield Block("heading", "The alternatives" if plan else "The cases")
    shown = tables.handful(answer)[: 2 + _MOST_ALTERNATIVES if plan else None]
    outputs = advice.leading(advice.key_outputs(answer), _MOST_COLUMNS)
    yield Block("table", tables.plans_in_brief(answer, [answer.plans[place] for place in shown], outputs))
    if picture := gallery.main_picture(answer):
        yield Block("main", picture)
    if plan:
        yield Block("heading", "What would change the advice")
        untested = against_records(answer)[1:] or [
            "Errors in the inputs would. Their effect has not been tested."
        ]
        findings = robustness(answer, tested, outcomes_to_test(answer)[0])[:1] if tested else untested
        yield Block("bullets", [*advice.flips(answer, plan), *findings])
    yield Block("heading", "How far the model was checked")
    yield Block("bullets", [*([advice.how_sure(answer, plan)] if plan else []), *_checks(study, answer)])


def _checks(study: Study, answer: Answer) -> list[str]:
    bases = Counter(it.basis for it in answer.assumptions)
    defaults = len(answer.assumptions) - bases["yours"] - bases[FROM_RECORDS]
    lines = [
        outdated(study.scenario, answer.edition),
        answer.backtest or "The model has not been checked against this hospital's records.",
        f"{defaults} of its {len(answer.assumptions)} inputs are still defaults, and {bases['assumed']} of "
        "those are assumptions (Appendix B).",
    ]
    return [line for line in lines if line]


def _detail(study: Study, answer: Answer, notes: str, tested: Sensitivity | None) -> Iterator[Block]:
    yield Block("appendix", "Appendix A. The answer in detail")
    if notes:
        yield from (Block("heading", "Notes"), Block("text", notes))
    if room := sentences.room_to_move(answer):
        yield from (Block("heading", "Room to move"), Block("bullets", room))
    yield Block("heading", "The plans")
    if answer.suggested is None:
        yield Block("bullets", sentences.headline(answer)[1:])
    shown = tables.handful(answer)
    plans, outputs = [answer.plans[place] for place in shown], advice.key_outputs(answer)
    yield Block("table", tables.plans_in_brief(answer, plans, advice.leading(outputs, _MOST_COLUMNS + 1)))
    yield Block("bullets", [f"{plan.label}: {advice.orders(answer, plan)}." for plan in plans[1:]])
    if left_out := len(answer.plans) - len(shown):
        yield Block("small", f"The workbook has {left_out} more.")
    if answer.suggested is not None:
        plan = answer.plans[answer.suggested]
        yield Block("heading", f"{plan.label} in detail")
        yield Block("table", tables.outcomes(plan, answer.outputs, "Today's plan"))
        yield Block("table", tables.decisions(answer, plan))
        yield from _views(study, answer, plan)
    if study.records and study.records.backtest.verdict == answer.backtest:
        yield from _drawn(back_test_pictures(study.records.backtest))
    if tested:
        yield Block("heading", "If the inputs are wrong")
        for goal in outcomes_to_test(answer):
            yield Block("bullets", robustness(answer, tested, goal))
            if tested.moving(place := answer.outputs.index(goal)):
                figure = tornado.tornado_figure(tested, place, goal)
                yield Block("picture", Picture(goal.label, tornado.CAPTION, figure))


def _views(study: Study, answer: Answer, plan: Assessed) -> list[Block]:
    try:
        check_unchanged(study, answer)
        with blaming_the_model("describe its pictures"):
            return list(_drawn(Setting(study).views(plan.decisions, study.seed)))
    except InputError:
        return []  # An own model may be faulty, changed or gone. The stored answer still stands.


def _drawn(views: list[View]) -> Iterator[Block]:
    for view in views:
        if isinstance(view, Table):
            yield from (Block("heading", view.title), Block("table", tables.of_view(view)))
            yield Block("small", view.caption)
        elif not isinstance(view, Diagram):
            yield Block("view", Picture(view.title, view.caption, view_figure(view, playable=False)))
        elif not view.moments:  # A replay is nothing on paper.
            yield Block("diagram", Picture(view.title, view.caption, view_figure(view)))


def _inputs(answer: Answer) -> Iterator[Block]:
    yield Block("appendix", "Appendix B. The inputs and their sources")
    yield Block("table", tables.assumptions(answer))
    yield Block("small", " ".join(f"{basis.capitalize()}: {meaning}." for basis, meaning in BASES.items()))
    for label, sheet in tables.input_tables(answer).items():
        yield from (Block("heading", label), Block("table", sheet))


def _model_and_method(study: Study, answer: Answer) -> Iterator[Block]:
    yield Block("appendix", "Appendix C. The model and the method")
    yield Block("small", "In the order of STRESS-DES, a checklist for reporting discrete-event simulations.")
    yield from (Block("heading", "1. Objectives"), Block("text", sentences.question(answer)))
    rows = [[words.heading(it.label, it.unit), it.better.capitalize(), it.help] for it in answer.outputs]
    yield Block("table", Sheet(["Output", "Better", "Meaning"], rows))
    yield Block("heading", "2. Logic")
    yield Block("text", answer.logic or f"The model is “{answer.scenario_title}”. Its logic was not stored.")
    spans = [[axis.label, axis.span(axis.low, axis.high)] for axis in answer.free]
    if answer.question.kind != "what_if":
        yield Block("table", Sheet(["Decision searched", "Range"], spans))
    yield Block("heading", "3. Data")
    yield Block("text", "Appendix B gives every input, with its basis and its source.")
    yield from (Block("heading", "4. Experimentation"), Block("bullets", sentences.sureness(answer)))
    yield from (Block("view", picture) for picture in gallery.further_pictures(answer))
    yield from (Block("heading", "5. Implementation"), Block("table", tables.provenance(answer)))
    chance = "Each run's random numbers follow from the seed and the run's number, and all plans share them. "
    yield Block(
        "text", f"{chance * answer.noisy}This paper was made with Python {platform.python_version()}."
    )
    yield Block("heading", "6. Code access")
    yield Block(
        "text",
        "The model is part of this hospital's installation of Carebound. The study file, under Take away, "
        "repeats this result on the same version with the command “carebound run”.",
    )
    yield Block("small", sentences.DISCLAIMER)
