"""The ward's ready-made questions."""

from engine.wording import counted
from models.question import Case, Limit, Question
from models.ward.inputs import WardInputs
from models.ward.layout import Layout
from models.ward.standards import WAIT_HOURS, safety_limits


def ready_made(inputs: WardInputs, today: Layout) -> list[Question]:
    """One question of each kind. The first is the cheapest wards that keep waits short."""
    wait, safe = Limit(output="wait", at_most=WAIT_HOURS), safety_limits(inputs)
    most_bays = max(1, inputs.bed_range[1] // today.bay_size)
    return [
        Question(kind="shortlist", goals=["cost"], limits=[wait, *safe]),
        Question(kind="trade_off", goals=["cost", "wait"], limits=safe, aims=[wait]),
        Question(kind="best", goals=["cost"], limits=[wait, *safe]),
        Question(
            kind="good_enough",
            goals=["wait"],
            target=WAIT_HOURS,
            free=["beds", "bays"],
            ranges={"bays": (0, min(most_bays, inputs.bed_range[1] // inputs.smallest_bay))},
        ),
        Question(kind="what_if", cases=_cases(inputs, today)),
    ]


def _cases(inputs: WardInputs, today: Layout) -> list[Case]:
    step = next(size for size in (10, 5, 2, 1) if today.beds >= 20 * size or size == 1)
    # Bounds that a user typed may leave no ward able to take the extra referrals.
    roomier = {"most_beds": 0} if 1.1 * inputs.beds_needed >= inputs.bed_range[1] else {}
    return [
        *(
            Case(name=counted(more, "more bed"), plan={"beds": f"+{more}"})
            for more in (step, 2 * step, 3 * step)
        ),
        Case(name="Referrals up 10%", inputs={"referrals": "+10%", **roomier}),
        Case(name="Stays 10% shorter", inputs={"stay": "-10%"}),
    ]
