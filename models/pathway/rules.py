"""The planners' rules of thumb, to set beside what a search finds."""

import numpy as np

from engine.space import Array
from models.pathway.roster import Roster

#: The square-root rule's grade of service. At a half, about half of the patients have to wait.
_GRADE = 0.5


def at_load(roster: Roster, today: Array, load: float) -> Array:
    """Today's plan with each resource scaled so that the average work is this share of its capacity."""
    row, count = today.copy(), len(roster.levers)
    row[:count] = np.maximum(row[:count], 1)
    factors = roster.wanted(row) / load / roster.capacity(row)
    row[:count] = np.ceil(row[:count] * factors[roster.owners] - 1e-6)
    return row


def near_the_rules(roster: Roster, today: Array) -> Array:
    """Plans that load every resource alike, each also with one more or one fewer of any lever."""
    even = np.array([today, *(at_load(roster, today, load) for load in np.linspace(0.6, 0.99, 14))])
    moves = np.eye(len(today))[: min(len(roster.levers), 20)]
    moves = np.vstack([0 * moves[:1], moves, -moves]) * np.ceil(today / 50)
    return np.unique((even[:, None] + moves).reshape(-1, len(today)), axis=0)


def square_root_staffing(roster: Roster, today: Array) -> Array:
    """The cheapest shifts that give every open hour its offered load, plus half that load's square root."""
    from scipy.optimize import LinearConstraint, milp

    row, load = today.copy(), roster.offered_load
    wanted = np.ceil(load + _GRADE * np.sqrt(load) - 1e-3)
    for resource in np.flatnonzero(~roster.slots):
        places = np.flatnonzero(roster.owners == resource)
        levers = [roster.levers[place] for place in places]
        covers = np.column_stack([lever.hours for lever in levers])
        needs = LinearConstraint(covers, lb=wanted[:, resource] * covers.any(axis=1))
        # Hours on duty break ties, and stand in for costs where none are given.
        costs = np.array([lever.cost for lever in levers]) + 1e-3 * (1 + covers.sum(axis=0))
        least = [lever.least for lever in levers]
        row[places] = np.rint(milp(costs, constraints=needs, integrality=1, bounds=(least, np.inf)).x)
    return row
