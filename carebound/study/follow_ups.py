"""Questions that start from a scenario's habits, or from an earlier answer."""

from carebound.study.answer import Answer, sign
from carebound.study.definition import Method, Study, revised
from carebound.study.setting import Setting
from engine.errors import InputError
from engine.space import Plan
from models.question import Kind, Question
from models.scenario import AnyScenario, Output


def usual_question(scenario: AnyScenario, kind: Kind) -> Question:
    """The scenario's own question of this kind, or one made from its default."""
    questions = scenario.questions()
    if own := next((question for question in questions if question.kind == kind), None):
        return own
    goals = list(dict.fromkeys([*questions[0].goals, *(output.name for output in scenario.outputs())]))
    free = scenario.space.names[:2] if kind == "good_enough" else None
    return Question(
        kind=kind, goals=goals[: 2 if kind == "trade_off" else 1], limits=questions[0].limits, free=free
    )


def _asking(study: Study, name: str, question: Question) -> Study:
    return revised(
        study, name=f"{study.name}: {name}", question=question, method=Method(effort=study.method.effort)
    )


def around(study: Study, answer: Answer, plan: Plan) -> Study:
    """The level set over two decisions, with the others as in this plan."""
    free = [axis.name for axis in answer.free]
    usual = usual_question(study.model(), "good_enough").free or []
    pair = list(dict.fromkeys([*(name for name in usual if name in free), *free]))[:2]
    question = answer.question.model_copy(
        update={
            "kind": "good_enough",
            "goals": answer.question.goals[:1],
            "free": pair,
            "fixed": plan,
            "candidates": [],
        }
    )
    return _asking(study, "room to move", question)


def shortlist_of(study: Study, answer: Answer) -> Study:
    """A shortlist of the plans found. After a trade-off, the other goals may be no worse than today's."""
    today = answer.plans[0].outputs
    no_worse = [
        {
            "output": goal.name,
            "at_most" if goal.better == "lower" else "at_least": float(f"{today[goal.name].mean:.4g}"),
        }
        for goal in answer.goals[1:]
    ]
    question = Question.model_validate(
        {
            "kind": "shortlist",
            "goals": answer.question.goals[:1],
            "limits": [*answer.question.limits, *no_worse],
            "candidates": [plan.decisions for plan in answer.found],
        }
    )
    return _asking(study, "shortlist", question)


def found_plans(result: str | None, setting: Setting) -> list[Plan]:
    """The plans of a stored answer, for use with these inputs."""
    plans = [plan.decisions for plan in Answer.model_validate_json(result).found] if result else []
    if not plans or set(plans[0]) != set(setting.space.names):
        raise InputError("That study has no plans for these decisions. Its tables may list other places.")
    return plans


def budget_ladder(answer: Answer, capped: Output, wanted: Output) -> list[int]:
    """Places of the plans that are best on one goal as the ceiling on another is raised."""

    def score(place: int, goal: Output) -> float:
        return sign(goal) * answer.plans[place].outputs[goal.name].mean

    allowed = [place for place, plan in enumerate(answer.plans) if plan.role == "found" and not plan.broken]
    ladder: list[int] = []
    for place in sorted(allowed, key=lambda place: (score(place, capped), score(place, wanted))):
        if not ladder or score(place, wanted) < score(ladder[-1], wanted):
            ladder.append(place)
    return ladder
