"""A plan as the model uses it, whatever unit its decisions are in."""

from typing import NamedTuple

import numpy as np

from engine.space import Array
from models.ultrasound.inputs import UltrasoundInputs
from models.ultrasound.network import Network

#: The usual slots are the referrals a week, and this many of their standard deviations to spare.
_USUAL_SPARE = 0.75
#: Where no most is given, a centre can reserve this many slots a day, or twice its referrals.
_ROOM = 5.0


class Provision(NamedTuple):
    """One plan, or one for each row of its arrays."""

    machines: Array
    #: For each centre, a working day.
    slots: Array
    #: Whether an unclear ultrasound is followed by an MRI.
    follow_up: Array

    @classmethod
    def of(cls, inputs: UltrasoundInputs, rows: Array) -> "Provision":
        """From the decisions: machines, then slots, then the follow-up if it is offered."""
        clinics = len(inputs.clinics)
        machines, slots, rest = np.split(rows, [clinics, clinics + len(inputs.centres)], axis=-1)
        return cls(machines > 0, slots / inputs.slot_days, np.asarray(rest.any(axis=-1)))

    def row(self, inputs: UltrasoundInputs) -> Array:
        """The decisions of one plan."""
        offered = [self.follow_up] if inputs.unclear_share else []
        return np.concatenate([self.machines, (self.slots * inputs.slot_days).round(9), offered])

    @property
    def all_by_ultrasound(self) -> bool:
        """Whether one plan sends nobody for an MRI."""
        return bool(self.machines.all() and not self.follow_up)

    def referrals(self, net: Network) -> Array:
        """Patients a day on each route who go for MRI."""
        return net.rate * np.where(self.machines[net.clinic], net.unclear * self.follow_up, 1.0)

    def demand(self, net: Network) -> Array:
        """Referrals a day to each centre."""
        return np.bincount(net.centre, self.referrals(net), net.centres)


def most_slots(inputs: UltrasoundInputs, net: Network) -> Array:
    """The most that each centre can reserve a day."""
    referrals = np.bincount(net.centre, net.rate, net.centres)
    return np.array(
        [
            centre.most_slots or max(_ROOM, np.ceil(2 * max(rate, (centre.slots_today or 0) / inputs.week)))
            for centre, rate in zip(inputs.centres, referrals, strict=True)
        ]
    )


def with_slots_to_suit(
    inputs: UltrasoundInputs,
    net: Network,
    machines: Array,
    follow_up: bool = False,
    spare: float = _USUAL_SPARE,
) -> Provision:
    """These machines, with whole slots a week for the referrals that remain."""
    plan = Provision(machines, np.zeros(net.centres), np.array(follow_up))
    weekly = plan.demand(net) * inputs.week
    slots = np.ceil(weekly + spare * np.sqrt(weekly)) / inputs.week
    return plan._replace(slots=np.minimum(slots, most_slots(inputs, net)))
