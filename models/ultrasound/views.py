"""Pictures of one plan: where patients go, and one replication over time."""

import cmath
from collections.abc import Sequence

import numpy as np

from engine.space import Array
from models.ultrasound.accounts import costs
from models.ultrasound.inputs import UltrasoundInputs
from models.ultrasound.network import Network
from models.ultrasound.provision import Provision
from models.views import Bars, Flow, Lines, Map, Place, Series, Table, View

_MOMENTS = 251
#: With more centres than this, their waiting lists are drawn as one.
_MOST_LINES = 8


def plan_views(
    inputs: UltrasoundInputs, net: Network, plan: Provision, seed: int, currency: str
) -> list[View]:
    from models.ultrasound.model import Replication

    run = Replication(net, plan, seed)
    days = np.linspace(0, net.days, _MOMENTS)
    arrived = np.array([scan.arrived for scan in run.scans])
    done = np.array([scan.done for scan in run.scans])
    centres = np.array([-1 if scan.centre is None else scan.centre for scan in run.scans])

    def so_far(times: Array) -> Array:
        return np.searchsorted(np.sort(times), days, side="right")

    lists = {centre.name: centres == number for number, centre in enumerate(inputs.centres)}
    if len(lists) > _MOST_LINES:
        lists = {"All centres": centres >= 0}
    one_run = "One simulated run. Another would differ by chance."
    waiting = Lines(
        "Patients waiting for an MRI",
        "Working day",
        "Patients waiting",
        days,
        [Series(name, so_far(arrived[its]) - so_far(done[its])) for name, its in lists.items()],
        replay=True,
        caption=one_run,
    )
    scanned = Lines(
        "Scans so far",
        "Working day",
        "Scans",
        days,
        [Series("Ultrasound", so_far(done[centres < 0])), Series("MRI", so_far(done[centres >= 0]))],
        stacked=True,
        replay=True,
        caption=one_run,
    )
    parts = {kind: cost for kind, cost in costs(inputs, plan, run.tallies).items() if cost}
    spending = Bars(
        "Where the money goes",
        f"Cost a year ({currency.strip()})",
        list(parts),
        [Series("This plan", [round(float(part)) for part in parts.values()])],
        caption=one_run,
    )
    # An empty waiting list is no picture, unless it is beside patients being scanned.
    over_time = [waiting, scanned] if (centres >= 0).any() else [scanned]
    return [
        clinic_map(inputs, net, plan),
        _centre_table(inputs, net, plan),
        *over_time,
        *([spending] if parts else []),
    ]


def clinic_map(inputs: UltrasoundInputs, net: Network, plan: Provision) -> Map:
    positions = [site.position for site in (*inputs.clinics, *inputs.centres)]
    geographic = all(positions)
    points = [complex(*at[::-1]) for at in positions if at] if geographic else _diagram(net)
    patients = np.bincount(net.clinic, net.rate) * inputs.working_days
    referred = plan.demand(net) * inputs.working_days
    names = _place_names(inputs)
    kinds = ["Clinic with ultrasound" if has else "Clinic that refers for MRI" for has in plan.machines]
    notes = [f"About {count:,.0f} patients a year need imaging" for count in patients]
    notes += [
        f"{reserved * inputs.week:,.4g} slots a week for about {count:,.0f} patients a year"
        for reserved, count in zip(plan.slots, referred, strict=True)
    ]
    places = [
        Place(name, at.real, at.imag, kind, max(float(size), 1.0), note)
        for name, at, kind, size, note in zip(
            names, points, kinds + ["MRI centre"] * net.centres, [*patients, *referred], notes, strict=True
        )
    ]
    flows = [
        Flow(names[clinic], names[net.clinics + centre], float(rate * inputs.working_days), "MRI referrals")
        for clinic, centre, rate in zip(net.clinic, net.centre, plan.referrals(net), strict=True)
        if rate > 0
    ]
    caption = "Thicker lines carry more patients a year."
    if not geographic:
        caption += " This is a diagram: give every clinic and centre a latitude and longitude for a map."
    return Map("Clinics and MRI referrals", places, flows, geographic, caption)


def _place_names(inputs: UltrasoundInputs) -> Sequence[str]:
    """Flows find places by name, and a centre often shares its name with a clinic."""
    names = [clinic.name for clinic in inputs.clinics]
    for centre in inputs.centres:
        name = f"{centre.name} MRI"
        while name in names:
            name += " centre"
        names.append(name)
    return names


def _diagram(net: Network) -> list[complex]:
    """Centres on a ring, each with its clinics around it."""
    ring = 0.0 if net.centres == 1 else 1.4 / np.sin(np.pi / net.centres)
    hubs = [cmath.rect(ring, 2 * np.pi * centre / net.centres) for centre in range(net.centres)]
    main = net.centre[np.unique(net.clinic, return_index=True)[1]]
    turns = [(main[:clinic] == hub).sum() / (main == hub).sum() for clinic, hub in enumerate(main)]
    return [hubs[hub] + cmath.rect(1, 2 * np.pi * turn) for hub, turn in zip(main, turns, strict=True)] + hubs


def _centre_table(inputs: UltrasoundInputs, net: Network, plan: Provision) -> Table:
    rows = [
        {
            "Centre": centre.name,
            "Slots a week": f"{inputs.week * reserved:,.4g}",
            "Referrals a week": f"{inputs.week * demand:.1f}",
            "Slots used": _use(reserved, demand),
        }
        for centre, reserved, demand in zip(inputs.centres, plan.slots, plan.demand(net), strict=True)
    ]
    return Table("Reserved MRI slots", rows, f"Averages, for a week of {inputs.week} working days.")


def _use(slots: float, demand: float) -> str:
    if demand == 0:
        return "None needed"
    return f"{demand / slots:.0%}" if demand < slots else "Too few: the list grows"
