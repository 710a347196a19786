"""A plan in a manager's words: posts by named site."""

import itertools

import numpy as np

from engine.space import Array
from engine.wording import counted
from models.specialists.network import Network, Staffing, unstaffed

_NAMED_AT_MOST = 3
_ORDERS_AT_MOST = 2


def amount(network: Network, hours: float, unit: bool = True) -> str:
    """Hours as posts, or as hours where the period is not named."""
    if network.post is None:
        number, name = f"{hours:,.0f}" if hours >= 10 else f"{hours:.2g}", "hour"
    else:
        number, name = f"{round(hours / network.post, 2):,g}", "post"
    return f"{number} {name}{'s' * (number != '1')}" if unit else number


def describe(network: Network, plan: Staffing) -> str:
    """Each specialty's staffing, by site where there are few."""
    parts = []
    for specialty, hours in zip(network.specialties, plan.hours, strict=True):
        sites = np.flatnonzero(hours)
        if len(sites) > _NAMED_AT_MOST:
            parts.append(f"{specialty}: {amount(network, hours.sum())} at {len(sites)} sites")
        elif len(sites):
            parts.append(f"{specialty}: {_by_site(network, hours)}")
    return "; ".join(parts) or "No staff"


def _moves(network: Network, plan: Staffing, today: Staffing) -> tuple[list[str], Array]:
    """Orders for the services that move, and the hours to add [specialty, site] once they have."""
    carried, moves = today.hours.copy(), dict[tuple[int, bool, tuple[int, ...]], list[str]]()
    for i, specialty in enumerate(network.specialties):
        rerouted = plan.served_by[i] != today.served_by[i]
        closed = rerouted & (today.hours[i] > 0) & (plan.hours[i] == 0)
        for hub, closes in itertools.product(np.unique(plan.served_by[i, rerouted]).tolist(), (True, False)):
            if senders := np.flatnonzero(rerouted & (plan.served_by[i] == hub) & (closed == closes)).tolist():
                moves.setdefault((hub, closes, tuple(senders)), []).append(specialty)
                if closes:
                    carried[i, hub] += today.hours[i, senders].sum()
                    carried[i, senders] -= today.hours[i, senders]
    return [_move(network, *move, specialties) for move, specialties in moves.items()], plan.hours - carried


def changes(network: Network, plan: Staffing, today: Staffing) -> list[str]:
    """Orders for the services that move, then one for each specialty's staff, the most changed first."""
    orders, added = _moves(network, plan, today)
    for i in np.argsort(-np.abs(added).sum(axis=1) * network.cost, kind="stable"):
        parts = [
            f"{verb} {_by_site(network, hours)}"
            for verb, hours in (("add", added[i]), ("take away", -added[i]))
            if (hours > 1e-9).any()
        ]
        if parts:
            orders.append(f"in {network.specialties[i]}, {', and '.join(parts)}")
    return orders


def gist(network: Network, plan: Staffing, today: Staffing) -> list[str]:
    """The changes with the specialties added together, or nothing where they are few already."""
    if len(changes(network, plan, today)) <= _ORDERS_AT_MOST:
        return []
    orders, added = _moves(network, plan, today)
    if len(orders) > _ORDERS_AT_MOST:
        rerouted = plan.served_by != today.served_by
        closed = (rerouted & (today.hours > 0) & (plan.hours == 0)).sum()
        closing = f", closing {closed} of them" if closed else ""
        orders = [f"change where the patients of {counted(rerouted.sum(), 'service')} are seen{closing}"]
    net = added.sum(axis=0)
    for verb, hours in (("add", net), ("take away", -net)):
        if (by_site := np.maximum(hours, 0)).max() > 1e-9:
            sites = [network.clinics[at] for at in np.argsort(-by_site, kind="stable") if by_site[at] > 1e-9]
            orders.append(f"{verb} {amount(network, by_site.sum())} in all at {_listed(sites)}")
    return orders


def _move(network: Network, hub: int, closes: bool, senders: tuple[int, ...], specialties: list[str]) -> str:
    what, where = _listed(specialties), network.clinics[hub]
    sites = _listed([network.clinics[clinic] for clinic in senders])
    if closes:
        return f"move {what}, staff and patients, from {sites} to {where}"
    if senders == (hub,):
        return f"start seeing {what} patients at {where}"
    return f"see the {what} patients of {sites} at {where}"


def remarks(network: Network, plan: Staffing, today: Staffing, demand: Array) -> list[str]:
    """Sites that are starved, idle or full, and specialties that lose by the plan."""
    asked, found = network.asked(plan), []
    cases = {
        "Less than half of the average demand is staffed for": plan.hours < asked / 2,
        "No patients are sent to the hours staffed for": (asked == 0) & (plan.hours >= 1),
        "Capacity is below the average demand for": network.capacity < asked,
    }
    for words, where in cases.items():
        if named := [f"{network.specialties[i]} at {network.clinics[c]}" for i, c in np.argwhere(where)]:
            found.append(f"{words} {_listed(named)}.")
    before, after = (unstaffed(each, demand).mean(axis=1) for each in (today, plan))
    found += [
        f"{network.specialties[i]} loses by this plan: its average shortfall goes from {before[i]:,.0f} to "
        f"{after[i]:,.0f} hours."
        for i in np.flatnonzero(after - before > np.maximum(0.005 * network.mean.sum(axis=1), 1))
    ]
    return found


def _by_site(network: Network, hours: Array) -> str:
    sites = [site for site in np.argsort(-hours, kind="stable") if hours[site] > 1e-9]
    named = sites if len(sites) <= _NAMED_AT_MOST + 1 else sites[:_NAMED_AT_MOST]
    parts = [f"{amount(network, hours[site], site == sites[0])} at {network.clinics[site]}" for site in named]
    if rest := sites[len(named) :]:
        parts.append(f"{amount(network, hours[rest].sum(), unit=False)} over {len(rest)} other sites")
    return _joined(parts)


def _listed(names: list[str]) -> str:
    if len(names) > _NAMED_AT_MOST + 1:
        names = [*names[:_NAMED_AT_MOST], f"{len(names) - _NAMED_AT_MOST} more"]
    return _joined(names)


def _joined(parts: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(parts[:-1]), parts[-1]]))
