"""Questions that start from a scenario's habits, or from an earlier answer."""

from carebound import words
from carebound.catalogue import is_edition
from carebound.study.answer import Answer, Assessed, sign
from carebound.study.bounds import bounds_of, no_worse
from carebound.study.definition import Study, revised
from carebound.study.room import question_around
from carebound.study.setting import Setting
from engine.errors import InputError
from engine.space import Plan
from engine.variables import Choice, Integer
from models.question import Case, Kind, Question
from models.registry import shipped_names
from models.scenario import AnyScenario, Output


def usual_question(scenario: AnyScenario, kind: Kind) -> Question:
    """The scenario's own question of this kind, or one made from its default."""
    questions = scenario.questions()
    if own := next((question for question in questions if question.kind == kind), None):
        return own
    if kind == "what_if":
        return Question(kind=kind, cases=_usual_cases(scenario), limits=questions[0].limits)
    goals = list(dict.fromkeys([*questions[0].goals, *(output.name for output in scenario.outputs())]))
    free = scenario.space.names[:2] if kind == "good_enough" else None
    return Question(
        kind=kind, goals=goals[: 2 if kind == "trade_off" else 1], limits=questions[0].limits, free=free
    )


def _usual_cases(scenario: AnyScenario) -> list[Case]:
    """A step either way in the first decision, as an example of what a case is."""
    decision = scenario.decisions()[0]
    variable, now = decision.variable, scenario.todays_plan[decision.name]
    if isinstance(variable, Choice):
        values = [option for option in variable.options if option != now][:3]
    else:
        step = decision.step or (
            1 if isinstance(variable, Integer) else words.rounded((variable.high - variable.low) / 10, 1)
        )
        values = [value for value in (now + step, now - step) if variable.low <= value <= variable.high]
    return [
        Case(name=f"{decision.label} {words.setting(value)}", plan={decision.name: value})
        for value in values or [now]
    ]


def outdated(scenario: str, its_edition: str) -> str:
    """Why nothing more can be simulated for an answer, or empty if the model is as it was."""
    if is_edition(scenario, its_edition):
        return ""
    if scenario in shipped_names():
        return "This study ran with an earlier revision of its model, which has since been corrected."
    return "This model's file has been changed or removed since the study ran."


def check_unchanged(study: Study, answer: Answer) -> None:
    check_edition(study, answer.edition)


def check_edition(study: Study, wanted: str | None) -> None:
    """A job that names no edition takes any, unless it was queued before scenarios had revisions."""
    if wanted is None and study.format == 1 and study.scenario in shipped_names():
        wanted = ""
    if wanted is not None and (reason := outdated(study.scenario, wanted)):
        raise InputError(f"{reason} Its figures stand, but new ones would not match them. Run it again.")


def _asking(study: Study, name: str, question: Question) -> Study:
    return revised(
        study,
        name=f"{study.name}: {name}",
        question=question,
        method=study.method.afresh(effort=study.method.effort),
    )


def around(study: Study, answer: Answer, plan: Assessed) -> Study:
    """The level set over two decisions, with the others as in this plan."""
    free = [axis.name for axis in answer.free]
    usual = usual_question(study.model(), "good_enough").free or []
    two = list(dict.fromkeys([*(name for name in usual if name in free), *free]))[:2]
    return _asking(study, "room to move", question_around(answer.question, answer.goals, plan, two))


def shortlist_of(study: Study, answer: Answer) -> Study:
    """A shortlist of the plans found. After a trade-off, the other goals may be no worse than today's."""
    today = answer.plans[0].outputs
    held = [no_worse(goal, words.rounded(today[goal.name].mean, 4)) for goal in answer.goals[1:]]
    question = Question(
        kind="shortlist",
        goals=answer.question.goals[:1],
        limits=[*answer.question.limits, *held],
        candidates=[plan.decisions for plan in answer.found],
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

    limits = {bound.phrase for bound in bounds_of(answer.question.limits, answer.output)}
    allowed = [
        at for at, plan in enumerate(answer.plans) if plan.role == "found" and limits.isdisjoint(plan.broken)
    ]
    ladder: list[int] = []
    for place in sorted(allowed, key=lambda place: (score(place, capped), score(place, wanted))):
        if not ladder or score(place, wanted) < score(ladder[-1], wanted):
            ladder.append(place)
    return ladder
