from dataclasses import replace

import pytest

from carebound.analysis import comparison, sensitivity
from carebound.reports import verdicts
from carebound.study.setting import Setting
from engine.errors import InputError
from engine.evaluator import Execution
from tests.carebound.line_studies import line_study

TODAY = {"hours": 4.0, "nurses": 2, "site": "North"}


def compared(**changes):
    study = line_study()
    request = comparison.Request(study=study, plans=[("Today", TODAY), ("Mine", TODAY | changes)])
    return comparison.compare(request).plans[1], Setting(study).outputs


def test_pairing_removes_the_chance_that_two_plans_share():
    plan, (health, _) = compared(hours=4.03)
    assert plan.outputs["health"].difference == pytest.approx(0.06)
    assert plan.outputs["health"].margin > 0.06
    assert verdicts.verdict(plan.outputs["health"], replace(health, matters=0.01)) == "better"


def test_the_interval_of_a_difference_is_the_paired_t_interval():
    plan, _ = compared(nurses=4)
    # The noise of the difference is (4 - 2) / 4 of a standard normal, over 200 replications.
    assert plan.outputs["health"].difference_margin == pytest.approx(1.97 * 0.5 / 200**0.5, rel=0.15)


def test_a_difference_within_its_interval_is_not_called():
    plan, (health, _) = compared(hours=3.0, nurses=4)
    assert verdicts.verdict(plan.outputs["health"], replace(health, matters=0.01)) == "too close to call"
    assert verdicts.verdict(plan.outputs["health"], replace(health, matters=0.5)) == "about the same"


@pytest.mark.parametrize(
    ("changes", "sentence"),
    [
        ({"hours": 6}, "gained over today costs about $50."),
        ({"hours": 2}, "saves about $50 for each"),
        ({"hours": 3.9, "site": "South"}, "loses health"),
    ],
)
def test_the_cost_of_a_qaly(changes, sentence):
    assert sentence in verdicts.cost_of_a_qaly(*compared(**changes), "today")


def test_an_impossible_plan_is_named():
    with pytest.raises(InputError, match="Mine: Nurses: 7"):
        compared(nurses=7)


def varied(plan, **settings):
    study = line_study(inputs={"noise": 0})
    request = sensitivity.Request(study=study, label="Mine", plan=TODAY | plan, **settings)
    *_, last = sensitivity.run(request.model_dump(mode="json"), Execution())
    return sensitivity.Sensitivity.model_validate_json(last.result()), Setting(study).outputs


def test_the_tornado_follows_the_formula():
    result, _ = varied({"hours": 6, "site": "South"})
    price, rent = result.moving(1)
    assert (price.label, price.low[1], price.high[1]) == ("Price of an hour", 160 + 50, 240 + 50)
    assert (rent.label, rent.low[1], rent.high[1]) == ("Sites: Rent", 200 + 40, 200 + 60)
    assert [swing.label for swing in result.moving(0)] == ["Effect"]


def test_the_share_of_wins_follows_the_formula():
    result, (health, _) = varied({"hours": 4 - 2 / 2.2, "nurses": 4}, inputs=["Effect"])
    # The plan wins while the effect, which is even on 1.6 to 2.4, is under 2.2: three times in four.
    _, low, high = result.wins(0, health)
    assert low < 0.75 < high < low + 0.15
