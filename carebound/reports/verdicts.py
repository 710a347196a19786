"""One plan against another, in words."""

import math
import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Literal

from carebound import words
from carebound.study.answer import Assessed, Estimate, sign, tolerance
from models.scenario import Output

_PERIOD = re.compile(r" (an?|per) \w+$")
Verdict = Literal["better", "worse", "the same", "about the same", "too close to call"]


def verdict(estimate: Estimate, output: Output) -> Verdict:
    low, high = estimate.difference_interval
    reference = estimate.mean - estimate.difference
    if max(-low, high) <= 1e-9 * max(1.0, abs(estimate.mean)):
        return "the same"
    slight = tolerance(output, reference, high - low > 1e-9 * abs(reference))
    if max(-low, high) <= slight:
        return "about the same"
    if low <= 0 <= high or abs(estimate.difference) <= slight:
        return "too close to call"
    return "better" if sign(output) * estimate.difference < 0 else "worse"


def figure(mean: float, output: Output, digits: int = 3) -> str:
    """No finer than helps: people are whole, and nothing is written far below a difference that matters."""
    if not math.isfinite(mean):
        return "unknown"
    if output.whole:
        return (
            "under " + words.amount(1, output.unit)
            if 0 < mean < 0.5
            else words.amount(round(mean), output.unit, digits)
        )
    if output.matters:
        mean = round(mean, 1 - math.floor(math.log10(output.matters)))
    return words.amount(mean, output.unit, digits)


def value(estimate: Estimate, output: Output) -> str:
    """The mean, with just enough digits to differ from the reference plan's where it truly does."""
    clear = verdict(estimate, output) in ("better", "worse")
    digits = words.digits_to_tell_apart(estimate.mean, estimate.mean - estimate.difference) if clear else 3
    return figure(estimate.mean, output, digits)


def brief(estimate: Estimate, output: Output) -> str:
    """The value with no words after it, for where `brief_heading` has given them."""
    return value(estimate, replace(output, unit=_short_unit(output)))


def brief_heading(output: Output) -> str:
    return words.heading(output.label, output.unit.removeprefix(_short_unit(output)).strip())


def _short_unit(output: Output) -> str:
    return words.currency_sign(output.unit) or "%" * output.unit.startswith("%")


def span(low: float, high: float, unit: str) -> str:
    if not math.isfinite(high - low):
        return "too few runs to say"
    ends = [words.number(end) for end in (low, high)]
    if ends[0] == ends[1]:
        return f"about {words.amount(low, unit)}"
    return f"{words.amount(low, words.currency_sign(unit))} to {words.amount(high, unit)}"


def _size(estimate: Estimate, output: Output) -> str:
    size = abs(estimate.difference)
    return words.change(round(size) or size if output.whole else size, output.unit, 3 if size >= 10 else 2)


def difference(estimate: Estimate, output: Output) -> str:
    less, more = ("fewer", "more") if output.whole and not output.unit else ("lower", "higher")
    return f"{_size(estimate, output)} {less if estimate.difference < 0 else more}"


def moves(plan: Assessed, reference: Assessed, outputs: Sequence[Output]) -> str:
    """Such as "cuts the wait from 39 to 12 hours and transfers from 8 to 2". Money goes as a difference."""
    by_verb: dict[str, list[str]] = {}
    for output in outputs:
        estimate, before = plan.outputs[output.name], reference.outputs[output.name].mean
        new, label = figure(estimate.mean, output), words.in_sentence(output.label)
        if figure(before, output) == new or (output.role == "cost" and before == 0):
            move = f"{label} by {_size(estimate, output)}"
        elif output.role == "cost":
            move = f"{label} by {_size(estimate, output)} (to {brief(estimate, output)})"
        else:
            move = f"{label} from {figure(before, replace(output, unit=_short_unit(output)))} to {new}"
        by_verb.setdefault("cuts" if estimate.difference < 0 else "raises", []).append(move)
    return ", and ".join(f"{verb} {words.clauses(parts)}" for verb, parts in by_verb.items())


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
        "about the same": f"about the same as {reference}",
        "too close to call": f"not clearly different from {reference}",
    }
    parts = [f"{phrases[outcome]} on {words.listing(labels)}" for outcome, labels in by_verdict.items()]
    return f"{plan.label} is {', and '.join(parts)}."


def cautions(plan: Assessed) -> list[str]:
    """What must be said wherever a plan's figures are."""
    missed = [f"It misses a limit: {words.in_sentence(limit)}." for limit in plan.missed]
    close = [f"It may fall on either side of a limit: {words.in_sentence(limit)}." for limit in plan.doubtful]
    return [*missed, *close, *plan.remarks]


def cost_of_a_qaly(plan: Assessed, outputs: Sequence[Output], reference: str) -> str:
    """Empty unless the scenario has both a cost and QALYs, and the plans differ in health."""
    roles = {output.role: output for output in outputs}
    if "cost" not in roles or "qalys" not in roles:
        return ""
    cost, health = plan.outputs[roles["cost"].name], plan.outputs[roles["qalys"].name]
    outcome = verdict(health, roles["qalys"])
    if outcome not in ("better", "worse"):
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
