"""Today's plan, the standard lists of plans, and the rules that make a plan valid."""

import itertools
import math

import numpy as np

from engine.errors import InputError
from engine.space import Array, Plan
from models.campaign.costs import plates_within
from models.campaign.inputs import CampaignInputs
from models.campaign.outlook import Outlook
from models.campaign.setup import LAB_HOURS, NURSES, ON_DUTY, PLATES, QUIET_STAFF, QUIET_WEEKS, WEEKS

WALK_IN, BY_APPOINTMENT = "Walk in", "By appointment"
#: The weekday and Saturday hours of the five laboratory plans in Table 3.2.
LAB_PLANS = [(8, 0), (12, 0), (13, 0), (14, 0), (12, 8)]
SHORTEST_DAY, LONGEST_CLINIC_DAY, LONGEST_LAB_DAY = 4, 14, 16
_LAB_DAYS = np.arange(SHORTEST_DAY, LONGEST_LAB_DAY + 1)
#: In 2011 the laboratory ran 3.26 plates of a planned 5, and the clinic's stations were busy 26% of the time.
_PLATES_RUN, _PLATES_PLANNED, _BUSY = 3.26, 5, 0.26
#: The places on plates that it ran in 13 weeks, for each specimen.
_PLACES_A_SPECIMEN = _PLATES_RUN * 29 * 65 / 4_020


def station_minutes(given: CampaignInputs) -> float:
    """The average time for which a member of staff takes up a station."""
    return given.draw_minutes * (1 - given.decline_test / 100) + given.shot_minutes * (
        1 - given.decline_shot / 100
    )


def clinic_hours_of_work(given: CampaignInputs) -> float:
    """The time that all draws and shots take up at stations."""
    on_site = given.staff * (1 - given.off_site / 100)
    return (on_site * station_minutes(given) + given.patients * given.shot_minutes) / 60


def usual_plan(outlook: Outlook) -> Plan:
    """The plan of 2011, or one that gives this hospital as much time for its work."""
    given = outlook.given
    plan = {
        "weeks": max(outlook.planned_weeks, outlook.fewest_weeks),
        "pattern": WALK_IN,
        "nurses": max(round(0.8 * given.stations), 1),
        "early_week_hours": 12,
        "late_week_hours": 12,
        "lab_hours": 8,
        "saturday_hours": 0,
        "plates": _PLATES_RUN if given.usual_plan == "As run in 2011" else float(_PLATES_PLANNED),
        "on_duty": given.stations,
        "quiet_weeks": 0,
        "quiet_staff": 1,
        "weekend_hours": 0,
    }
    return plan | _scaled(outlook, plan) if given.usual_plan == "Scaled to this hospital" else plan


def _scaled(outlook: Outlook, plan: Plan) -> Plan:
    given, weeks = outlook.given, plan["weeks"]
    open_hours = clinic_hours_of_work(given) / given.stations / _BUSY
    if not given.counts:
        weeks = min(max(round(open_hours / 5 / SHORTEST_DAY), outlook.fewest_weeks), weeks)
    hours = min(max(round(open_hours / 5 / weeks), SHORTEST_DAY), LONGEST_CLINIC_DAY)
    plates = given.expected_specimens * _PLACES_A_SPECIMEN / given.plate_size / 5 / weeks
    lab_hours = int(_hours_for(given, max(round(plates * _PLATES_PLANNED / _PLATES_RUN), 1)))
    return {
        "weeks": weeks,
        "nurses": plan["nurses"] if given.tests_for_tb else given.stations,
        "early_week_hours": hours,
        "late_week_hours": hours,
        "lab_hours": lab_hours,
        "plates": float(max(min(math.ceil(plates), plates_within(given, lab_hours)), 1)),
    }


def _hours_for(given: CampaignInputs, plates: Array | float) -> Array:
    """The shortest laboratory day that holds this many plates, or else the longest."""
    return _LAB_DAYS[np.searchsorted(plates_within(given, _LAB_DAYS), plates).clip(max=len(_LAB_DAYS) - 1)]


