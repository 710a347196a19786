"""A pathway's plans and warnings, in words."""

from collections.abc import Mapping, Sequence

from engine.space import Array, Plan
from engine.wording import counted
from models.pathway.flows import Flows
from models.pathway.inputs import PathwayInputs
from models.pathway.measures import Measures
from models.pathway.roster import Lever, Roster, shift_title
from models.pathway.trouble import MOST_LOAD, as_load
from models.question import Question

_MOST_NAMED = 8
#: A queue has not settled if this share of it, and this many patients, came in the days measured.
_GROWING_SHARE, _GROWING_PATIENTS = 0.3, 10


def joined(parts: Sequence[str]) -> str:
    """The parts as a sentence lists them."""
    return " and ".join(filter(None, [", ".join(parts[:-1]), *parts[-1:]]))


def _setting(lever: Lever, count: int) -> str:
    slots = lever.resource.kind == "slots"
    if lever.shift:
        title = shift_title(lever.shift)
        return f"{count:,} in each {title} session" if slots else f"{count:,} on the {title} shift"
    return f"{count:,} a week" if slots else f"{count:,}"


def describe(roster: Roster, plan: Plan) -> str:
    """The whole plan, unless it is too long to read."""
    if len(plan) > _MOST_NAMED:
        return ""
    parts = []
    for resource in roster.inputs.resources:
        own = [_setting(it, plan[it.name]) for it in roster.levers if it.resource.name == resource.name]
        parts.append(f"{resource.name}: {joined(own)}")
    times = roster.decisions()[len(roster.levers) :]
    return "; ".join([*parts, *(f"{it.label}: {plan[it.name]:g} {it.unit}" for it in times)])


def differing(roster: Roster, today: Plan, plan: Plan) -> list[tuple[Lever, int, int]]:
    """The levers that a plan moves, each with its number and today's, the dearest change first."""
    moved = [(it, plan[it.name], today[it.name]) for it in roster.levers if plan[it.name] != today[it.name]]
    return sorted(moved, key=lambda move: -abs(move[1] - move[2]) * move[0].cost)


def changes(roster: Roster, today: Plan, plan: Plan) -> list[str]:
    """Orders that lead from today's plan to this one."""
    orders = [
        f"{'raise' if count > usual else 'cut'} {lever.resource.name} "
        f"from {usual:,} to {_setting(lever, count)}"
        for lever, count, usual in differing(roster, today, plan)
    ]
    for step, decision in zip(roster.timed, roster.decisions()[len(roster.levers) :], strict=True):
        if (mean := plan[decision.name]) != (usual := today[decision.name]):
            orders.append(f"bring the average time at {step.name} from {usual:g} to {mean:g} {decision.unit}")
    return orders


def remarks(measures: Measures, row: Array, means: Mapping[str, float], aim: float) -> list[str]:
    """Deadlock, queues that never settle, and the bottleneck of a plan that misses the share aimed at."""
    inputs, trouble, said = measures.inputs, measures.trouble, []
    if means.get("deadlocked"):
        said.append(
            f"This plan ends in deadlock in {means['deadlocked']:.3g}% of runs: "
            f"{joined(trouble.circular)} fill with patients who wait for each other's places. Add places, or "
            "let one of those steps wait without blocking."
        )
    for resource, load in zip(inputs.resources, trouble.loads(row), strict=True):
        if load >= 100:
            work = "there is none" if load >= MOST_LOAD else f"the work is {load:.0f}% of its capacity"
            said.append(
                f"The queue for {resource.name} never settles: {work}. Waits go on growing after the days "
                "measured."
            )
    waits = {step.name: means.get(f"wait_at_{step.name}", 0) for step in inputs.steps}
    worst = max(inputs.steps, key=lambda step: waits[step.name])
    if said or not waits[worst.name]:
        return said
    growth, waiting = means.get("queue_growth", 0), means.get("waiting_at_end", 0)
    if inputs.start == "steady state" and growth > max(_GROWING_PATIENTS, _GROWING_SHARE * waiting):
        return [
            f"The queue for {worst.name} has not settled: {growth:,.0f} more patients are waiting at the end "
            "than at the start. Waits may go on growing."
        ]
    share = means.get("within_target")
    if share is not None and share < aim - 1 and sum(map(bool, waits.values())) > 1:
        needs = joined(list(filter(None, (worst.resource, worst.also))))
        return [
            f"The bottleneck is {worst.name}, where patients wait {waits[worst.name]:,.1f} "
            f"{inputs.time_unit} on average for {needs}."
        ]
    return []


def cautions(inputs: PathwayInputs, question: Question) -> list[str]:
    """What a question leaves out."""
    named = [*question.goals, *question.worth, *(it.output for it in (*question.limits, *question.aims))]
    if question.kind == "what_if":
        return []
    said = []
    if not {"cost", "capacity", "occupancy"} & set(named) and question.target is None:
        said.append(
            "Nothing in this question holds down cost, so more of everything wins. Add a limit on cost."
        )
    loses = any(step.when_full == "leave" or step.patience is not None for step in inputs.steps)
    if loses and not any(name.startswith(("within_target", "turned_away", "gave_up")) for name in named):
        said.append(
            "Nothing in this question counts patients who are turned away or give up, and losing them "
            "shortens the waits. Add a limit on the share within the target."
        )
    return said


def the_run(flows: Flows) -> str:
    """What one run covers, with the warm-up that was chosen."""
    inputs = flows.inputs
    measured = f"{counted(inputs.days, 'day')} from {inputs.start_date.day} {inputs.start_date:%B %Y}"
    if inputs.start == "today":
        state = "with today's patients" if inputs.present else "empty"
        return f"Each run measures {measured}, starting {state}, so it needs no warm-up."
    return (
        f"Each run measures {measured}, after a warm-up of {counted(flows.warm_up_days, 'day')}, chosen so "
        "that journeys and queues forget their empty start."
    )


def loads(roster: Roster, row: Array) -> Array:
    """Each resource's work as a percentage of its capacity, before anyone is lost or sent elsewhere."""
    return as_load(roster.wanted(row), roster.capacity(row))
