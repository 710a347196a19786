"""Pictures of one plan."""

import numpy as np

from engine.space import Array
from models.specialists.advice import amount
from models.specialists.network import Network, Staffing, pooled, shortest_trips
from models.views import Bars, Flow, Map, Place, Series, Table, View

_HUB, _ALONE, _SENDS = "Serves other clinics too", "Serves its own patients", "Sends its patients"


def positions(distance: Array) -> Array:
    """Places [clinic, 2] whose spacing follows the table of trips as nearly as a flat picture allows."""
    apart = shortest_trips(distance)
    longest = apart[np.isfinite(apart)].max() or 1.0
    # Regions that no trip joins are set well apart, and no two clinics are drawn on one spot.
    apart = np.minimum(apart / longest, 1.5) + 0.15 * (1 - np.eye(len(apart)))
    centred = np.eye(len(apart)) - 1 / len(apart)
    values, vectors = np.linalg.eigh(-centred @ apart**2 @ centred / 2)
    places = np.pad(vectors * np.sqrt(np.maximum(values, 0)), ((0, 0), (1, 0)))[:, :-3:-1]
    turns = 2 * np.pi * np.arange(len(apart)) / len(apart)
    places = places + 0.02 * np.column_stack([np.cos(turns), np.sin(turns)])
    # Scaling alone can stack clinics that differ only in a third dimension. Majorising the stress parts them.
    weights = (1 - np.eye(len(apart))) / (apart**2 + np.eye(len(apart)))
    inverse = np.linalg.pinv(np.diag(weights.sum(axis=1)) - weights)
    for _ in range(100):
        pulls = weights * apart / np.maximum(np.linalg.norm(places[:, None] - places, axis=2), 1e-9)
        places = inverse @ (np.diag(pulls.sum(axis=1)) - pulls) @ places
    return places


def plan_views(network: Network, plan: Staffing, today: Staffing, demand: Array) -> list[View]:
    """For each specialty a map and its hours, and last the staff at every site."""
    places, loads = positions(network.distance), pooled(plan, demand)
    views: list[View] = []
    for specialty in np.flatnonzero(network.needed.any(axis=1)).tolist():
        views.append(_clusters(network, plan, specialty, places))
        views.append(_hours(network, plan, specialty, loads[specialty]))
    return [*views, _sites(network, plan, today, loads)]


def _sites(network: Network, plan: Staffing, today: Staffing, loads: Array) -> Table:
    asked, short = network.asked(plan), np.maximum(loads - plan.hours[..., None], 0).mean(axis=2)
    rows = [
        {
            "Specialty": network.specialties[i],
            "Site": network.clinics[c],
            "Today": amount(network, today.hours[i, c]),
            "This plan": amount(network, plan.hours[i, c]),
            "Patients seen at": network.clinics[plan.served_by[i, c]],
            "Cover": f"{plan.hours[i, c] / asked[i, c]:.0%}" if asked[i, c] else "",
            "Hours short": f"{short[i, c]:,.0f}",
        }
        for i, c in np.argwhere(network.needed | (plan.hours > 0) | (today.hours > 0))
    ]
    post = f" A post is {network.post:,g} hours." if network.post else ""
    return Table("Staff at each site", rows, f"Cover and hours short are for an average period.{post}")


def _clusters(network: Network, plan: Staffing, specialty: int, places: Array) -> Map:
    names, mean = network.clinics, network.mean[specialty]
    served_by, hours = plan.served_by[specialty], plan.hours[specialty]

    def place(clinic: int) -> Place:
        hub, staffed = served_by[clinic], hours[clinic]
        if hub != clinic:
            kind, note = _SENDS, f"{mean[clinic]:,.0f} hours of demand go to {names[hub]}"
        else:
            kind = _HUB if (served_by == clinic).sum() > 1 else _ALONE
            note = (
                f"{staffed:,.0f} hours staffed for an average demand of {mean[served_by == hub].sum():,.0f}"
            )
        x, y = places[clinic].tolist()
        return Place(names[clinic], x, y, kind, float(max(staffed, mean[clinic])), note)

    shown = np.flatnonzero(network.needed[specialty] | (network.most_hours[specialty] > 0)).tolist()
    flows = [
        Flow(names[clinic], names[hub], round(float(mean[clinic])), "Hours of demand sent")
        for clinic, hub in enumerate(served_by)
        if hub != clinic
    ]
    return Map(
        f"{network.specialties[specialty]}: who serves whom", [place(clinic) for clinic in shown], flows,
        geographic=False, caption="A sketch, not a map: clinics with a small travel penalty are drawn close.",
        kinds=(_HUB, _ALONE, _SENDS),
    )  # fmt: skip


def _hours(network: Network, plan: Staffing, specialty: int, loads: Array) -> Bars:
    hours = plan.hours[specialty]
    shown = np.flatnonzero((hours > 0) | loads.any(axis=1))
    series = [
        Series("Staffed", hours[shown].round()),
        Series("Average demand", network.asked(plan)[specialty, shown].round()),
        Series("Demand in a bad period", np.quantile(loads[shown], 1 - network.worst_share, axis=1).round()),
    ]
    return Bars(
        f"{network.specialties[specialty]}: hours against demand", "Hours",
        [network.clinics[clinic] for clinic in shown], series,
        caption="Demand includes patients sent from other clinics. It passes the level of a bad period "
        f"in {100 * network.worst_share:.3g}% of periods.",
    )  # fmt: skip
