"""One plan against another, in words."""

import re
from collections.abc import Sequence
from typing import Literal

from carebound import words
from carebound.study.answer import Assessed, Estimate, sign
from models.scenario import Output

_PERIOD = re.compile(r" (an?|per) \w+$")
Verdict = Literal["better", "worse", "the same", "too close to call"]


def verdict(estimate: Estimate, output: Output) -> Verdict:
    negligible = 1e-9 * max(1.0, abs(estimate.mean))
    if abs(estimate.difference) <= negligible and estimate.difference_margin <= negligible:
        return "the same"
    if abs(estimate.difference) <= estimate.difference_margin:
        return "too close to call"
    return "better" if sign(output) * estimate.difference < 0 else "worse"


def value(estimate: Estimate, output: Output) -> str:
    """The mean, with just enough digits to differ from the reference plan's where it truly does."""
    clear = verdict(estimate, output) in ("better", "worse")
    digits = words.digits_to_tell_apart(estimate.mean, estimate.mean - estimate.difference) if clear else 3
    return words.amount(estimate.mean, output.unit, digits)


def interval(centre: float, margin: float, unit: str) -> str:
    digits = words.digits_to_tell_apart(centre - margin, centre + margin)
    low_unit = words.currency_sign(unit)
    return (
        f"{words.amount(centre - margin, low_unit, digits)} to {words.amount(centre + margin, unit, digits)}"
    )


def difference(estimate: Estimate, output: Output) -> str:
    direction = "lower" if estimate.difference < 0 else "higher"
    return f"{words.change(estimate.difference, output.unit)} {direction}"


def against(plan: Assessed, output: Output, reference: str) -> str:
    """Such as "Cost: $1.2 million, which is $80,000 lower than today (95% interval ...)." """
    estimate = plan.outputs[output.name]
    opening = f"{output.label}: {value(estimate, output)}"
    outcome = verdict(estimate, output)
    if outcome == "the same":
        return f"{opening}, the same as {reference}."
    if outcome == "too close to call":
        return f"{opening}, with no clear difference from {reference}."
    sure = ""
    if estimate.difference_margin > 1e-6 * abs(estimate.difference):
        sure = f" (give or take {words.change(estimate.difference_margin, output.unit, 2)})"
    return f"{opening}, which is {difference(estimate, output)} than {reference}{sure}."


def overall(plan: Assessed, goals: Sequence[Output], reference: str) -> str:
    by_verdict: dict[Verdict, list[str]] = {}
    for goal in goals:
        by_verdict.setdefault(verdict(plan.outputs[goal.name], goal), []).append(
            words.in_sentence(goal.label)
        )
    phrases = {
        "better": f"better than {reference}",
        "worse": f"worse than {reference}",
        "the same": f"the same as {reference}",
        "too close to call": f"not clearly different from {reference}",
    }
    parts = [f"{phrases[outcome]} on {words.listing(labels)}" for outcome, labels in by_verdict.items()]
    return f"{plan.label} is {', and '.join(parts)}."


def surely_broken(plan: Assessed) -> list[str]:
    return [limit for limit in plan.broken if limit not in plan.doubtful]


def cautions(plan: Assessed) -> list[str]:
    """What must be said wherever a plan's figures are."""
    missed = [f"It misses a limit: {words.in_sentence(limit)}." for limit in surely_broken(plan)]
    close = [f"It may fall on either side of a limit: {words.in_sentence(limit)}." for limit in plan.doubtful]
    return [*missed, *close, *plan.remarks]


def cost_of_a_qaly(plan: Assessed, outputs: Sequence[Output], reference: str) -> str:
    """Empty unless the scenario has both a cost and QALYs, and the plans differ in health."""
    roles = {output.role: output for output in outputs}
    if "cost" not in roles or "qalys" not in roles:
        return ""
    cost, health = plan.outputs[roles["cost"].name], plan.outputs[roles["qalys"].name]
    outcome = verdict(health, roles["qalys"])
    if outcome in ("the same", "too close to call"):
        return ""
    price = words.amount(abs(cost.difference / health.difference), _PERIOD.sub("", roles["cost"].unit), 2)
    spending = verdict(cost, roles["cost"])
    if outcome == "better":
        if spending == "worse":
            return f"Each quality-adjusted life year (QALY) gained over {reference} costs about {price}."
        money = "and saves money" if spending == "better" else "at no clear extra cost"
        return f"It gains health over {reference} {money}."
    if spending == "better":
        return f"It saves about {price} for each quality-adjusted life year (QALY) that it gives up."
    return f"It loses health against {reference}, with no clear saving."
