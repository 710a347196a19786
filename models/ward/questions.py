"""The ward's ready-made questions."""

import math
from typing import Any

from engine.wording import counted
from models.question import Case, Limit, Question
from models.ward.inputs import MOST_BEDS, MOST_REFERRALS, WardInputs
from models.ward.layout import Layout
from models.ward.standards import WAIT_HOURS, safety_limits

_GROWTH = 1.1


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

    def case(name: str, more_beds: int = 0, **changes: Any) -> Case:
        beds = min(today.beds + more_beds, MOST_BEDS)
        # A case may need more beds than the search is allowed.
        needed = max(beds, math.floor(inputs.model_copy(update=changes).beds_needed) + 1)
        if needed > inputs.bed_range[1]:
            changes["most_beds"] = min(needed, MOST_BEDS)
        return Case(name=name, plan={"beds": beds} if more_beds else {}, inputs=changes)

    return [
        *(case(counted(step * times, "more bed"), step * times) for times in (1, 2, 3)),
        case("Referrals up 10%", referrals=min(round(inputs.referrals * _GROWTH, 2), MOST_REFERRALS)),
        case("Stays 10% shorter", stay=max(round(inputs.stay * 0.9, 2), 0.5)),
    ]
