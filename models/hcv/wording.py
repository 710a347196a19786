"""A hepatitis C plan in a manager's words: tests and courses a year."""

from collections.abc import Mapping, Sequence
from itertools import groupby

from engine.space import Array
from models.hcv.cohort import History
from models.hcv.disease import PERIOD_QUARTERS, PERIODS, WAITING, Disease

NOTABLE_SHARE = 0.05


def _years(first: int, last: int) -> str:
    return f"years {2 * first + 1}–{2 * last + 2}"


PERIOD_NAMES = [_years(period, period) for period in range(PERIODS)]


def a_year(by_quarter: Array) -> Array:
    """The yearly average in each period."""
    return 4 * by_quarter.reshape(PERIODS, PERIOD_QUARTERS).mean(axis=1)


def about(people: float) -> str:
    """A number of people, whole and to two significant digits."""
    return f"{float(f'{people:.2g}'):,.0f}"


def money(amount: float, currency: str) -> str:
    """An amount, to three significant digits."""
    scale, word = next((it for it in ((1e9, " billion"), (1e6, " million")) if amount >= it[0]), (1, ""))
    return f"{currency}{float(f'{amount / scale:.3g}'):,g}{word}"


def _runs(shares: Sequence[float]) -> list[tuple[str, int, int]]:
    """Each stretch of periods with one share above 0: that share, its first period and its last."""
    runs = [(share, list(periods)) for share, periods in groupby(range(PERIODS), key=shares.__getitem__)]
    return [(f"{share:.3g}%", periods[0], periods[-1]) for share, periods in runs if share]


def screening_shares(shares: Sequence[float]) -> str:
    """The shares alone, short enough for a table."""
    parts = [f"{share} in {_years(first, last)}" for share, first, last in _runs(shares)]
    return f"screening gets {', '.join(parts)}" if parts else "no screening: treat known cases only"


def screening_order(shares: Sequence[float], history: History) -> str:
    """The tests a year that these shares buy."""
    tests, runs, parts = a_year(history.screened), _runs(shares), list[str]()
    if not runs:
        return "stop screening"
    for share, first, last in runs:
        count, when = about(tests[first : last + 1].mean()), _years(first, last)
        if parts:
            parts.append(f"{count} in {when} ({share})")
        else:
            parts.append(f"test {count} people a year in {when} (with up to {share} of the budget)")
    wait = f"treat only known cases in {_years(0, runs[0][1] - 1)}, then " if runs[0][1] else ""
    stop = ", then stop testing" if runs[-1][2] < PERIODS - 1 else ""
    return wait + ", ".join(parts) + stop


def treatment_orders(history: History, today: History) -> list[str]:
    """The courses a year, where they differ from today's."""
    courses, before = (a_year(it.courses).mean() for it in (history, today))
    # Rounding alone must not make an order of 174 against 176.
    if about(courses) == about(before) or abs(courses - before) <= NOTABLE_SHARE * before:
        return []
    return [f"treat {about(courses)} people a year on average, not {about(before)}"]


def against_today(means: Mapping[str, float], today: Mapping[str, float], currency: str) -> list[str]:
    """Where a gain in health comes from, and what it costs once the care avoided is counted."""
    more = {name: means[name] - today[name] for name in ("qalys_gained", "cured", "cost", "net_cost")}
    if more["qalys_gained"] <= 1e-6 * abs(today["qalys_gained"]):
        return []
    found = []
    if more["net_cost"] < more["cost"] and more["cost"] > 0:
        net = f"it saves {money(-more['net_cost'], currency)} against today"
        if more["net_cost"] > 0:
            each = float(f"{more['net_cost'] / more['qalys_gained']:.2g}")
            net = f"each QALY gained over today costs about {money(each, currency)}"
        found.append(f"Money spent leaves out the care avoided over seventy years. Counting that, {net}.")
    same_cures = more["cured"] < NOTABLE_SHARE * today["cured"]
    if more["cured"] < -1 or (
        same_cures and more["qalys_gained"] > 2 * NOTABLE_SHARE * today["qalys_gained"]
    ):
        how_many = "fewer people than" if more["cured"] < -1 else "about as many people as"
        found.append(f"It cures {how_many} today, but sicker ones, who gain more from a cure.")
    return found


def why_unspent(disease: Disease, history: History) -> str:
    """What holds spending back, with its mend."""
    full = history.courses >= disease.capacity * (1 - 1e-9)
    if disease.capacity and full.mean() > 0.5:
        return f"The clinics are the bottleneck: they can start {about(4 * disease.capacity)} courses a year."
    waiting = history.people[1 : len(full) + 1, WAITING].sum(axis=1)
    untreated = (waiting > history.courses) & ~full
    idle = history.screening_spend + history.treatment_spend < history.quarterly_budget * (1 - 1e-9)
    if disease.given.spare_screening == "Is returned" and (untreated & idle).any():
        return (
            "More is set aside for screening than there are people to test, while others wait for a course."
        )
    return "Too few people are found, and come for treatment, to use it."
