"""The ready-made questions, and what a planner's own may leave out or not use."""

from functools import partial

from engine.space import Plan
from models.panels.advice import MOST_TURNED_AWAY
from models.panels.inputs import KEPT_STEP, MOST_KEPT, PanelInputs
from models.panels.names import MOVES, SAME_DAY
from models.question import Case, Limit, Question

#: The wait, in days, that the slowest list should keep to.
_AIM_DAYS = 3


def least_kept(inputs: PanelInputs, today: Plan) -> int:
    """A search keeps today's same-day slots, or the usual share if that is less.

    Giving them up always shortens the wait for an appointment, at the expense of those who cannot wait.
    """
    return int(min(today[SAME_DAY] // KEPT_STEP * KEPT_STEP, inputs.usually_kept))


def ready_questions(inputs: PanelInputs, today: Plan, tenth: int) -> list[Question]:
    """`tenth` is about a tenth of the patients, on the step of those moved."""
    served = Limit(output="unserved", at_most=MOST_TURNED_AWAY)
    aim = min(_AIM_DAYS, inputs.longest_delay_days / 2)
    few_moved = Limit(output="moved", at_most=tenth)
    cases = [
        Case(name="Even out the lists", plan={MOVES: 2 * tenth}),
        Case(name="Keep more for the same day", plan={SAME_DAY: min(today[SAME_DAY] + 10, MOST_KEPT)}),
        Case(name="Demand up 10%", inputs={"demand_level": min(round(1.1 * inputs.demand_level, 6), 1000)}),
        Case(name="No cover" if inputs.cover else "Physicians cover", inputs={"cover": not inputs.cover}),
    ]
    ranges = {SAME_DAY: (float(least_kept(inputs, today)), float(MOST_KEPT))}
    ask = partial(Question, free=[MOVES, SAME_DAY], ranges=ranges)
    return [
        ask(
            kind="trade_off", goals=["moved", "days_to_appointment"], limits=[served],
            aims=[Limit(output="longest_days", at_most=aim)],
        ),
        ask(kind="best", goals=["days_to_appointment"], limits=[served, few_moved]),
        ask(kind="good_enough", goals=["longest_days"], target=aim, limits=[served]),
        ask(kind="shortlist", goals=["days_to_appointment"], limits=[served, few_moved]),
        Question(kind="what_if", cases=cases),
    ]  # fmt: skip


def cautions(question: Question) -> list[str]:
    """What the question does not weigh, each with its mend."""
    if question.kind == "what_if":
        return []
    weighed = {*question.goals, *(limit.output for limit in question.limits)}
    found = []
    if not weighed & {"unserved", "turned_away", "penalty"}:
        found.append(
            "Nothing in this question stops a plan from turning patients away. "
            f"Add a limit on requests turned away, such as {MOST_TURNED_AWAY}%."
        )
    # A map shows every number moved along its axis.
    levers = ("share of", "clinic of") if question.kind == "good_enough" else ("share of", "clinic of", MOVES)
    redraws = question.free is None or any(name.startswith(levers) for name in question.free)
    if redraws and "moved" not in weighed:
        found.append(
            "This question takes it as free for patients to change physician. "
            "Make the patients moved a goal or a limit."
        )
    return found


def unused_inputs(inputs: PanelInputs) -> dict[str, str]:
    """Inputs that change no figure of today's plan, each with the reason."""
    unused = {
        "largest_share": "It only bounds the shares that a search may try.",
        "clinics.rooms": "It only bounds the physicians that a search may move to a clinic.",
        "groups.part": "Only the proportions between groups count, and only while no requests are typed.",
    }
    hours = sum(inputs.rota().mean(axis=1) * [panel.hours for panel in inputs.panels])
    if inputs.requests_a_day * inputs.visit_minutes / 60 > hours:
        unused["idle_points"] = "There is more work than the day holds, so physicians are seldom idle."
    blank = [panel.patients is None for panel in inputs.panels]
    if not any(blank):
        unused["usual_list"] = "Every list is typed."
    elif all(blank) and inputs.demand:
        unused["usual_list"] = "The table of requests gives the number of patients."
    if inputs.stay_local:
        local = "It counts only in plans that give some patients a physician away from their nearest clinic."
        unused |= dict.fromkeys(("away_no_show", "trips"), local)
    if len({panel.clinic for panel in inputs.panels}) == len(inputs.panels):
        unused["cover"] = "No two physicians share a clinic today."
    return unused
