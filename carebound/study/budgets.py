"""How a study's simulation runs are shared among its stages."""

from dataclasses import dataclass

from carebound.study.definition import Effort
from models.question import Kind

#: A study's budget, as a multiple of what its scenario gives for a search.
EFFORT: dict[Effort, float] = {"quick": 0.3, "standard": 1.2, "thorough": 6}
LEAST_BUDGET = 50
_CHECK_SHARE = 0.2
#: A small study keeps a larger share for its check, up to this many runs.
_SMALL_SHARE, _SMALL_CHECK = 0.3, 100
_MOST_EXACT_CHECK = 1_500
#: Past the first so many runs, a surrogate's search gains less from one than the test of its plan does.
_TEST_FROM, _TESTING_CHECK = 300, 1_000
REFITS_SHARE, _MOST_REFITS = 0.25, 1_200
_MAP_SHARE, _LEAST_MAP = 0.125, 40


@dataclass(frozen=True)
class Shares:
    search: int
    #: For choosing among the plans found, reporting on them, and testing the suggestion.
    check: int
    #: For the map around a best plan.
    map: int
    #: For trying the suggestion on refits to resampled records.
    refits: int = 0


def shares_of(budget: int, kind: Kind, noisy: bool, refitted: bool = False, tested: bool = False) -> Shares:
    """`tested` says that the suggestion must be shown to meet limits that are left to chance."""
    refits = min(int(REFITS_SHARE * budget), _MOST_REFITS) * refitted
    budget -= refits
    check = round(max(_CHECK_SHARE * budget, min(_SMALL_SHARE * budget, _SMALL_CHECK)))
    if tested and kind in ("best", "trade_off"):
        check = max(check, min((budget - _TEST_FROM) // 2, _TESTING_CHECK))
    if kind == "what_if":
        check = budget - 1
    elif not noisy:
        check = min(check, _MOST_EXACT_CHECK)
    mapping = int(_MAP_SHARE * budget) if kind == "best" and _MAP_SHARE * budget >= _LEAST_MAP else 0
    return Shares(budget - check - mapping, check, mapping, refits)


def budget_leaving(runs: int, kind: Kind, noisy: bool, refitted: bool = False, tested: bool = False) -> int:
    """A budget, as small as may be, that leaves its search so many runs."""
    budget = max(runs, LEAST_BUDGET)
    while (short := runs - shares_of(budget, kind, noisy, refitted, tested).search) > 0:
        budget += short
    return budget
