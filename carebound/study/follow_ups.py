"""Questions that start from a scenario's habits, or from an earlier answer."""

from carebound import words
from carebound.catalogue import edition
from carebound.study.answer import Answer, Assessed, sign
from carebound.study.definition import Method, Study, revised
from carebound.study.setting import Setting
from engine.errors import InputError
from engine.space import Plan
from models.question import Kind, Limit, Question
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


def check_unchanged(study: Study, answer: Answer) -> None:
    if edition(study.scenario) != answer.edition:
        raise InputError(
            "This model's file has been changed or removed since the study ran, so nothing more can be "
            "simulated for it. Its answer still stands for the old model. Copy the study to run it afresh."
        )


def _asking(study: Study, name: str, question: Question) -> Study:
    return revised(
        study, name=f"{study.name}: {name}", question=question, method=Method(effort=study.method.effort)
    )


def _no_worse(goal: Output, level: float) -> Limit:
    return Limit(output=goal.name, **{"at_most" if goal.better == "lower" else "at_least": level})


def _good_level(plan: Assessed, goal: Output) -> float:
    """Half the plan's gain over today; or, where it gains nothing, a tenth worse than the plan."""
    estimate = plan.outputs[goal.name]
    gain = -sign(goal) * estimate.difference
    slack = gain / 2 if gain > estimate.difference_margin else abs(estimate.mean) / 10
    level = estimate.mean + sign(goal) * slack
    return words.rounded(level, words.digits_to_tell_apart(level, level - sign(goal) * slack / 4))


def around(study: Study, answer: Answer, plan: Assessed) -> Study:
    """The level set over two decisions, with the others as in this plan."""
    free = [axis.name for axis in answer.free]
    usual = usual_question(study.model(), "good_enough").free or []
    first, *others = answer.goals
    question = Question(
        kind="good_enough",
        goals=[first.name],
        target=_good_level(plan, first),
        limits=[*answer.question.limits, *(_no_worse(goal, _good_level(plan, goal)) for goal in others)],
        free=list(dict.fromkeys([*(name for name in usual if name in free), *free]))[:2],
        fixed=plan.decisions,
        ranges=answer.question.ranges,
    )
    return _asking(study, "room to move", question)


def shortlist_of(study: Study, answer: Answer) -> Study:
    """A shortlist of the plans found. After a trade-off, the other goals may be no worse than today's."""
    today = answer.plans[0].outputs
    no_worse = [_no_worse(goal, words.rounded(today[goal.name].mean, 4)) for goal in answer.goals[1:]]
    question = Question(
        kind="shortlist",
        goals=answer.question.goals[:1],
        limits=[*answer.question.limits, *no_worse],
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

    allowed = [place for place, plan in enumerate(answer.plans) if plan.role == "found" and not plan.broken]
    ladder: list[int] = []
    for place in sorted(allowed, key=lambda place: (score(place, capped), score(place, wanted))):
        if not ladder or score(place, wanted) < score(ladder[-1], wanted):
            ladder.append(place)
    return ladder
