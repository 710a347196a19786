"""The lines that a manager reads to the board: what to change, what it does, why this plan, and how sure."""

from carebound import words
from carebound.reports import verdicts
from carebound.study.answer import Answer, Assessed, Flip, sign, spend_of
from carebound.study.bounds import Bound, bounds_of, requirements_of
from carebound.study.setting import plain_changes
from engine.estimates import Basis, caveat
from models.scenario import Output

_MOST_CHANGES = 8
_MOST_LIMITS_NAMED = 3


def key_outputs(answer: Answer) -> list[Output]:
    """The goals, the outputs that are limited or priced, cost, and those that the scenario calls main."""
    asked = answer.question
    names = [goal.name for goal in answer.goals] + [limit.output for limit in [*asked.limits, *asked.aims]]
    names += [*asked.worth, *(output.name for output in answer.outputs if output.role == "cost")]
    names += [output.name for output in answer.outputs if output.main]
    return [answer.output(name) for name in dict.fromkeys(names)]


def leading(outputs: list[Output], count: int) -> list[Output]:
    """The first few, always with the cost."""
    cost = [output for output in outputs if output.role == "cost"][:1]
    return outputs[:count] if set(cost) <= set(outputs[:count]) else [*outputs[: count - 1], *cost]


def _told(answer: Answer) -> list[Output]:
    """Where a scenario names its main outputs, a lesser one that is merely limited is left to the tables."""
    limited = {limit.output for limit in answer.question.limits[1:]} - set(answer.question.goals)
    lesser = {it.name for it in answer.outputs if not it.main and it.role != "cost"}
    skipped = limited & lesser if any(output.main for output in answer.outputs) else set()
    return [output for output in key_outputs(answer) if output.name not in skipped]


def changes(answer: Answer, plan: Assessed) -> list[str]:
    if plan.changes is not None:
        return plan.changes
    decisions = [(axis.label, axis.unit, axis.name) for axis in answer.axes]
    return plain_changes(decisions, answer.plans[0].decisions, plan.decisions)


def orders(answer: Answer, plan: Assessed, most: int = _MOST_CHANGES) -> str:
    """Such as "run 4 plates a day, not 3, and shorten the day"."""
    parts = changes(answer, plan)
    if len(parts) > most:
        parts = [*parts[: most - 1], f"make {len(parts) - most + 1} more changes"]
    return words.clauses(parts) or "keep today's plan"


def what_to_do(answer: Answer, plan: Assessed) -> str:
    order = words.clauses(plan.gist) or orders(answer, plan)
    if plan.missed:
        limits = [bound.phrase for bound in bounds_of(answer.question.limits, answer.output)]
        aim = "meets every limit" if set(plan.missed) & set(limits) else "reaches the target"
        return f"No plan found {aim}. To come nearest, {order}."
    if plan.objection:
        return f"Do not act on this yet: {plan.objection}. As it stands, the question says to {order}."
    return words.sentence(order if answer.finished else f"The best so far: {order}")


def in_full(answer: Answer, plan: Assessed) -> list[str]:
    """Every order, where the first line has not given them all."""
    parts = changes(answer, plan)
    return [f"In full: {words.clauses(parts)}."] if plan.gist or len(parts) > _MOST_CHANGES else []


def what_it_does(answer: Answer, plan: Assessed, outputs: list[Output] | None = None) -> str:
    """Gains first. Whatever gets worse is said in the same breath."""
    today, outputs = answer.plans[0], outputs or _told(answer)
    if plan.decisions == today.decisions and not plan.inputs:
        return (
            f"That leaves {words.clauses([_figure(plan, output, 'at') for output in leading(outputs, 4)])}."
        )
    by_verdict: dict[str, list[Output]] = {}
    for output in outputs:
        by_verdict.setdefault(verdicts.verdict(plan.outputs[output.name], output), []).append(output)

    def labels(*outcomes: str) -> str:
        asked = [*answer.goals, *(it for it in outputs if it.role == "cost")]
        found = [it for outcome in outcomes for it in by_verdict.get(outcome, []) if it in asked]
        return words.listing([words.in_sentence(output.label) for output in found])

    gains, losses = (verdicts.moves(plan, today, by_verdict.get(it, [])) for it in ("better", "worse"))
    parts = [
        gains and f"This {gains}.",
        losses and f"{'In return it' if gains else 'This'} {losses}.",
        (same := labels("the same", "about the same")) and f"It leaves {same} about the same.",
        (unclear := labels("too close to call")) and f"It makes no clear difference to {unclear}.",
    ]
    return " ".join(filter(None, parts))


