"""A campaign's plan, its changes from today and its bottlenecks, in a manager's words."""

import math
from collections.abc import Mapping

import numpy as np

from engine.space import Plan
from engine.wording import counted
from models.campaign.costs import plates_within
from models.campaign.inputs import CampaignInputs
from models.campaign.outlook import Outlook
from models.campaign.plans import (
    LONGEST_CLINIC_DAY,
    LONGEST_LAB_DAY,
    WALK_IN,
    clinic_hours_of_work,
    station_minutes,
)
from models.campaign.questions import PROMISED_MINUTES, PROMISED_SHARE
from models.campaign.setup import FOLLOW_UP_DAYS

#: A campaign cut to this share of today's length may well lose people, and the model loses none.
_MUCH_SHORTER = 0.8
_UNBEARABLE_MINUTES = 120


def _team(nurses: int, on_duty: int) -> str:
    others = f" and {counted(on_duty - nurses, 'phlebotomist')}" if on_duty > nurses else ""
    return counted(nurses, "nurse") + others


def _full_team(plan: Plan) -> str:
    return _team(plan["nurses"], plan["on_duty"])


def _quiet_team(plan: Plan) -> str:
    if not plan["quiet_weeks"]:
        return ""
    team = _team(math.ceil(plan["quiet_staff"] * plan["nurses"] / plan["on_duty"]), plan["quiet_staff"])
    return f"{team} from week {plan['weeks'] - plan['quiet_weeks'] + 1}"


def _clinic_day(plan: Plan, unit: str) -> str:
    early, late = plan["early_week_hours"], plan["late_week_hours"]
    return f"{early} {unit}" + (f" ({late} on Thursday and Friday)" if late != early else "")


def describe(given: CampaignInputs, plan: Plan) -> str:
    """The whole plan."""
    clinic = [f"clinic {_clinic_day(plan, 'h')}", _full_team(plan)]
    if plan["weekend_hours"]:
        clinic.insert(1, f"{plan['weekend_hours']} h on {given.weekend_days}")
    if plan["quiet_weeks"]:
        clinic.append(f"then {_quiet_team(plan)}")
    parts = [f"{counted(plan['weeks'], 'week')}, {plan['pattern'].lower()}", ", ".join(clinic)]
    if given.runs_laboratory:
        saturday = f" ({plan['saturday_hours']} on Saturday)" if plan["saturday_hours"] else ""
        parts.append(f"lab {plan['lab_hours']} h{saturday}, {counted(plan['plates'], 'plate')} a day")
    return "; ".join(parts)


def changes(given: CampaignInputs, plan: Plan, today: Plan) -> list[str]:
    """Orders that turn today's plan into this one."""
    orders = []
    if plan["pattern"] != today["pattern"]:
        orders.append("let people walk in" if plan["pattern"] == WALK_IN else "see people by appointment")
    if plan["weeks"] != today["weeks"]:
        orders.append(f"run the campaign for {counted(plan['weeks'], 'week')}, not {today['weeks']}")
    if _full_team(plan) != _full_team(today):
        both_mixed = all(it["on_duty"] > it["nurses"] for it in (plan, today))
        before = (
            f"{today['nurses']} and {today['on_duty'] - today['nurses']}" if both_mixed else _full_team(today)
        )
        if all(it["on_duty"] == it["nurses"] for it in (plan, today)):
            before = str(today["nurses"])
        orders.append(f"staff the clinic with {_full_team(plan)}, not {before}")
    if _quiet_team(plan) != _quiet_team(today):
        orders.append(
            f"keep only {_quiet_team(plan)}" if plan["quiet_weeks"] else "keep the full team to the end"
        )
    orders += _opening_hours(plan, today)
    orders += _weekend("clinic", given.weekend_days, plan["weekend_hours"], today["weekend_hours"])
    if given.runs_laboratory:
        if plan["plates"] != today["plates"]:
            orders.append(f"run {counted(plan['plates'], 'plate')} a day, not {today['plates']:g}")
        if plan["lab_hours"] != today["lab_hours"]:
            orders.append(f"work the laboratory {plan['lab_hours']} hours a day, not {today['lab_hours']}")
        orders += _weekend("laboratory", "Saturday", plan["saturday_hours"], today["saturday_hours"])
    return orders


def _opening_hours(plan: Plan, today: Plan) -> list[str]:
    parts = {"early_week_hours": "from Monday to Wednesday", "late_week_hours": "on Thursday and Friday"}
    changed = [name for name in parts if plan[name] != today[name]]
    if len(changed) == 2:
        before = _clinic_day(today, "hours").removesuffix(" hours")
        return [f"open the clinic {_clinic_day(plan, 'hours a day')}, not {before}"]
    return [f"open the clinic {plan[name]} hours a day {parts[name]}, not {today[name]}" for name in changed]


