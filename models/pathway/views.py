"""Pictures of a pathway's tables, and of one plan."""

import numpy as np

from engine.space import Array
from models.pathway import advice, rules
from models.pathway.network import Network
from models.pathway.roster import Roster
from models.views import Bars, Lines, Series, View


def of_tables(roster: Roster, row: Array) -> list[View]:
    """What can be seen before anything is simulated."""
    names, loads = [resource.name for resource in roster.inputs.resources], advice.busiest(roster, row)[0]
    return [
        Bars(
            "Each resource's load", "%", names, [Series("Load", loads)], caption=advice.the_run(roster.flows)
        )
    ]


def of_plan(network: Network, row: Array, seed: int) -> list[View]:
    """A plan, from as many runs as can be drawn while a person waits."""
    days = np.linspace(0, network.inputs.days, 200)
    low, middle, high = np.percentile(
        [run.waiting(days) for run in rules.runs_of(network, row, seed)], [5, 50, 95], axis=0
    )
    return [Lines("Patients waiting", "Day", "Patients", days, [Series("Waiting", middle, low, high)])]
