"""The room to move around a plan: which values of two decisions do nearly as well."""

import math

import numpy as np

from carebound import words
from carebound.study.answer import Assessed, sign, tolerance
from carebound.study.bounds import no_worse
from carebound.study.framing import Framing
from engine.variables import Choice, Stepped
from models.question import Question
from models.scenario import Output

#: A map is sized so that each of its cells can have about this many runs.
_RUNS_A_CELL = 40
_LEAST_SIDE, _MOST_SIDE = 7, 15
#: The map reaches this share of a range either way if it takes any value, or if cells cannot be afforded.
_REACH = 0.25


def good_level(plan: Assessed, goal: Output) -> float:
    """A tenth of the plan's gain over today less, kept between a fiftieth and a tenth worse than the plan."""
    estimate = plan.outputs[goal.name]
    gain = -sign(goal) * estimate.difference
    slack = abs(estimate.mean) / 10
    if gain > estimate.difference_margin:
        slack = min(max(gain / 10, slack / 5), slack or math.inf)
    slack = max(slack, tolerance(goal, estimate.mean, True), min(estimate.margin, abs(estimate.mean)))
    level = estimate.mean + sign(goal) * slack
    return words.rounded(level, words.digits_to_tell_apart(level, level - sign(goal) * slack / 4))


def question_around(asked: Question, goals: list[Output], plan: Assessed, free: list[str]) -> Question:
    """The level set over these decisions, with the others as in this plan."""
    first, *others = goals
    return Question(
        kind="good_enough",
        goals=[first.name],
        target=good_level(plan, first),
        limits=[*asked.limits, *(no_worse(goal, good_level(plan, goal)) for goal in others)],
        free=free,
        fixed=plan.decisions,
        ranges={name: ends for name, ends in asked.ranges.items() if name in free},
    )


def closing_question(framing: Framing, plan: Assessed, places: list[int], runs: int) -> Question:
    """The map that ends a best-plan study, over a window that its runs can fill."""
    names = [framing.setting.space.names[at] for at in np.flatnonzero(framing.free)[places]]
    cells = runs / (_RUNS_A_CELL if framing.scenario.noisy else 1)
    side = cells ** (1 / len(places))
    reach = int(np.clip(side, _LEAST_SIDE, _MOST_SIDE)) // 2
    centre = framing.points_of(framing.setting.encode(plan.decisions))
    ranges = {}
    for name, place in zip(names, places, strict=True):
        variable = framing.space.variables[place]
        if isinstance(variable, Choice):
            continue
        half = _REACH * framing.space.extent[place]
        if framing.space.discrete[place]:
            # Few runs cannot tell neighbouring cells apart, but a surrogate can find the edge in a wide view.
            half = reach if side >= _LEAST_SIDE else max(reach, int(half))
        low = max(variable.low, min(centre[place] - half, variable.high - 2 * half))
        high = min(variable.high, low + 2 * half)
        ends = [variable.decode(end) for end in (low, high)] if isinstance(variable, Stepped) else [low, high]
        ranges[name] = (ends[0], ends[1])
    return question_around(framing.question, framing.goals, plan, names).model_copy(update={"ranges": ranges})