def _weekend(place: str, days: str, hours: int, today: int) -> list[str]:
    if hours == today:
        return []
    return [
        f"open the {place} for {counted(hours, 'hour')} on {days}"
        if hours
        else f"close the {place} on {days}"
    ]


def remarks(outlook: Outlook, plan: Plan, today: Plan, means: Mapping[str, float]) -> list[str]:
    """What holds a plan back, and what its figures leave out."""
    given, remarks = outlook.given, []
    if means["unfinished"] > 0:
        remarks.append(
            f"Not finished by day {7 * plan['weeks'] + FOLLOW_UP_DAYS}: about "
            f"{counted(max(round(means['unfinished']), 1), 'TB result')} still not reported. They count "
            "as late, and the true wait and cost are higher than shown."
        )
    if means["staff_minutes"] > PROMISED_MINUTES:
        remarks.append(f"The clinic is a bottleneck: {_clinic_limit(outlook, plan)}")
    if means["on_time"] < PROMISED_SHARE and means["days_in_lab"] > means["days_to_result"] / 2:
        remarks.append(f"The laboratory is a bottleneck: {_laboratory_limit(outlook, plan)}")
    if given.runs_laboratory and plan["plates"] > (fit := int(plates_within(given, plan["lab_hours"]))):
        remarks.append(
            f"The plan makes time for {counted(plan['plates'], 'plate')} a day, and pays for it, but the "
            f"laboratory's {plan['lab_hours']} hours hold {fit}."
        )
    if given.runs_laboratory and not given.analysers and given.analyser_count > 1:
        remarks.append(f"This assumes {given.analyser_count} analysers. Give the number that you have.")
    if plan["weeks"] <= _MUCH_SHORTER * today["weeks"]:
        remarks.append(
            f"This assumes that everyone still comes, in {counted(plan['weeks'], 'week')} instead of "
            f"{today['weeks']}. If they would not, fix the campaign's length and run it again."
        )
    if count := outlook.last_count:
        remarks.append(
            f"These figures cover only what is left after {count.date.day} {count.date:%B %Y}: "
            f"{counted(count.arrived - count.processed, 'specimen')} waiting then, and about "
            f"{given.expected_specimens * outlook.share_to_come():,.0f} still to come."
        )
    return remarks


def objection(means: Mapping[str, float]) -> str:
    """The model's people wait for ever, but real ones would go home."""
    if (minutes := means["staff_minutes"]) > _UNBEARABLE_MINUTES:
        return f"the average visit to the clinic would take {minutes / 60:,.0f} hours"
    return ""


def _busiest_week(outlook: Outlook, plan: Plan) -> float:
    """Its share of all the people first expected."""
    shares = outlook.walk_ins(plan["weeks"], plan["weekend_hours"] > 0)
    peak = (
        shares.reshape(-1, 7).sum(axis=1).max()
        if plan["pattern"] == WALK_IN
        else 5 / np.count_nonzero(shares)
    )
    return float(min(peak, 1) * outlook.share_to_come())


def _clinic_limit(outlook: Outlook, plan: Plan) -> str:
    given = outlook.given
    unqueued = given.check_in_minutes + station_minutes(given)
    if unqueued > PROMISED_MINUTES:
        return f"a visit takes {unqueued:.0f} minutes even with no queue. Shorten the check-in or the draw."
    work = clinic_hours_of_work(given) * _busiest_week(outlook, plan)
    weekend = plan["weekend_hours"] * (1 if given.weekend_days == "Saturday" else 2)
    hours = plan["on_duty"] * (3 * plan["early_week_hours"] + 2 * plan["late_week_hours"] + weekend)
    at_full_stretch = plan["on_duty"] == given.stations and plan["early_week_hours"] >= LONGEST_CLINIC_DAY - 1
    mend = "Add stations, or see people by appointment." if at_full_stretch else "Add nurses or hours."
    return f"its busiest week brings {work:,.0f} hours of work for {hours:,} staff hours. {mend}"


def _laboratory_limit(outlook: Outlook, plan: Plan) -> str:
    given = outlook.given
    if not given.runs_laboratory:
        return f"it takes {counted(given.outside_days, 'day')}, and results are due in {given.target_days}."
    if given.incubation_hours + 48 >= 24 * given.target_days:
        return f"incubation and weekends alone take results past {counted(given.target_days, 'day')}."
    specimens = given.expected_specimens * _busiest_week(outlook, plan)
    weekday, saturday = (
        min(plan["plates"], plates_within(given, plan[it])) for it in ("lab_hours", "saturday_hours")
    )
    at_full_stretch = weekday >= 0.9 * plates_within(given, LONGEST_LAB_DAY)
    mend = "Add an analyser, or use an outside laboratory." if at_full_stretch else "Run more plates a day."
    tested = (5 * weekday + saturday) * given.plate_size
    return f"it can test {tested:,.0f} specimens a week, and the busiest week brings {specimens:,.0f}. {mend}"
