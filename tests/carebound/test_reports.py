import csv
import html
import io

import docx
import openpyxl
import pytest

from carebound.reports import files, sentences
from carebound.study.definition import revised
from carebound.study.job import answer_study
from engine.results import Guarantee
from tests.carebound.line_studies import AWKWARD_NAMES, line_study


@pytest.fixture(scope="module")
def awkward():
    sites = [{"name": name, "rent": 10} for name in AWKWARD_NAMES]
    study = revised(
        line_study(inputs={"sites": sites}, budget=6000), name=AWKWARD_NAMES[0], today={"site": "=1+1"}
    )
    return study, answer_study(study)


def test_the_report_holds_the_whole_story(awkward):
    study, answer = awkward
    body = files.report(study, answer, "For Tuesday").split("<body>")[1]
    for part in [
        "Which plans are in the best 10% for health?",
        "For Tuesday",
        "Published",
        "A paper",
        "Seed",
    ]:
        assert part in body
    assert answer.version in body and "Plotly.newPlot" in body
    assert all(line in html.unescape(body) for line in sentences.sureness(answer))


def test_users_text_stays_text_in_the_report(awkward):
    report = files.report(*awkward, AWKWARD_NAMES[0])
    assert "<script>alert" not in report
    assert "<td>&lt;script&gt;alert(1)&lt;/script&gt;</td>" in report


def test_the_word_file_has_the_advice_first_and_users_text_as_text(awkward):
    study, answer = awkward
    paper = docx.Document(io.BytesIO(files.word_report(study, answer, "For\x0b $a^$ Tuesday")))
    texts = [paragraph.text for paragraph in paper.paragraphs]
    front = texts[: texts.index("Appendix A. The answer in detail")]
    assert front[0] == AWKWARD_NAMES[0] and sentences.headline(answer)[0] in front
    assert {"The alternatives", "What would change the advice", "How far the model was checked"} <= set(front)
    assert [text[0] for text in texts if text[1:3] == ". "] == list("123456")
    assert "For  $a^$ Tuesday" in texts and len(paper.inline_shapes) == 1
    assert set(AWKWARD_NAMES) <= {
        cell.text for table in paper.tables for row in table.rows for cell in row.cells
    }


def test_users_text_stays_text_in_the_workbook(awkward):
    book = openpyxl.load_workbook(io.BytesIO(files.workbook(*awkward, "=2+2")))
    cells = [cell for sheet in book for row in sheet.iter_rows() for cell in row]
    assert not [cell for cell in cells if cell.data_type == "f"]
    assert {*AWKWARD_NAMES, "=2+2"} <= {cell.value for cell in cells}


def test_the_csv_has_every_plan_s_figures_and_no_formula(awkward):
    _, answer = awkward
    rows = list(csv.DictReader(io.StringIO(files.plans_csv(answer).decode("utf-8-sig"))))
    costs = [plan.outputs["cost"].mean for plan in answer.plans]
    assert [float(row["Cost ($)"]) for row in rows] == pytest.approx(costs)
    assert any("=1+1" in row["Site"] for row in rows)
    assert not any(cell.startswith("=") for row in rows for cell in row.values())


def test_a_report_needs_only_the_stored_answer(awkward):
    study, answer = awkward
    assert "Best plan in detail" in files.report(revised(study, scenario="since-removed"), answer)


def test_a_guarantee_is_never_rounded_in_our_favour(awkward):
    answer = awkward[1].model_copy(deep=True)
    result = answer.good_enough
    result.guarantee = Guarantee(0.94999, 0.01201 * result.maintained.share, 0.0)
    assert "94.9% sure that at most 1.3% of the area marked good" in " ".join(sentences.sureness(answer))
    result.guarantee = Guarantee(0.95, result.maintained.share, 0.0)
    assert "too few to confirm it" in " ".join(sentences.sureness(answer))
