"""The question and its answer, in sentences computed from the result."""

import math

import numpy as np

from carebound import words
from carebound.reports import verdicts
from carebound.study.answer import Answer, Assessed, Axis, GoodEnough, sign
from carebound.study.framing import bounds_of
from models.question import Kind
from models.scenario import Output

QUESTIONS: dict[Kind, str] = {
    "good_enough": "Which plans are good enough?",
    "trade_off": "What is the trade-off?",
    "best": "What is the best plan?",
    "shortlist": "Give me a shortlist",
}
_MOST_NAMED = 8
DISCLAIMER = (
    "Carebound is a planning aid, not clinical or financial advice. Its default inputs are illustrative: "
    "replace them with your own before you decide."
)


def _extreme(goal: Output) -> str:
    return f"the {'lowest' if goal.better == 'lower' else 'highest'} {words.in_sentence(goal.label)}"


def _reaching(goal: Output, level: str) -> str:
    return f"{words.in_sentence(goal.label)} at {level} or {'less' if goal.better == 'lower' else 'more'}"


def question(answer: Answer) -> str:
    asked, goal = answer.question, answer.goals[0]
    limits = [b.phrase for limit in asked.limits for b in bounds_of(limit, answer.output(limit.output))]
    within = f", with {words.listing([words.in_sentence(limit) for limit in limits])}" if limits else ""
    if asked.kind == "trade_off":
        goals = words.listing([words.in_sentence(goal.label) for goal in answer.goals])
        return f"What is the trade-off between {goals}{within}?"
    if asked.kind == "best":
        return f"Which plan gives {_extreme(goal)}{within}?"
    if asked.kind == "shortlist":
        return f"Which few plans give {_extreme(goal)}{within}?"
    if asked.target is not None:
        return f"Which plans keep {_reaching(goal, words.amount(asked.target, goal.unit, 6))}{within}?"
    share = words.percent(answer.good_enough.delta) if answer.good_enough else "share"
    return f"Which plans are in the best {share} for {words.in_sentence(goal.label)}{within}?"


def headline(answer: Answer) -> list[str]:
    """The plan, and what it gains over today. The first sentence can stand alone."""
    if answer.suggested is None:
        return ["No plan was found. See the notes below."] if answer.finished else []
    plan = answer.plans[answer.suggested]
    lines = [f"{_opening(answer, plan)}: {plan.description.rstrip('.')}."]
    lines += [verdicts.against(plan, output, "today") for output in key_outputs(answer)]
    lines += [
        verdicts.cost_of_a_qaly(plan, answer.outputs, "today"),
        *verdicts.cautions(plan),
    ]
    if today := verdicts.surely_broken(answer.plans[0]):
        lines.append(f"Today's plan misses {words.listing([words.in_sentence(limit) for limit in today])}.")
    return [line for line in lines if line]


def key_outputs(answer: Answer) -> list[Output]:
    """The goals, the limited outputs, and cost."""
    names = [*answer.question.goals, *(limit.output for limit in answer.question.limits)]
    names += [output.name for output in answer.outputs if output.role == "cost"]
    return [answer.output(name) for name in dict.fromkeys(names)]


def _misses_target(answer: Answer, plan: Assessed) -> bool:
    target, goal = answer.question.target, answer.goals[0]
    estimate = plan.outputs[goal.name]
    return target is not None and sign(goal) * (estimate.mean - target) > estimate.margin


def _opening(answer: Answer, plan: Assessed) -> str:
    count = len(answer.found)
    if answer.shortlist and not answer.shortlist.feasible:
        return f"No plan could be shown to meet every limit. The nearest is {plan.label}"
    if verdicts.surely_broken(plan):
        return f"No plan found meets every limit. The nearest{'' if count == 1 else f' is {plan.label}'}"
    if _misses_target(answer, plan):
        return "No plan found reaches the target. The nearest"
    if answer.question.kind == "trade_off":
        return f"Of {words.counted(count, 'plan')} worth a look, {plan.label} is the most balanced"
    if answer.question.kind == "shortlist":
        return f"{plan.label} leads a shortlist of {count}"
    if not plan.label.endswith("plan"):
        return f"{plan.label} is a good plan"
    return f"The {words.in_sentence(plan.label)} {'found' if answer.finished else 'so far'}"


def good_range(axis: Axis, place: int, result: GoodEnough) -> str:
    """The values that a free decision takes in at least one good plan."""
    lower, upper = result.maintained.lower[:, place], result.maintained.upper[:, place]
    if axis.kind != "choice":
        return axis.span(lower.min(), upper.max())
    seen = [str(option) for at, option in enumerate(axis.options) if ((lower <= at) & (at <= upper)).any()]
    return " or ".join(seen)


def room_to_move(answer: Answer) -> list[str]:
    result = answer.good_enough
    if result is None:
        return _agreements(answer)
    if len(result.maintained.lower) == 0:
        return []
    ranges = [f"{axis.label}: {good_range(axis, at, result)}." for at, axis in enumerate(answer.free)]
    if len(ranges) > 5:
        ranges = [*ranges[:4], "The other decisions' ranges are drawn below."]
    together = ["The ranges do not combine freely: check a combination on the picture."]
    return ranges + (together if len(answer.free) > 1 else [])


