"""What a result tells its reader."""

import math

from engine.levelset.goal import Goal, ranked
from engine.results import Samples

UNAUDITED = "This map has not been checked on fresh plans yet, so it carries no guarantee."
TOO_SMALL = "The budget was too small to check this map on fresh plans, so it carries no guarantee."
NONE_FEASIBLE = "No plan that was tried met all the limits."
FEW_FEASIBLE = (
    "Fewer plans meet the limits than the share asked for, so every plan that meets them counts as good."
)
NONE_ON_TARGET = "No plan that was tried met the target."
WITHDRAWN = "The final check could not confirm some areas, so they are shown as not yet sure."
TOO_CLOSE = (
    "Many plans are too close to tell apart with this much simulation. "
    "More effort, fewer free decisions or a fixed target may settle them."
)
BUDGET_ENDED = "The budget ran out before the published method had finished."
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
