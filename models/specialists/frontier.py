"""The integer program over all specialties, swept along the limit on the penalty.

Specialties share nothing but that limit. So each one's curve is found alone, and the program chooses one
clustering for each specialty and a blend of that clustering's solved points.
"""

import ctypes
import os
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp

from engine.estimates import mean_and_margin
from engine.space import Array, Plan
from models.scenario import Solved
from models.specialists.curve import STRIDES, Curve
from models.specialists.network import Network, Staffing
from models.specialists.steps import Freedom, on_steps

#: The weight of the other goal, which only breaks ties.
_TIE_BREAK = 1e-4
#: The sweep ends where one more staffed hour would remove less than this many hours of risk.
_LAST_RETURN = 0.03
#: Besides its even points, a frontier has the best plans at these multiples of today's spend.
_MARKS = (1, 1.05, 1.1)
#: Keeps a plan inside a limit despite the solver's tolerances.
MARGIN = 1e-6
_PROGRESS_OF_CURVES = 0.7
_CHECKS, _BISECTIONS = 100, 10

_GAP_NOTE = (
    "An optimality gap of 1% means that, on the demand used for solving, no plan is more than 1% better "
    "on both cost and hours short. The figures shown come from fresh demand."
)
_APART_NOTE = (
    "Plans were solved, and their gaps measured, for each specialty's own bad periods. The hours short shown "
    "are those of the whole network's bad periods, on which another plan may do a little better."
)
_UNPROVED_NOTE = (
    "There are too many ways to group these clinics to rule them all out, so the groups were improved one "
    "move at a time. The gaps compare with an ideal of free travel, and overstate what is left to gain."
)


@dataclass(frozen=True)
class Request:
    """A question as the program sees it."""

    goals: frozenset[str]
    #: The output that stands for risk: "risk", "hours_short" or "shortfall".
    measure: str
    most_risk: float
    most_penalty: float
    todays_penalty: float
    #: For each specialty that has demand.
    freedoms: Mapping[int, Freedom]


def sweep(
    network: Network, request: Request, as_plan: Callable[[Staffing], Plan], points: int, seed: int
) -> Iterator[Solved]:
    """The answer so far, until it is whole. Every plan's hours are on their steps."""
    if request.measure != "risk":
        share = 1 if request.measure == "shortfall" else network.worst_share
        network = replace(network, weight=np.ones_like(network.weight), worst_share=share)
    demand = fitting_demand(network, seed)
    curves = {i: Curve(network, i, demand[i], freedom) for i, freedom in request.freedoms.items()}
    notes = [_GAP_NOTE]
    if request.measure == "hours_short" and len(curves) > 1:
        notes.append(_APART_NOTE)
    if not all(curve.complete for curve in curves.values()):
        notes.append(_UNPROVED_NOTE)

    def answer(plans: list[Staffing], progress: float) -> Solved:
        gaps = [program.gap(network.score(plan, demand)) for plan in plans]
        return Solved([as_plan(plan) for plan in plans], gaps, progress, tuple(notes))

    def first() -> Staffing:
        return program.cheapest() if "penalty" in request.goals else program.safest(request.most_penalty)

    for done, stride in enumerate(STRIDES):
        # An answer from the curves so far, so that there is always something to show and a moment to stop.
        program = Program(network, curves, request.freedoms, demand)
        yield answer([first()], _PROGRESS_OF_CURVES * done / len(STRIDES))
        for curve in curves.values():
            curve.refine(stride)

    program = Program(network, curves, request.freedoms, demand)
    plans = [first()]
    if "penalty" in request.goals and request.most_risk < np.inf:
        plans = [_cheapest_within_risk(network, program, request, seed)]
    least = network.penalties(plans[0])["penalty"]
    limits = _limits(request, least, program.last_worthwhile(), points) if len(request.goals) > 1 else []
    yield answer(plans, _PROGRESS_OF_CURVES if limits else 1)
    for done, limit in enumerate(limits, start=1):
        plan = program.safest(limit)
        last, new = (network.score(each, demand)["risk"] for each in (plans[-1], plan))
        if new < last * (1 - _TIE_BREAK):
            plans.append(plan)
        yield answer(plans, 1 - (1 - _PROGRESS_OF_CURVES) * (1 - done / len(limits)))


def _limits(request: Request, least: float, last_worthwhile: float, points: int) -> list[float]:
    """Rising limits on the penalty. They lie closer together where the frontier is steep."""
    most = min(request.most_penalty, last_worthwhile)
    spread = least + (most - least) * np.linspace(0, 1, points)[1:] ** 1.4
    marks = [request.todays_penalty * multiple for multiple in _MARKS]
    # A point just under a mark could take its place, and one just over it would say nothing new.
    apart = [float(limit) for limit in spread if all(abs(limit - mark) > 0.01 * mark for mark in marks)]
    return sorted(limit for limit in {*apart, *marks} if least < limit <= request.most_penalty)


def fitting_demand(network: Network, seed: int) -> Array:
    """The demand that plans are fitted to. No replication shares its stream."""
    return network.draw_evenly(np.random.default_rng([seed, 1]))


def _cheapest_within_risk(network: Network, program: "Program", request: Request, seed: int) -> Staffing:
    """Bisect on the penalty, judging risk on fresh demand, since a plan looks safer on its own."""

    def passes(plan: Staffing) -> bool:
        rng = np.random.default_rng([seed, 2])
        risks = np.array([network.score(plan, network.draw(rng))[request.measure] for _ in range(_CHECKS)])
        return bool(sum(mean_and_margin(risks, confidence=0.99)) <= request.most_risk)

    cheapest, best = program.cheapest(), program.safest(request.most_penalty)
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

    def __init__(
        self, network: Network, curves: Mapping[int, Curve], freedoms: Mapping[int, Freedom], demand: Array
    ) -> None:
        self._network, self._curves, self._freedoms, self._demand = network, curves, freedoms, demand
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
        """The least penalty that keeps the floors on cover."""
        return self._plan(self._solve(self._penalty + _TIE_BREAK / self._exchange * self._risk), 0)

    def safest(self, most_penalty: float) -> Staffing:
        """The least risk within the limit, or the cheapest plan if none is within it."""
        objective = self._risk + _TIE_BREAK * self._exchange * self._penalty
        blend = self._solve(objective, most_penalty * (1 - MARGIN))
        return self.cheapest() if blend is None else self._plan(blend, most_penalty)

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

    def _plan(self, blend: Array, most_penalty: float) -> Staffing:
        shape = self._network.mean.shape
        plan = Staffing(np.tile(np.arange(shape[1]), (shape[0], 1)), np.zeros(shape))
        for number in np.flatnonzero(blend[self._whole] > 0.5):
            specialty, clustering = self._choices[number]
            points = np.flatnonzero(self._owner == number)
            penalty = np.average(self._penalty[points], weights=blend[points])
            plan.served_by[specialty] = clustering
            plan.hours[specialty] = self._curves[specialty].staff(np.array(clustering), penalty)
        return on_steps(self._network, plan, self._freedoms, self._demand, most_penalty)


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