def full_laboratory(given: CampaignInputs, hours: int, saturday_hours: int) -> Plan:
    """These hours, with as many plates as they hold."""
    plates = max(float(plates_within(given, hours)), 1.0)
    return {"lab_hours": hours, "saturday_hours": saturday_hours, "plates": plates}


def published_plans(outlook: Outlook, today: Plan) -> list[Plan]:
    """The 240 published configurations, less any that these inputs rule out."""
    lengths = sorted({max(weeks, outlook.fewest_weeks) for weeks in (4, 8, 13)})
    nurse_counts = range(1, min(4, today["on_duty"]) + 1)
    labs = [full_laboratory(outlook.given, *hours) for hours in LAB_PLANS]
    return [
        today
        | {"weeks": weeks, "pattern": pattern, "nurses": nurses, "late_week_hours": late, "quiet_weeks": 0}
        | lab
        for weeks, pattern, nurses, late, lab in itertools.product(
            lengths, (WALK_IN, BY_APPOINTMENT), nurse_counts, (8, 12), labs
        )
    ]


def nearby_plans(given: CampaignInputs, today: Plan) -> list[Plan]:
    """Today's timetable, with other teams, lighter last weeks and fuller laboratory days."""

    def shares_of(count: int, *shares: float) -> list[int]:
        return sorted({math.ceil(round(share * count, 6)) for share in shares})

    teams = [
        {"on_duty": on_duty, "nurses": nurses, "quiet_weeks": weeks, "quiet_staff": quiet}
        for on_duty in shares_of(today["on_duty"], 0.4, 0.6, 0.8, 1)
        for nurses in shares_of(on_duty, 0.4, 0.6, 0.8, 1)
        for weeks, quiet in [(0, 1), (today["weeks"] // 2, math.ceil(on_duty / 3))]
        if quiet < on_duty or not weeks
    ]  # fmt: skip
    days = [hours for hours in _LAB_DAYS.tolist() if hours - today["lab_hours"] in (-1, 0, 2, 4)]
    labs = [full_laboratory(given, hours, today["saturday_hours"]) for hours in days]
    return [today | team | lab for team in teams for lab in (labs if given.runs_laboratory else [{}])]


def settled(given: CampaignInputs, plans: Array, free: Array) -> Array:
    """Plans whose teams add up, and whose plates fit in the laboratory's day."""
    plans = np.array(plans, dtype=float)

    def within(part: int, whole: int, gap: int = 0) -> None:
        """Cut the part to fit, or if that is fixed, raise the whole."""
        if free[part]:
            plans[:, part] = np.minimum(plans[:, part], plans[:, whole] - gap)
        elif free[whole]:
            plans[:, whole] = np.maximum(plans[:, whole], plans[:, part] + gap)

    within(QUIET_WEEKS, WEEKS, gap=1)
    for part in sorted((NURSES, QUIET_STAFF), key=lambda part: free[part]):
        within(part, ON_DUTY)
    if free[QUIET_WEEKS]:
        plans[plans[:, QUIET_STAFF] == plans[:, ON_DUTY], QUIET_WEEKS] = 0
    if free[QUIET_STAFF]:
        plans[plans[:, QUIET_WEEKS] == 0, QUIET_STAFF] = 1
    if free[PLATES]:
        plans[:, PLATES] = np.minimum(plans[:, PLATES], plates_within(given, plans[:, LAB_HOURS]).clip(1))
    elif free[LAB_HOURS]:
        plans[:, LAB_HOURS] = np.maximum(plans[:, LAB_HOURS], _hours_for(given, plans[:, PLATES]))
    return plans


def check(plan: Plan) -> None:
    """Refuse a plan whose parts exceed their whole."""
    for name, label in (("nurses", "Nurses"), ("quiet_staff", "Staff in the quiet weeks")):
        if plan[name] > plan["on_duty"]:
            raise InputError(
                f"{label}: {plan[name]} is more than the {plan['on_duty']} on duty. Put more staff on duty."
            )
    if plan["quiet_weeks"] >= plan["weeks"]:
        raise InputError(f"Quiet weeks at the end: give fewer than the campaign's {plan['weeks']} weeks.")
