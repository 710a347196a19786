"""The integer program over all specialties, swept along the limit on the penalty.

Specialties share nothing but that limit. So each one's curve is found alone, and the program chooses one
clustering for each specialty and a blend of that clustering's solved points.
"""

import ctypes
import os
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp

from engine.estimates import mean_and_margin
from engine.space import Array, Plan
from models.scenario import Solved
from models.specialists.curve import STRIDES, Curve, Freedom
from models.specialists.network import Network, Staffing

#: The weight of the other goal, which only breaks ties.
_TIE_BREAK = 1e-4
#: The sweep ends where one more staffed hour would remove less than this many hours of risk.
_LAST_RETURN = 0.03
#: Keeps a plan inside a limit despite the solver's tolerances.
MARGIN = 1e-6
_PROGRESS_OF_CURVES = 0.7
_CHECKS, _BISECTIONS = 100, 10

_GAP_NOTE = (
    "An optimality gap of 1% means that, on the demand used for solving, no plan is more than 1% better "
    "on both risk and penalty. The risks shown come from fresh demand."
)
_UNPROVED_NOTE = (
    "There are too many ways to group these clinics to rule them all out, so the groups were improved one "
    "move at a time. The gaps compare with an ideal of free travel, and overstate what is left to gain."
)


@dataclass(frozen=True)
class Request:
    """A question as the program sees it."""

    goals: frozenset[str]
    most_risk: float
    most_penalty: float
    #: For each specialty that has demand.
    freedoms: Mapping[int, Freedom]


def sweep(
    network: Network, request: Request, as_plan: Callable[[Staffing], Plan], points: int, seed: int
) -> Iterator[Solved]:
    demand = fitting_demand(network, seed)
    curves = {i: Curve(network, i, demand[i], freedom) for i, freedom in request.freedoms.items()}
    notes = (_GAP_NOTE,) if all(curve.complete for curve in curves.values()) else (_GAP_NOTE, _UNPROVED_NOTE)
    most = request.most_penalty * (1 - MARGIN)

    def answer(program: Program, plans: list[Staffing], progress: float) -> Solved:
        gaps = [program.gap(network.score(plan, demand)) for plan in plans]
        return Solved([as_plan(plan) for plan in plans], gaps, progress, notes)

    def first(program: Program) -> Staffing:
        return program.cheapest() if "penalty" in request.goals else program.safest(most)

    for done, stride in enumerate(STRIDES):
        # An answer from the curves so far, so that there is always something to show and a moment to stop.
        program = Program(network, curves)
        yield answer(program, [first(program)], _PROGRESS_OF_CURVES * done / len(STRIDES))
        for curve in curves.values():
            curve.refine(stride)

    program = Program(network, curves)
    plans = [first(program)]
    if "penalty" in request.goals and request.most_risk < np.inf:
        plans = [_cheapest_within_risk(network, program, request.most_risk, most, seed)]
    least, most = network.penalties(plans[0])["penalty"], min(most, program.last_worthwhile())
    # The limits lie closer together where the frontier is steep.
    shares = np.linspace(0, 1, points if len(request.goals) > 1 and most > least else 1)[1:] ** 1.4
    yield answer(program, plans, _PROGRESS_OF_CURVES if len(shares) else 1)
    for done, share in enumerate(shares, start=1):
        plan = program.safest(least + (most - least) * share)
        last, new = (network.score(each, demand)["risk"] for each in (plans[-1], plan))
        if new < last * (1 - _TIE_BREAK):
            plans.append(plan)
        yield answer(program, plans, 1 - (1 - _PROGRESS_OF_CURVES) * (1 - done / len(shares)))


def fitting_demand(network: Network, seed: int) -> Array:
    """The demand that plans are fitted to. No replication shares its stream."""
    return network.draw_evenly(np.random.default_rng([seed, 1]))


def _cheapest_within_risk(
    network: Network, program: "Program", most_risk: float, most_penalty: float, seed: int
) -> Staffing:
    """Bisect on the penalty, judging risk on fresh demand, since a plan looks safer on its own."""

    def passes(plan: Staffing) -> bool:
        rng = np.random.default_rng([seed, 2])
        risks = np.array([network.score(plan, network.draw(rng))["risk"] for _ in range(_CHECKS)])
        return bool(sum(mean_and_margin(risks, confidence=0.99)) <= most_risk)

    cheapest, best = program.cheapest(), program.safest(most_penalty)
    if passes(cheapest):
        return cheapest
    low, high = (network.penalties(plan)["penalty"] for plan in (cheapest, best))
    for _ in range(_BISECTIONS if passes(best) else 0):
        middle = (low + high) / 2
        if passes(plan := program.safest(middle)):
            best, high = plan, middle
        else:
            low = middle
    return best


