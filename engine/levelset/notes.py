"""What a result tells its reader."""

import math

from engine.estimates.confidence import Basis, caveat, overlooked
from engine.evaluator import Evaluator
from engine.levelset.goal import Goal, ranked
from engine.levelset.partition import MAINTAINED, UNDECIDED, Partition
from engine.results import Guarantee, Samples

UNAUDITED = "This map has not been checked on fresh plans yet, so it carries no guarantee."
NOT_ALL_TRIED = "Not every plan has been tried yet, so this map carries no guarantee."
JUST_STARTED = "The search has only just started, so there is no guarantee yet."
TOO_SMALL = "The budget was too small to check this map on fresh plans, so it carries no guarantee."
NONE_FEASIBLE = "No plan that was tried met all the limits."
FEW_FEASIBLE = (
    "Fewer plans meet the limits than the share asked for, so every plan that meets them counts as good."
)
NONE_ON_TARGET = "No plan that was tried met the target."
WITHDRAWN = "The final check could not confirm some areas, so they are shown as not yet sure."
UNCONFIRMED = "The plans shown as good enough are the likeliest, but the check could not confirm them."
MUCH_UNDECIDED = (
    "Many plans are too close to tell apart with this much simulation. "
    "More effort, fewer free decisions or a different target may settle them."
)
TYPICAL_RUNS = "The guarantee assumes that there are no large events too rare to have shown."
CUT_SHORT = "The published method needed more simulation than this run allowed, so it stopped early."
DENSITY_CAPPED = (
    "Small areas were checked on fewer plans than the published guarantee needs, so it does not apply."
)
REPLICATIONS_CAPPED = (
    "Plans were simulated fewer times than the published guarantee needs, so it does not apply."
)


def on_scarcity(samples: Samples, goal: Goal, interval: tuple[float, float]) -> tuple[str, ...]:
    """Why a level set is empty or smaller than was asked for, if it is."""
    best = ranked(samples.values).min(initial=math.inf)
    if best == math.inf:
        return (NONE_FEASIBLE,)
    if goal.threshold is not None and best > goal.threshold:
        return (NONE_ON_TARGET,)
    return (FEW_FEASIBLE,) if interval[0] == math.inf else ()


def on_assumptions(evaluator: Evaluator) -> tuple[str, ...]:
    """What the guarantee takes on trust for want of declared ranges, or why there is none."""
    problem, ranges, runs = evaluator.problem, evaluator.ranges, evaluator.evaluations
    if ranges.unseen.any():
        name = [*problem.objectives, *problem.constraints][ranges.unseen.argmax()]
        return (f"{caveat(name, Basis.UNSEEN, runs)} So this map carries no guarantee.",)
    if ranges.assumed.any():
        return (f"{TYPICAL_RUNS} The {runs:,} runs could miss {overlooked(runs)}.",)
    return ()


def on_doubt(partition: Partition, goal: Goal, guarantee: Guarantee) -> tuple[str, ...]:
    """What a true guarantee could still leave a reader too sure of."""
    maintained = partition.share(MAINTAINED)
    vacuous = 0 < maintained <= guarantee.wrongly_maintained * (1 + 1e-9)
    unsettled = partition.share(UNDECIDED) > max(2 * goal.delta, 0.2)
    return (UNCONFIRMED,) * vacuous + (MUCH_UNDECIDED,) * unsettled
