"""The advice that small hospitals get from the panels and specialists scenarios, from file to answer."""

from pathlib import Path

from carebound.reports import sentences
from carebound.study.definition import read_study, revised
from carebound.study.job import answer_study

HOSPITALS = Path(__file__).parent.parent / "hospitals"


def advised(name, budget, **inputs):
    study = read_study((HOSPITALS / name).read_bytes(), name)
    answer = answer_study(revised(study, method={"budget": budget}, inputs=study.inputs | inputs))
    return answer.plans[0], answer.plans[answer.suggested], sentences.headline(answer)


def test_a_senior_partner_s_long_list_is_shared_and_same_day_slots_are_kept():
    today, plan, said = advised("panels_tiny.toml", 3000)
    assert said[0].startswith("Move ") and "patients from Senior partner to New partner" in said[0]
    assert plan.decisions["same-day slots"] >= today.decisions["same-day slots"]
    assert plan.outputs["longest_days"].mean < 3 < today.outputs["longest_days"].mean


def test_even_lists_with_room_to_spare_are_left_alone():
    panels = [{"name": name, "clinic": "Village", "patients": 1200, "hours": 8} for name in "AB"]
    assert advised("panels_tiny.toml", 1000, panels=panels)[2][0] == "Keep today's plan."


def test_a_starved_site_gets_staff_within_today_s_spend():
    today, plan, said = advised("specialists_tiny.toml", 400)
    assert said[0] == "In Diabetes, add 0.2 posts at Valley, and take away 0.2 posts at Town."
    assert plan.outputs["penalty"].mean <= today.outputs["penalty"].mean * (1 + 1e-9)
    assert "more would bring" in said[2]


def test_no_site_is_closed_for_a_gain_too_small_to_matter():
    services = [
        {"clinic": "Town", "specialty": "Diabetes", "average": 22, "spread": 1, "staffed": 25.6},
        {"clinic": "Valley", "specialty": "Diabetes", "average": 8, "spread": 0.5, "staffed": 9.6},
    ]
    assert advised("specialists_tiny.toml", 400, services=services)[2][0] == "Keep today's plan."
