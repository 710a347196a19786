"""The planners' rules of thumb, to set beside what a search finds."""

import numpy as np

from engine.space import Array
from models.pathway.history import History
from models.pathway.network import Network
from models.pathway.roster import Roster
from models.pathway.week import HOUR, WEEK

#: The square-root rule's grade of service: at 1, about one patient in five has to wait.
_GRADE = 1.0
_UNLIMITED = 10_000_000
_MOST_RUNS, _VISITS_IN_ALL = 20, 250_000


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


def runs_of(network: Network, row: Array, seed: int) -> list[History]:
    """As many runs of a plan as can be drawn while a person waits."""
    count = int(np.clip(_VISITS_IN_ALL // max(network.flows.size[1], 1), 1, _MOST_RUNS))
    return [History(network, row, seed + number) for number in range(count)]


def offered_load(network: Network, today: Array) -> Array:
    """The places [168, resources] in use in each hour of the week, on average, if none were ever short."""
    row = today.copy()
    row[: len(network.roster.levers)] = _UNLIMITED
    runs = runs_of(network, row, 0)
    times, hours = runs[0].hourly
    seen = np.maximum(np.bincount(hours, minlength=168), 1) * len(runs)
    totals = [sum(run.occupancy(times, it.name) for run in runs) for it in network.inputs.resources]
    return np.column_stack([np.bincount(hours, total, 168) / seen for total in totals])


def square_root_staffing(network: Network, today: Array) -> Array:
    """The cheapest shifts that give every open hour its offered load, plus that load's square root."""
    from scipy.optimize import LinearConstraint, milp

    roster, load = network.roster, offered_load(network, today)
    wanted = np.ceil(load + _GRADE * np.sqrt(load))
    row, middles = today.copy(), (np.arange(168)[:, None] + 0.5) * HOUR
    for resource in np.flatnonzero(~roster.slots):
        places = np.flatnonzero(roster.owners == resource)
        levers = [roster.levers[place] for place in places]
        turns = (np.array(lever.turns).T for lever in levers)
        covers = np.column_stack([((middles - start) % WEEK < length).any(axis=1) for start, length in turns])
        needs = LinearConstraint(covers, lb=wanted[:, resource] * covers.any(axis=1))
        # Hours on duty break ties, and stand in for costs where none are given.
        costs = np.array([lever.cost for lever in levers]) + 1e-3 * (1 + covers.sum(axis=0))
        least = [lever.least for lever in levers]
        row[places] = np.rint(milp(costs, constraints=needs, integrality=1, bounds=(least, np.inf)).x)
    return row