class Program:
    """Its variables are a weight on each solved point, then a yes or no for each clustering."""

    def __init__(self, network: Network, curves: Mapping[int, Curve]) -> None:
        self._network, self._curves = network, curves
        self._choices = [(i, clustering) for i, curve in curves.items() for clustering in curve.solved]
        self._owner, penalty, risk = np.transpose(
            [
                (number, point.penalty, network.weight[i] * point.risk)
                for number, (i, clustering) in enumerate(self._choices)
                for point in curves[i].solved[clustering]
            ]
        )
        count = len(self._choices)
        self._penalty, self._risk = np.pad(penalty, (0, count)), np.pad(risk, (0, count))
        self._whole = np.arange(len(self._risk)) >= len(risk)
        blends = np.hstack([self._owner == np.arange(count)[:, None], -np.eye(count)])
        one_each = np.array([[i == owner for owner, _ in self._choices] for i in curves], float)
        self._rules = [
            LinearConstraint(blends, 0, 0),
            LinearConstraint(np.pad(one_each, ((0, 0), (len(risk), 0))), 1, 1),
        ]
        self._floor = _joint_floor([(*curve.floor(), network.weight[i]) for i, curve in curves.items()])
        #: Risk removed by a point of penalty, at best, in the specialty where that is least.
        self._exchange = min(network.weight[i] / network.cost[i] for i in curves)

    def cheapest(self) -> Staffing:
        return self._plan(self._solve(self._penalty + _TIE_BREAK / self._exchange * self._risk))

    def safest(self, most_penalty: float) -> Staffing:
        """The least risk within the limit, or the cheapest plan if none is within it."""
        blend = self._solve(self._risk + _TIE_BREAK * self._exchange * self._penalty, most_penalty)
        return self.cheapest() if blend is None else self._plan(blend)

    def last_worthwhile(self) -> float:
        """The penalty past which risk falls too slowly to be worth showing."""
        blend = self._solve(self._risk + _LAST_RETURN * self._exchange * self._penalty)
        return float(self._penalty @ blend) * (1 + MARGIN)

    def gap(self, scores: Mapping[str, float]) -> float:
        """The largest share by which some plan might beat these scores on both risk and penalty."""
        if min(scores["risk"], scores["penalty"]) <= 0:
            return 0.0
        penalties, risks = self._floor
        return max(0.0, float(1 - np.maximum(penalties / scores["penalty"], risks / scores["risk"]).min()))

    def _solve(self, objective: Array, most_penalty: float = np.inf) -> Any:
        """The variables' values, or None if no plan is within the limit."""
        scale = abs(most_penalty) if 0 < abs(most_penalty) < np.inf else 1
        limit = LinearConstraint(self._penalty / scale, ub=most_penalty / scale)
        with _silenced():
            result = milp(
                objective * 1e4 / (objective.max() or 1),
                integrality=self._whole,
                bounds=Bounds(0, 1),
                constraints=[*self._rules, limit],
                options={"mip_rel_gap": 1e-5, "node_limit": 2_000},
            )
        return result.x

    def _plan(self, blend: Array) -> Staffing:
        shape = self._network.mean.shape
        plan = Staffing(np.tile(np.arange(shape[1]), (shape[0], 1)), np.zeros(shape))
        for number in np.flatnonzero(blend[self._whole] > 0.5):
            specialty, clustering = self._choices[number]
            points = np.flatnonzero(self._owner == number)
            penalty = np.average(self._penalty[points], weights=blend[points])
            plan.served_by[specialty] = clustering
            plan.hours[specialty] = self._curves[specialty].staff(np.array(clustering), penalty)
        return plan


def _joint_floor(floors: list[tuple[Array, Array, float]]) -> tuple[Array, Array]:
    """The floor of the specialties together: every sum of their pairs, less those that others undercut."""
    penalties, risks = np.zeros(1), np.zeros(1)
    for own_penalties, own_risks, weight in floors:
        steps = np.diff(own_risks, prepend=np.inf) < 0
        penalties = np.add.outer(penalties, own_penalties[steps]).ravel()
        risks = np.add.outer(risks, weight * own_risks[steps]).ravel()
        # Rounding penalties down to a fine scale keeps the list short, and the floor a floor.
        levels = (np.log1p(penalties) * 5000).astype(int)
        lowest = np.full(levels.max() + 1, np.inf)
        np.minimum.at(lowest, levels, risks)
        kept = np.flatnonzero(lowest < np.append(np.inf, np.minimum.accumulate(lowest)[:-1]))
        penalties, risks = np.expm1(kept / 5000), lowest[kept]
    return penalties, risks


@contextmanager
def _silenced() -> Iterator[None]:
    """HiGHS has a debugging line that ignores its own log settings, and would spoil JSON on stdout."""
    try:
        saved = os.dup(1)
    except OSError:  # There is no stdout.
        yield
        return
    try:
        with open(os.devnull, "wb") as nowhere:  # noqa: PTH123
            os.dup2(nowhere.fileno(), 1)
        yield
    finally:
        ctypes.CDLL("ucrtbase" if os.name == "nt" else None).fflush(None)
        os.dup2(saved, 1)
        os.close(saved)
