"""A ward's plans and questions in a manager's words."""

import math

from engine.wording import counted
from models.question import Question
from models.ward.inputs import MONTHS, WardInputs
from models.ward.layout import Layout

_DAY_HOURS = 24


def described(layout: Layout) -> str:
    """The whole design in a phrase."""
    beds = counted(layout.beds, "bed")
    if layout.bays == 0:
        return f"{beds}, all in single rooms"
    singles = counted(layout.singles, "single room") if layout.singles else "no single rooms"
    return f"{beds}: {counted(layout.bays, 'bay')} of {layout.bay_size} and {singles}"


def orders(layout: Layout, today: Layout) -> list[str]:
    """What to do to today's ward: the bays, the single rooms, and the beds that result."""
    rooms = []
    if layout.bays and today.bays and layout.bay_size != today.bay_size:
        rooms.append(f"rebuild {_bays(today.bays, today.bay_size)} as {_bays(layout.bays, layout.bay_size)}")
    elif layout.bays > today.bays:
        rooms.append(f"add {_bays(layout.bays - today.bays, layout.bay_size)}")
    elif layout.bays < today.bays:
        rooms.append(f"take out {_bays(today.bays - layout.bays, today.bay_size)}")
    if singles := layout.singles - today.singles:
        rooms.append(f"{'add' if singles > 0 else 'close'} {counted(abs(singles), 'single room')}")
    if layout.beds != today.beds:
        rooms[-1] += f", for {counted(layout.beds, 'bed')} in all instead of {today.beds:,}"
    return rooms


def _bays(count: int, size: int) -> str:
    return f"{counted(count, 'bay')} of {size} beds"


def bottlenecks(layout: Layout, inputs: WardInputs) -> list[str]:
    """Why this ward's queue would run away, if it would."""
    needed = inputs.beds_needed
    if layout.beds <= needed:
        return [
            f"The referrals need {needed:,.1f} beds on average, so this ward cannot keep "
            "up. Its queue grows without end, and waits would be longer in every later year."
        ]
    if not layout.fits_both_sexes(inputs):
        women = needed * inputs.women / 100
        return [
            f"Women need {women:,.1f} beds on average and men {needed - women:,.1f}, and no division of "
            f"bays of {layout.bay_size} gives both enough. One sex's queue keeps growing, so waits would be "
            "longer in later years. Use smaller bays or more single rooms."
        ]
    if layout.beds <= inputs.peak_beds_needed:
        month = MONTHS[int(inputs.month_levels.argmax())]
        return [
            f"{month}'s referrals would fill {math.ceil(inputs.peak_beds_needed):,} beds, so a queue builds "
            "then, and waits are far longer than the year's average."
        ]
    return []


def objection(layout: Layout, today: Layout, inputs: WardInputs, wait: float) -> str:
    """Why no question could make this ward a sound one. `wait` is in hours."""
    if layout.beds <= inputs.beds_needed or not layout.fits_both_sexes(inputs):
        return "the queue for a bed would grow without end"
    if layout.beds < today.beds and wait > _DAY_HOURS:
        return f"it closes beds while patients wait {wait:,.0f} hours for one"
    return ""


def omissions(question: Question) -> list[str]:
    """What a question leaves out, each with its mend."""
    if question.kind == "what_if":
        return []
    limits = [*question.limits, *question.aims]
    capped = {*question.goals, *(limit.output for limit in limits if limit.at_most is not None)}
    floored = {limit.output for limit in limits if limit.at_least is not None}
    found = []
    if not capped & {"cost", "building"} and question.kind != "good_enough":
        free = "beds" if "singles" in capped else "beds and single rooms"
        found.append(
            f"This question treats {free} as free. To weigh them, ask for the lowest cost with a limit "
            "on the wait."
        )
    if "utilisation" in floored:
        found.append(
            "A floor on beds in use rules out spare beds, however long patients wait, and a small ward "
            "needs many spare. Make it a ceiling, and let the cost hold the beds down."
        )
    if not capped & {"wait", "delayed"}:
        found.append("Nothing in this question keeps waits short. Add a limit on the wait for a bed.")
    if "singles" not in floored and capped & {"cost", "singles"}:
        found.append("Nothing keeps side rooms for isolation. Add a least number of single rooms.")
    return found
