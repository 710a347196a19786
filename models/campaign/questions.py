"""The campaign's ready-made questions, and what a planner's own may leave out."""

from engine.space import Plan
from models.campaign.inputs import CampaignInputs
from models.campaign.outlook import Outlook
from models.campaign.plans import BY_APPOINTMENT, LONGEST_LAB_DAY, full_laboratory
from models.question import Case, Limit, Question

#: The two promises: this share of TB results on time, and an average visit no longer than this.
PROMISED_SHARE, PROMISED_MINUTES = 95, 30
#: An average can hide a few dreadful days, so this share of visits at most may take over an hour.
_MOST_LONG_VISITS = 10
_CLINIC = [
    "weeks", "on_duty", "nurses", "early_week_hours", "late_week_hours", "weekend_hours",
    "quiet_weeks", "quiet_staff",
]  # fmt: skip
_LABORATORY = ["lab_hours", "plates", "saturday_hours"]


def ready_made(outlook: Outlook, today: Plan) -> list[Question]:
    """First, the cheapest campaign that keeps both promises and ends no later than planned."""
    given = outlook.given
    visit = Limit(output="staff_minutes", at_most=PROMISED_MINUTES)
    no_long_queues = Limit(output="long_visits", at_most=_MOST_LONG_VISITS)
    results = [Limit(output="on_time", at_least=PROMISED_SHARE)] if given.tests_for_tb else []
    limits = [*results, visit, no_long_queues]
    free = _CLINIC + _LABORATORY if given.runs_laboratory else _CLINIC
    longest = max(today["weeks"], outlook.planned_weeks)
    ranges: dict[str, tuple[float, float]] = {
        "weeks": (outlook.fewest_weeks, longest),
        "quiet_weeks": (0, longest - 1),
    }
    cheapest = Question(kind="best", goals=["cost"], limits=limits, free=free, ranges=ranges)
    if given.runs_laboratory:
        trade_off = {"goals": ["cost", "days_to_result"], "limits": [visit, no_long_queues], "aims": results}
        room = Question(kind="good_enough", goals=["on_time"], target=PROMISED_SHARE, free=_LABORATORY[:2])
    else:
        trade_off = {
            "goals": ["cost", "staff_minutes"],
            "limits": [*results, no_long_queues],
            "aims": [visit],
        }
        room = Question(
            kind="good_enough", goals=["staff_minutes"], target=PROMISED_MINUTES,
            free=["nurses", "early_week_hours"]
        )  # fmt: skip
    return [
        cheapest,
        cheapest.model_copy(update={"kind": "trade_off", **trade_off}),
        room,
        Question(kind="shortlist", goals=["cost"], limits=limits),
        Question(kind="what_if", cases=_cases(given, today)),
    ]


def _cases(given: CampaignInputs, today: Plan) -> list[Case]:
    fewer = max(today["on_duty"] - 1, 1)
    short = {name: min(today[name], fewer) for name in ("on_duty", "nurses", "quiet_staff")}
    cases = [
        Case(name="15% more staff to be seen", inputs={"staff": min(round(1.15 * given.staff), 50_000)}),
        Case(name="One fewer on duty", plan=short),
        Case(name="By appointment", plan={"pattern": BY_APPOINTMENT}),
    ]
    if given.runs_laboratory:
        longer = full_laboratory(given, min(today["lab_hours"] + 2, LONGEST_LAB_DAY), today["saturday_hours"])
        cases.append(Case(name="A longer, full laboratory day", plan=longer))
        cases.append(Case(name="An outside laboratory", inputs={"laboratory": "An outside laboratory"}))
    return cases


def cautions(given: CampaignInputs, question: Question) -> list[str]:
    """What the question lets a search give away for nothing."""
    if question.kind == "what_if":
        return []
    asked = {*question.goals, *(limit.output for limit in [*question.limits, *question.aims])}
    free = set(_CLINIC + _LABORATORY if question.free is None else question.free)
    about_tb = asked & {"on_time", "days_to_result", "days_in_lab", "peak_backlog"}
    cautions = []
    if free & set(_CLINIC) and not asked & {"staff_minutes", "long_visits"}:
        cautions.append(
            "This question does not limit the time in clinic, so a plan can save money with long queues. "
            f"Add a limit of {PROMISED_MINUTES} minutes on the time in clinic for staff."
        )
    if given.runs_laboratory and free & set(_LABORATORY) and not about_tb:
        cautions.append(
            "This question does not limit the wait for TB results, so a plan can save by delaying them. "
            f"Ask for at least {PROMISED_SHARE}% on time."
        )
    if about_tb and not given.tests_for_tb:
        cautions.append(
            "Nobody takes the TB test, so every plan is on time. Ask about the time in clinic instead."
        )
    return cautions
