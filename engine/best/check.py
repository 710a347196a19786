"""The last step under noise: certify the winner, or a safer plan near it, on fresh replications."""

import numpy as np

from engine.best.contest import distinct
from engine.best.edge import at_the_edge, can_slide, way_to_safety
from engine.best.trials import Trials
from engine.estimates import Basis, Verdict, certify, intervals, judge, violation
from engine.results import Best
from engine.space import Array, Space

#: Shares of the way from the winner to the plan with most room within the constraints, safest first.
_RUNGS = (0.2, 0.08, 0.03, 0.01)
#: With fewer runs than the first the winner is tested alone, and with fewer than the second it is not moved.
_LEAST_FOR_A_LADDER, LEAST_TO_SLIDE = 200, 600
#: The winner slides to this many standard errors inside its limits.
_SAFETY = 2.2
#: These shares of the runs slide the winner to its limits, pick the rungs, and value the plan that is chosen.
_SLIDING, _PICKING, _VALUING = 0.35, 0.04, 0.05
_LEAST_VALUING = 30

MOVED = "A slightly better plan could not be shown to meet the limits, so this is a safer one near it."
TOO_CLOSE = "The runs cannot tell for sure whether this plan meets its limits."


def checked(trials: Trials, name: str, count: int) -> Best:
    """The answer, from `count` replications that played no part in the search."""
    evaluator, plan = trials.evaluator, trials.leaders()[0].plan
    problem, end = evaluator.problem, evaluator.evaluations + count
    verdict, notes = None, []
    if problem.constraints and count >= _LEAST_FOR_A_LADDER:
        reach = 1.0
        if count >= LEAST_TO_SLIDE and limits_vary(trials) and can_slide(trials, plan):
            plan, _, reach = at_the_edge(trials, plan, int(_SLIDING * count), _SAFETY)
        ladder = _ladder(trials, plan, int(_PICKING * count), reach)
        place, verdict = _climb(trials, ladder, end - max(_LEAST_VALUING, int(_VALUING * count)))
        plan, notes = ladder[place], [MOVED] * (place < len(ladder) - 1)
    foreseen = evaluator.ranges.surprise[1:]
    runs = evaluator.replicate(plan[None], end - evaluator.evaluations)
    found = intervals(runs, evaluator.ranges)[0]
    # A pass does not outlive a rare event that it knew nothing of.
    surprised = ((evaluator.ranges.surprise[1:] > 2 * foreseen) & ~evaluator.ranges.bounded[1:]).any()
    if problem.constraints and (verdict is None or surprised):
        verdict = judge(runs[0], _limits(trials), evaluator.ranges)
    status = "met" if verdict is None else verdict.status
    tested = found if verdict is None or verdict.intervals is None else verdict.intervals
    if verdict is not None and status == "unsure":
        notes.append(TOO_CLOSE + f" About {verdict.needed or 0:,} runs of it would." * bool(verdict.needed))
    for output, label in enumerate([*problem.objectives, *problem.constraints]):
        worth_saying = Basis.SPREAD if output and status == "met" else Basis.FEW_EVENTS
        if (interval := (tested if output else found)[output]).basis >= worth_saying:
            notes.append(interval.caveat(label))
    return Best(
        plan=trials.space.decode(plan),
        value=float(found.means[0]),
        margin=float(found.margins[0]),
        evaluations=evaluator.evaluations,
        method=name,
        feasible=status == "met" or bool(violation(tested.means, 1) == 0),
        notes=tuple(notes),
        verdict=status,
    )


def towards(space: Space, plan: Array, safest: Array | None, shares: tuple[float, ...]) -> Array:
    """A search under noise ends on either side of a constraint, so these step back inside it."""
    if safest is None:
        return np.empty((0, space.dimension))
    column = np.array(shares)[:, None]
    between = space.from_unit((1 - column) * space.to_unit(plan) + column * space.to_unit(safest))
    return np.where(space.unordered, np.where(column < 1, plan, safest), between)


def limits_vary(trials: Trials) -> bool:
    """Whether there is chance in any limit."""
    ranges = trials.evaluator.ranges
    return not (ranges.exact | ranges.steady)[1:].all()


def _limits(trials: Trials) -> Array:
    return np.append(np.inf, np.zeros(trials.evaluator.width - 1))


def _ladder(trials: Trials, plan: Array, runs: int, reach: float) -> Array:
    """Nearby plans that are no less safe, safest first, and then the plan itself."""
    evaluator, space = trials.evaluator, trials.space
    if trials.safest is None or not limits_vary(trials):
        return plan[None]
    rungs = towards(space, plan, trials.safest, tuple(reach * rung for rung in _RUNGS))
    if (rungs == plan).all():
        # Whole numbers may all round back, so one step is taken where the safest plan differs most.
        way = way_to_safety(trials, plan)
        axis = abs(way / space.extent).argmax()
        rungs[0, axis] += np.sign(way[axis])
    # One more of a whole number is a large step, so each rung is also tried with its real axes alone moved.
    lesser = np.where(space.discrete, plan, rungs)
    rungs = np.vstack([rungs[(rungs != lesser).any(axis=1)], lesser])
    ladder = distinct(np.vstack([plan, rungs[::-1]]))[::-1]
    if len(ladder) == 1:
        return ladder
    excess = evaluator.replicate(ladder, evaluator.fresh(runs // len(ladder))).mean(axis=1)[:, 1:]
    # A limit that has room to spare may tighten, but by no more than half that room.
    safer = (excess <= np.maximum(excess[-1], excess[-1] / 2)).all(axis=1)
    return ladder[safer]


def _climb(trials: Trials, ladder: Array, until: int) -> tuple[int, Verdict]:
    """The cheapest rung that is shown to meet the limits; else the last whose means are within them."""
    evaluator = trials.evaluator

    def simulate(place: int, numbers: Array) -> Array:
        return evaluator.replicate(ladder[[place]], len(numbers))[0]

    found = certify(simulate, len(ladder), _limits(trials), evaluator.ranges, until - evaluator.evaluations)
    within = [it.intervals is not None and violation(it.intervals.means, 1) == 0 for it in found.verdicts]
    likely = max(int(np.logical_and.accumulate(within).sum()) - 1, 0)
    place = likely if found.met is None else found.met
    return place, found.verdicts[place]
