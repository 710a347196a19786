"""A Gaussian process that chooses where to simulate when runs are few. It only ever proposes.

This module says when it is used. The others are slow to import, so searches import them on demand.
"""

import numpy as np

from engine.evaluator import Evaluator

#: For each question, with noise and without: the budget up to which the surrogate does all of the search,
#: and that from which it does none. Between them it starts the search, and the usual method goes on.
_HAND_OVER = {
    "best": {True: (1_500, 3_000), False: (100, 600)},
    "trade_off": {True: (2_500, 5_000), False: (150, 1_000)},
}
#: A map is audited as a whole, so one method draws all of it.
_MOST_FOR_A_MAP = {True: 4_000, False: 600}
_LEAST_BUDGET = 30
_MOST_DECISIONS, _MOST_OPTIONS = 16, 60


def share_of_search(evaluator: Evaluator, question: str) -> float:
    """How much of the search the surrogate should do, from 0 to 1."""
    space, budget, noisy = evaluator.space, evaluator.budget, evaluator.problem.noisy
    # Where every plan can be tried often enough, a model has nothing to add.
    listable = space.size * (8 if noisy else 1) <= budget
    too_wide = space.dimension > _MOST_DECISIONS or space.extent[space.unordered].sum() > _MOST_OPTIONS
    if listable or too_wide or budget < _LEAST_BUDGET or space.size < 3:
        return 0.0
    if question == "good_enough":
        return float(budget <= _MOST_FOR_A_MAP[noisy])
    share = float(np.interp(budget, _HAND_OVER[question][noisy], (1, 0)))
    # A sliver is of no use to either side.
    return 1.0 if share > 0.85 else share * (share * budget >= 2 * _LEAST_BUDGET)
