"""What the ready-made questions ask of a ward. These are assumed, and a study can set its own."""

import math

from models.question import Limit
from models.ward.inputs import YEAR, WardInputs

WAIT_HOURS = 6
MOST_IN_USE = 90
#: Single rooms for isolation and for the dying, as a share of the beds in use.
_SIDE_ROOM_SHARE = 0.1
_MOVED_SHARE = 0.2


def side_rooms(inputs: WardInputs) -> int:
    """The fewest single rooms that a ward with these patients should have."""
    return math.ceil(_SIDE_ROOM_SHARE * inputs.beds_needed)


def safety_limits(inputs: WardInputs) -> list[Limit]:
    """What no saving may buy: a crowded ward, too few side rooms, or patients moved all the time."""
    moves = math.ceil(_MOVED_SHARE * inputs.referrals / 7 * YEAR / 10) * 10
    return [
        Limit(output="utilisation", at_most=MOST_IN_USE),
        Limit(output="singles", at_least=side_rooms(inputs)),
        Limit(output="transfers", at_most=moves),
    ]


def erlang_c(beds: int, load: float, stay: float) -> tuple[float, float]:
    """The mean wait of an M/M/c queue, in the units of `stay`, and the chance of waiting."""
    blocking = 1.0
    for count in range(1, beds + 1):
        blocking = load * blocking / (count + load * blocking)
    delayed = beds * blocking / (beds - load * (1 - blocking))
    return delayed * stay / (beds - load), delayed