def _agreements(answer: Answer) -> list[str]:
    plans = answer.found
    if len(plans) < 2:
        return []
    values = {axis.name: [plan.decisions[axis.name] for plan in plans] for axis in answer.free}
    agreed = [axis for axis in answer.free if len(set(values[axis.name])) == 1]
    if len(agreed) in (0, len(answer.free)):
        return []
    if len(answer.free) > _MOST_NAMED:
        return [f"All {len(plans)} plans agree on {len(agreed)} of the {len(answer.free)} decisions."]
    parts = [f"{words.in_sentence(a.label)} ({words.setting(values[a.name][0], a.unit)})" for a in agreed]
    others = [words.in_sentence(axis.label) for axis in answer.free if axis not in agreed]
    return [
        f"All {len(plans)} plans agree on {words.listing(parts, 4)}.",
        f"They differ on {words.listing(others, 4)}.",
    ]


def sureness(answer: Answer) -> list[str]:
    lines = [] if answer.finished else ["The search has not finished, so better plans may exist."]
    lines += _scope(answer)
    if answer.good_enough:
        lines += _level_set_sureness(answer, answer.good_enough)
    elif answer.shortlist:
        lines.append(answer.shortlist.statement)
        if answer.finished and (qualified := answer.shortlist.steps[-1][1]) > len(answer.found):
            lines.append(f"{qualified:,} plans qualify, and the best {len(answer.found)} are listed.")
    elif gaps := [plan.gap for plan in answer.found if plan.gap is not None]:
        # What the gap measures is the solver's to say, in its notes.
        lines.append(
            f"An exact solver found these plans. Its largest optimality gap is {_rounded_up(max(gaps))}."
        )
    elif answer.finished:
        lines.append("A search cannot prove that no better plan exists. More effort makes it less likely.")
    if answer.found and answer.noisy:
        lines.append(
            f"The plans' figures come from {answer.replications} fresh simulation runs each, paired with "
            "today's. “Give or take” is a 95% interval for chance, and leaves out error in the inputs."
        )
    elif answer.found:
        lines.append("The model has no chance in it, so the figures are exact for these inputs.")
    return [line for line in [*lines, *answer.notes] if line]


def _scope(answer: Answer) -> list[str]:
    """What the search was not allowed to change."""
    fixed = [axis for axis in answer.axes if not axis.free]
    narrowed = [axis for axis in answer.free if axis.name in answer.question.ranges]
    lines = []
    if fixed:
        today = answer.plans[0].decisions
        how = "as today" if all(answer.base[axis.name] == today[axis.name] for axis in fixed) else "as set"
        lines.append(
            f"The search varied {len(answer.free)} of {len(answer.axes)} decisions. The rest stayed {how}."
        )
    if narrowed:
        spans = [f"{words.in_sentence(axis.label)} {axis.span(axis.low, axis.high)}" for axis in narrowed]
        lines.append(f"It kept to narrower ranges: {words.listing(spans, 4)}.")
    if answer.adjusts and answer.good_enough:
        lines.append(
            "Some combinations are adjusted to make a valid plan, as when shares must sum to 100%. The "
            "picture and the ranges show values before that, so open a plan to see its own."
        )
    return lines


def _level_set_sureness(answer: Answer, result: GoodEnough) -> list[str]:
    good, unsure, out = (
        words.percent(it.share) for it in (result.maintained, result.undecided, result.pruned)
    )
    lines = [
        f"Of the plans searched, {good} are marked good enough, {out} ruled out and {unsure} not yet sure."
    ]
    if (promise := result.guarantee) and promise.confidence == 1:
        lines.append("Every plan was tried, so the picture is certain.")
    elif promise:
        kept, lost = (_rounded_up(share) for share in (promise.wrongly_maintained, promise.wrongly_pruned))
        confidence = math.floor(promise.confidence * 1000 + 1e-6) / 10
        lines.append(
            f"We are {confidence:g}% sure that at most {kept} of those plans are wrongly marked "
            f"good enough, and at most {lost} wrongly ruled out."
        )
    else:
        lines.append("No guarantee comes with this picture: treat its colours as a first impression.")
    if result.likely:
        lines.append("Paler areas looked good to the search, but the final check could not confirm them.")
    low, high = result.steps[-1].threshold
    if answer.question.target is None and np.isfinite([low, high]).all():
        goal = answer.goals[0]
        edge = f"Good enough means keeping {_reaching(goal, words.amount((low + high) / 2, goal.unit))}"
        span = verdicts.interval((low + high) / 2, (high - low) / 2, goal.unit)
        lines.append(f"{edge}." if low == high else f"{edge}, roughly: the edge lies in the range {span}.")
    return lines


def _rounded_up(share: float) -> str:
    """A bound must not shrink by rounding."""
    return words.percent(math.ceil(share * 1000 - 1e-9) / 1000)
