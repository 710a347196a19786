"""The controls of an answer, cases, examples, and a study that an earlier release stored."""

import re
import shutil
from pathlib import Path

import pytest
from playwright.sync_api import expect

from carebound import examples
from carebound.store import Store, User
from carebound.store.database import FILE_NAME
from carebound.study.answer import Answer
from carebound.study.definition import default_study, revised
from carebound.study.framing import Framing
from carebound.study.job import answer_study
from tests.browser.driving import (
    choose,
    open_tab,
    pick,
    press,
    run_study,
    serving,
    settle,
    start,
    wait_for_answer,
)

FORMAT_1 = Path(__file__).resolve().parents[1] / "fixtures" / "format-1"


def is_open(page, label):
    expect(page.get_by_role("heading", name=f"{label} in detail", exact=True)).to_be_visible()


def opened(page, server, home, scenario, **method):
    study = Framing(revised(default_study(scenario), method=method)).pinned()
    answer = answer_study(study)
    spec, result = study.model_dump(mode="json"), answer.model_dump_json()
    id = Store(home).keep("study", spec, result, User("a"), name="Stored", scenario=scenario)
    page.goto(f"{server}/study?id={id}")
    wait_for_answer(page)
    return answer


@pytest.mark.parametrize(
    ("scenario", "evidence"),
    [("ward", "Plans left after each step"), ("specialists", "largest optimality gap is")],
)
def test_a_shortlist_and_a_solved_frontier_show_their_plan_and_how_sure_it_is(
    page, server, server_home, scenario, evidence
):
    opened(page, server, server_home, scenario, effort="quick")
    pick(page, "See how this plan works")
    expect(page.locator("[class*=st-key-plan-view] .js-plotly-plot").first).to_be_visible()
    pick(page, "How sure is this?")
    expect(page.get_by_text(evidence).first).to_be_visible()


def test_the_picker_the_slider_and_a_row_each_open_a_plan(page, server, server_home):
    answer = opened(page, server, server_home, "ultrasound", budget=3000, options={"surrogate": False})
    for part in (".cb-lead", ".cb-figures", ".js-plotly-plot"):
        expect(page.locator(part).first).to_be_in_viewport(ratio=0.95)
    is_open(page, answer.plans[answer.suggested].label)

    choose(page, "Open plan", "Today")
    is_open(page, "Today")

    page.get_by_role("slider").press("End")
    allowed = [plan for plan in answer.found if not plan.broken]
    is_open(page, min(allowed, key=lambda plan: plan.outputs["qalys_lost"].mean).label)

    pick(page, "Every plan, to sort and open")
    page.locator(".st-key-all-plans [data-testid=stDataFrame]").click(position={"x": 16, "y": 52})
    is_open(page, "Today")


def test_cases_in_pounds_are_set_side_by_side(page, server):
    start(page, server, "ward")
    choose(page, "Currency", "GBP")
    expect(page.get_by_text("Nothing is converted")).to_be_visible()
    pick(page, "What if?")
    pick(page, "Quick")
    run_study(page)
    wait_for_answer(page)
    expect(page.locator(".st-key-headline")).to_contain_text(re.compile("more beds: this cuts wait.*£"))
    expect(page.locator(".barlayer .point").first).to_be_visible()
    expect(page.get_by_role("main")).not_to_contain_text("$")


def test_an_example_opens_at_once_is_stored_only_once_and_is_mapped(page, server, server_home):
    if examples.picture("hcv") is None:
        examples.make("hcv")
    for _ in range(2):
        page.goto(server)
        expect(page.locator(".st-key-card-hcv img")).to_be_visible()
        page.locator(".st-key-example-hcv button").click()
        wait_for_answer(page)
    (record,) = Store(server_home).records(kind="study", search="an example")
    assert record.seconds == 0

    page.get_by_role("button", name="Map the good plans around it").click()
    expect(page.get_by_role("heading", level=1)).to_contain_text("room to move")
    wait_for_answer(page)
    pick(page, "How sure is this?")
    expect(page.get_by_text("marked good enough").first).to_be_visible()


def test_a_study_of_an_earlier_revision_opens_whole_says_so_and_runs_again(page, tmp_path):
    shutil.copy(FORMAT_1 / FILE_NAME, tmp_path)
    store = Store(tmp_path)
    (test,) = store.records(kind="sensitivity")
    record, before = store.get(test.parent), store.result(test.parent)
    answer = Answer.model_validate_json(before)
    with serving(tmp_path) as running:
        page.goto(f"{running.url}/study?id={record.id}")
        wait_for_answer(page)
        expect(page.get_by_role("alert").first).to_contain_text("an earlier revision of its model")
        expect(page.get_by_text(answer.plans[answer.suggested].description).first).to_be_visible()
        open_tab(page, "Compare plans")
        expect(page.get_by_text("Type a plan of your own")).to_have_count(0)
        expect(page.get_by_text("An earlier comparison")).to_be_visible()
        open_tab(page, "Test assumptions")
        expect(page.get_by_text(re.compile("beats today's plan on .* trials"))).to_be_visible()
        press(page, "Run it again")
        expect(page.get_by_role("heading", level=1)).to_contain_text("(run again)")
        wait_for_answer(page)
        settle(page)
        expect(page.get_by_text("an earlier revision of its model")).to_have_count(0)
    assert store.result(record.id) == before