def why(answer: Answer, plan: Assessed, with_flips: bool = True) -> str:
    required = requirements_of(answer.question, answer.output)
    if plan.missed:
        short = [_shortfall(plan, bound) for bound in required if bound.phrase in plan.missed]
        return f"That still leaves {words.clauses(short)}."
    # Targets come first, then the limits that today's plan breaks: they are why anything must change.
    limits = bounds_of(answer.question.limits, answer.output)
    required.sort(key=lambda bound: (bound in limits, bound.phrase not in answer.plans[0].broken))
    kept = [bound.kept for bound in required]
    if len(kept) > _MOST_LIMITS_NAMED:
        others = dict.fromkeys(words.in_sentence(bound.output.label) for bound in required[1:])
        kept = [f"{kept[0]}, within the limits on {words.listing(list(others), 4)}"]
    keeps = f" that keeps {words.listing(kept)}" if kept else ""
    reason = _reason(answer, keeps)
    if plan.decisions == answer.plans[0].decisions and answer.rule:
        reason = f"Today's plan is about as good as {reason}"
    elif any(flip.kind == "unsure" for flip in answer.flips) and plan.limits == "met":
        reason = "It is " + reason.replace(" that keeps ", " that could be shown to keep ", 1)
    else:
        reason = f"It is {reason}"
    told = with_flips and any(
        flip.kind != "further" and not changes(answer, answer.plans[flip.plan]) for flip in answer.flips
    )
    changed = plan.decisions != answer.plans[0].decisions
    short_today = answer.plans[0].missed or (changed and answer.plans[0].broken)
    today = [_today_s_miss(answer)] if short_today and "that " in reason and not told else []
    return " ".join([f"{reason}.", *today, *(flips(answer, plan) if with_flips else [])])


def _today_s_miss(answer: Answer) -> str:
    """With the figures that the line before has not given."""
    today, suggested = answer.plans[0], answer.plans[answer.suggested or 0]
    told = [it for it in _told(answer) if verdicts.verdict(suggested.outputs[it.name], it) == "better"]
    untold = [
        _figure(today, bound.output, "at")
        for bound in requirements_of(answer.question, answer.output)
        if bound.phrase in (today.missed or today.broken) and bound.output not in told
    ]
    falls = "falls" if today.missed else "seems to fall"
    return f"Today's plan {falls} short{f', with {words.clauses(untold)}' if untold else ''}."


def flips(answer: Answer, plan: Assessed) -> list[str]:
    """Where the advice changes."""
    return (
        _worth_holds(answer) if answer.rule == "worth" else [_flip(answer, plan, it) for it in answer.flips]
    )


def how_sure(answer: Answer, plan: Assessed) -> str:
    if not answer.finished:
        return "The search has not finished, so better plans may exist, and this one is unchecked."
    if not answer.noisy:
        return "The model has no chance in it, so the figures are exact for these inputs."
    basis = f"The figures come from {answer.replications:,} fresh simulation runs of each plan"
    test = answer.certificate
    if plan.limits == "unsure":
        doubts = words.listing([words.in_sentence(limit) for limit in plan.doubtful])
        settle = "More effort may settle it."
        if test and test.runs_to_settle:
            settle = f"About {words.number(test.runs_to_settle, 2)} runs of it would settle that."
        return f"It is too close to call whether it meets a limit: {doubts}. {settle}"
    if test and plan.limits == "missed":
        return f"We are 95% sure that it falls short, given these inputs, after {test.runs:,} further runs."
    if test and plan.limits == "met":
        return (
            f"We are 95% sure that it meets its limits, given these inputs, after {test.runs:,} further runs."
        )
    return f"{basis}, and hold if the inputs do."


def assumed(answer: Answer, plan: Assessed, *bases: Basis) -> list[str]:
    """What the intervals of a plan's main figures take on trust, where they rest on one of these."""
    estimates = [(output.label, plan.outputs[output.name]) for output in key_outputs(answer)]
    return [
        caveat(label, it.basis, it.runs, it.events)
        for label, it in estimates
        if it.basis and it.basis in bases
    ]


def rare_events(answer: Answer, plan: Assessed) -> list[str]:
    """In one line, the figures that the question turns on and that hardly varied."""
    asked = {*answer.goals, *(bound.output for bound in requirements_of(answer.question, answer.output))}
    found = {
        output: estimate
        for output in key_outputs(answer)
        if output in asked
        and (estimate := plan.outputs[output.name]).basis in (Basis.FEW_EVENTS, Basis.UNSEEN)
    }
    if not found:
        return []
    runs, events = min(it.runs for it in found.values()), max(it.events for it in found.values())
    names = words.listing([words.in_sentence(output.label) for output in found])
    seen = f"varied in only {events}" if events else "did not vary in any"
    return [words.sentence(f"{names} {seen} of {runs:,} runs: too few events to rule out a rare, large one")]


def case_by_case(answer: Answer) -> list[str]:
    """A "what if?" suggests nothing, so it says what each case does."""
    outputs = leading(key_outputs(answer), max(2, len(answer.question.goals)))
    lines = [
        " ".join(
            [
                f"{plan.label}: {words.in_sentence(what_it_does(answer, plan, outputs))}",
                *verdicts.cautions(plan),
            ]
        )
        for plan in answer.found
    ]
    goal = answer.goals[0]
    gaining = [plan for plan in answer.found if verdicts.verdict(plan.outputs[goal.name], goal) == "better"]
    about, count = words.in_sentence(goal.label), words.counted(len(lines), "case")
    if not gaining or len(lines) == 1:
        return [f"{count} beside today{'' if gaining else f', with no clear gain in {about}'}.", *lines]
    best = min(gaining, key=lambda plan: sign(goal) * plan.outputs[goal.name].mean)
    return [f"Of {count}, “{best.label}” does most for {about}.", *lines]


