"""For a slow model, effort is chosen as time. A study records the runs that fit, so that it repeats."""

import math

from carebound.study.budgets import LEAST_BUDGET
from carebound.study.framing import Framing
from carebound.study.trial import seconds_per_run

#: A model is slow if one run takes this long.
_SLOW_SECONDS = 0.03
_WAITS = (30, 120, 600, 1_800, 3_600, 4 * 3_600, 12 * 3_600)
_OFFERED = 4


def runs_within(framing: Framing, seconds: float, workers: int) -> int:
    """The runs that fit in this time, rounded down to two figures. It may be too few for a study."""
    start = framing.seconds(0, workers)
    runs = max(int((seconds - start) / (framing.seconds(1, workers) - start)), 1)
    return runs - runs % 10 ** max(int(math.log10(runs)) - 1, 0)


def waits_offered(framing: Framing, workers: int) -> dict[int, int]:
    """The shortest few waits, in seconds, that allow a study, with their runs. Empty for a quick model."""
    if seconds_per_run(framing.setting) < _SLOW_SECONDS:
        return {}
    runs = {wait: runs_within(framing, wait, workers) for wait in _WAITS}
    enough = [(wait, count) for wait, count in runs.items() if count >= LEAST_BUDGET]
    return dict(enough[:_OFFERED]) or {round(framing.seconds(LEAST_BUDGET, workers)): LEAST_BUDGET}
