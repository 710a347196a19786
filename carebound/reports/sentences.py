"""The question and its answer, in sentences computed from the result."""

import math

import numpy as np

from carebound import words
from carebound.reports import advice, verdicts
from carebound.reports.records import against_records, how_refitted
from carebound.study.answer import Answer, GoodEnough, Shortlisting
from carebound.study.bounds import bounds_of, no_worse, requirements_of
from engine.estimates import Basis, caveat
from engine.results import Guarantee
from engine.space import Array
from models.question import Kind
from models.scenario import Output

QUESTIONS: dict[Kind, str] = {
    "good_enough": "Which plans are good enough?",
    "trade_off": "What is the trade-off?",
    "best": "What is the best plan?",
    "shortlist": "Give me a shortlist",
    "what_if": "What if?",
}
_MOST_NAMED = 8
DISCLAIMER = (
    "Carebound is a planning aid, not clinical or financial advice. Its default inputs are illustrative: "
    "replace them with your own before you decide."
)


def _extreme(goal: Output) -> str:
    least, most = ("fewest", "most") if goal.whole else ("lowest", "highest")
    return f"the {least if goal.better == 'lower' else most} {words.in_sentence(goal.label)}"


def _reaching(goal: Output, level: float) -> str:
    return bounds_of([no_worse(goal, level)], lambda name: goal)[0].kept


def question(answer: Answer) -> str:
    asked, goal = answer.question, answer.goals[0]
    if asked.kind == "what_if":
        return "What would each of these cases do, beside today?"
    limits = [bound.phrase for bound in bounds_of(asked.limits, answer.output)]
    within = f", with {words.listing([words.in_sentence(limit) for limit in limits])}" if limits else ""
    if asked.kind == "trade_off":
        goals = words.listing([words.in_sentence(goal.label) for goal in answer.goals])
        return f"What is the trade-off between {goals}{within}?"
    if asked.kind == "best":
        return f"Which plan gives {_extreme(goal)}{within}?"
    if asked.kind == "shortlist":
        return f"Which few plans give {_extreme(goal)}{within}?"
    if asked.target is not None:
        return f"Which plans keep {_reaching(goal, asked.target)}{within}?"
    share = words.percent(answer.good_enough.delta) if answer.good_enough else "share"
    return f"Which plans are in the best {share} for {words.in_sentence(goal.label)}{within}?"


def headline(answer: Answer) -> list[str]:
    """What to change, what that does, why this plan, and how sure. Then whatever must be said with them."""
    if answer.question.kind == "what_if":
        return (
            [*advice.case_by_case(answer), *against_records(answer), *answer.cautions] if answer.found else []
        )
    if answer.suggested is None:
        if answer.leader:
            return [*answer.leader.sentences, *answer.cautions]
        return ["No plan was found. See the notes below.", *answer.cautions] if answer.finished else []
    plan = answer.plans[answer.suggested]
    lines = [
        say(answer, plan) for say in (advice.what_to_do, advice.what_it_does, advice.why, advice.how_sure)
    ]
    return [line for line in [*lines, *against_records(answer), *warnings(answer)] if line]


def warnings(answer: Answer) -> list[str]:
    plan = answer.plans[answer.suggested or 0]
    priced = answer.rule != "worth" and verdicts.cost_of_a_qaly(plan, answer.outputs, "today")
    rare = advice.rare_events(answer, plan) if answer.finished else []
    return [
        *advice.in_full(answer, plan),
        *([priced] if priced else []),
        *plan.remarks,
        *rare,
        *answer.cautions,
    ]


def good_range(answer: Answer, place: int) -> str:
    """The values that a free decision takes in at least one good plan."""
    axis, (lower, upper) = answer.free[place], (ends[:, place] for ends in good_boxes(answer))
    if axis.kind != "choice":
        return axis.span(lower.min(), upper.max())
    seen = [str(option) for at, option in enumerate(axis.options) if ((lower <= at) & (at <= upper)).any()]
    return " or ".join(seen)


def good_boxes(answer: Answer) -> tuple[Array, Array]:
    """The corners of the boxes that are good or likely to be, and the suggestion unless it falls short."""
    result, count = answer.good_enough, len(answer.free)
    regions = [region for region in (result.maintained, result.likely) if region] if result else []
    plans = [answer.plans[answer.suggested]] if answer.suggested is not None else []
    own = [[axis.position(it.decisions[axis.name]) for axis in answer.free] for it in plans if not it.missed]
    lower, upper = (
        np.vstack([np.reshape(own, (-1, count)), *(getattr(it, end).reshape(-1, count) for it in regions)])
        for end in ("lower", "upper")
    )
    return lower, upper