def _reason(answer: Answer, keeps: str) -> str:
    goals, spend = answer.goals, spend_of(answer.goals)
    if answer.rule is None and len(goals) > 1:
        return "the most balanced plan, when each goal is scaled to its range on the frontier"
    if answer.rule == "worth":
        worths = [
            f"{words.amount(money, answer.currency, 6)} {_each(answer.output(name))}"
            for name, money in answer.question.worth.items()
        ]
        return f"the best value at {words.listing(worths)}{keeps.replace(' that keeps', ', keeping')}"
    if answer.rule == "spend":
        wanted = next(goal for goal in goals if goal != spend)
        suggested = answer.plans[answer.suggested or 0].outputs[spend.name]
        if verdicts.verdict(suggested, spend) != "worse":
            held = "spend" if spend.role == "cost" else words.in_sentence(spend.label)
            return f"{_best(wanted)} within today's {held}{keeps.replace(' that keeps', ', keeping')}"
    if answer.rule == "target" or (answer.rule is None and answer.question.target is not None):
        spend = next((output for output in answer.outputs if output.role == "cost"), spend)
    return (_best(spend) + keeps).removesuffix(",")


def _best(goal: Output) -> str:
    if goal.role == "cost" and goal.better == "lower":
        return "the cheapest plan found"
    if goal.whole and goal.better == "lower":
        return f"the plan with the fewest {words.in_sentence(goal.label)}, of those found,"
    return f"the best plan found for {words.in_sentence(goal.label)}"


def _each(output: Output) -> str:
    if output.role == "qalys":
        return "a quality-adjusted life year (QALY)"
    unit = words.change(1, output.unit).removeprefix("1").strip() or "unit"
    return f"for each {unit} of {words.in_sentence(output.label)}"


def _worth_holds(answer: Answer) -> list[str]:
    ends = {flip.kind: flip for flip in answer.flips}
    if not ends:
        return ["The advice is the same at any likely worth."]
    lines = []
    for kind, opening in (("lower_worth", "Below"), ("higher_worth", "From")):
        if flip := ends.get(kind):  # type: ignore[call-overload]
            other = answer.plans[flip.plan]
            instead = f"“{other.description}”" if changes(answer, other) else "today's plan"
            lines.append(f"{opening} {words.amount(flip.at, answer.currency)} it flips to {instead}.")
    return lines


def _flip(answer: Answer, plan: Assessed, flip: Flip) -> str:
    other, goals = answer.plans[flip.plan], answer.goals
    spend = spend_of(goals)
    if answer.rule == "target":
        spend = next(output for output in answer.outputs if output.role == "cost")
    gap = other.outputs[spend.name].mean - plan.outputs[spend.name].mean
    size, label = words.change(round(gap) if spend.whole else gap, spend.unit), words.in_sentence(spend.label)
    if flip.kind in ("more_spend", "further"):
        wanted = next(goal for goal in goals if goal != spend)
        more = f"{size if flip.kind == 'further' else words.percent(flip.at)} more"
        more += "" if spend.role == "cost" else f" {label}" if spend.whole else f" in {label}"
        if flip.kind == "more_spend" and spend.role == "cost":
            more = f"Spending {more}"
        return f"{more} would bring {_figure(other, wanted, 'to')}."
    failing = other.missed if flip.kind == "missed" else other.doubtful
    required = requirements_of(answer.question, answer.output)
    failed = [bound for bound in required if bound.phrase in failing]
    if flip.kind != "missed":
        # The limit that it comes nearest to breaking stands for them all.
        failed = sorted(failed, key=lambda it: it.factor * (it.value - other.outputs[it.output.name].mean))[
            :1
        ]
    short = words.clauses([_figure(other, bound.output, "at") for bound in failed])
    if not changes(answer, other):
        which = "Today's plan"
    elif spend.role == "cost":
        which = f"A plan {size} cheaper"
    elif spend.whole and gap < 0:
        which = "A plan with one fewer" if round(gap) == -1 else f"A plan with {size} fewer {label}"
    else:
        which = f"A plan {size} better"
    if flip.kind == "missed":
        return f"{which} falls short, with {short}."
    seemed = "fall just short" if other.broken else "pass too"
    return f"{which} seemed to {seemed}, with {short}, but the runs were too few to be sure."


def _figure(plan: Assessed, output: Output, link: str) -> str:
    return f"{words.in_sentence(output.label)} {link} {verdicts.value(plan.outputs[output.name], output)}"


def _shortfall(plan: Assessed, bound: Bound) -> str:
    side = "at most" if bound.upper else "at least"
    wanted = words.amount(bound.value, bound.output.unit, 6)
    return f"{_figure(plan, bound.output, 'at')}, where {side} {wanted} is wanted"