def room_to_move(answer: Answer) -> list[str]:
    mapped = answer.mapped
    if mapped is None or mapped.good_enough is None:
        return [] if answer.question.kind == "what_if" else _agreements(answer)
    result = mapped.good_enough
    if result.maintained.share == 0 and not result.likely:
        return []
    ranges = [f"{axis.label}: {good_range(mapped, at)}." for at, axis in enumerate(mapped.free)]
    if len(ranges) > 5:
        ranges = [*ranges[:4], "The other decisions' ranges are drawn below."]
    if answer.room:
        kept = [bound.kept for bound in requirements_of(mapped.question, answer.output)]
        ranges.insert(0, f"Near the suggestion, these keep {words.listing(kept[::-1])}.")
    likely = (
        ["They take in plans that are likely to be good, but were not confirmed."] if result.likely else []
    )
    together = ["The ranges do not combine freely: check a combination on the picture."]
    return ranges + likely + (together if len(mapped.free) > 1 else [])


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
    """The detail behind the headline's last line."""
    asked = answer.question.kind
    lines = [] if asked == "what_if" else _scope(answer)
    if answer.good_enough:
        lines += _level_set_sureness(answer, answer.good_enough)
    elif answer.shortlist:
        lines += _shortlist_sureness(answer, answer.shortlist)
    elif gaps := [plan.gap for plan in answer.found if plan.gap is not None]:
        # What the gap measures is the solver's to say, in its notes.
        lines.append(
            f"An exact solver found these plans. Its largest optimality gap is {_rounded_up(max(gaps))}."
        )
    elif answer.finished and asked != "what_if":
        lines.append("A search cannot prove that no better plan exists. More effort makes it less likely.")
    if answer.room and (mapped := answer.mapped):
        lines += [*_level_set_sureness(mapped, answer.room.good_enough), *answer.room.notes]
    if answer.found and answer.noisy:
        lines.append(
            f"The plans' figures come from {answer.replications:,} fresh simulation runs each, paired with "
            "today's. Intervals are 95% intervals for chance, and leave out error in the inputs."
        )
        lines += [*how_refitted(answer), *_fine_print(answer)]
    return [line for line in [*lines, *answer.notes] if line]


def _fine_print(answer: Answer) -> list[str]:
    plan = answer.plans[answer.suggested or 0]
    spread = [it for it in advice.key_outputs(answer) if plan.outputs[it.name].basis == Basis.SPREAD]
    names = words.listing([words.in_sentence(output.label) for output in spread]).replace(" and ", " or ")
    lines = [caveat(names, Basis.SPREAD, min(plan.outputs[it.name].runs for it in spread))] if spread else []
    return lines + advice.assumed(answer, plan, Basis.STEADY, Basis.FEW_EVENTS, Basis.UNSEEN)


def _shortlist_sureness(answer: Answer, result: Shortlisting) -> list[str]:
    """The search's own statement stands only if the fresh check bears it out."""
    if answer.found and any(plan.limits != "met" for plan in answer.found) == result.feasible:
        met = sum(plan.limits == "met" for plan in answer.found)
        return [
            f"On fresh runs, {met} of the {len(answer.found)} plans listed were shown to meet the limits."
        ]
    lines = [result.statement]
    if answer.finished and (qualified := result.steps[-1][1]) > len(answer.found):
        lines.append(f"{qualified:,} plans qualify, and the best {len(answer.found)} are listed.")
    return lines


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
        f"Of the plans on the map, {good} are marked good enough, {out} ruled out and {unsure} not yet sure."
    ]
    if (promise := result.guarantee) and promise.confidence == 1:
        lines.append("Every plan was tried, so the picture is certain.")
    elif promise:
        lines += _promised(promise, result)
    else:
        lines.append("No guarantee comes with this picture: treat its colours as a first impression.")
    if result.likely:
        lines.append("Paler areas are what the search believes. The final check could not confirm them.")
    low, high = result.steps[-1].threshold
    if answer.question.target is None and np.isfinite([low, high]).all():
        goal = answer.goals[0]
        edge = f"Good enough means keeping {_reaching(goal, words.rounded((low + high) / 2))}"
        span = verdicts.span(low, high, goal.unit)
        lines.append(f"{edge}." if low == high else f"{edge}, roughly: the edge lies at {span}.")
    return lines


def _promised(promise: Guarantee, result: GoodEnough) -> list[str]:
    good, claims = result.maintained.share, []
    if promise.wrongly_maintained < good:
        wrong = _rounded_up(promise.wrongly_maintained / good)
        claims.append(f"at most {wrong} of the area marked good enough is wrongly marked")
    if result.pruned.share:
        claims.append(f"at most {_rounded_up(promise.wrongly_pruned)} of the whole map is wrongly ruled out")
    confidence = math.floor(promise.confidence * 1000 + 1e-6) / 10
    lines = [f"We are {confidence:g}% sure that {', and that '.join(claims)}."] if claims else []
    if 0 < good <= promise.wrongly_maintained:
        lines.append("The area marked good enough is the likeliest, but the runs were too few to confirm it.")
    return lines


def _rounded_up(share: float) -> str:
    """A bound must not shrink by rounding."""
    return words.percent(math.ceil(share * 1000 - 1e-9) / 1000)
