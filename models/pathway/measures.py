"""A pathway's outputs: in all, and by step, group and resource."""

from dataclasses import replace
from functools import cached_property
from typing import Literal

import numpy as np

from engine.space import Array
from models.pathway.network import Network
from models.pathway.records import Cohort
from models.pathway.trouble import MOST_LOAD, Trouble
from models.pathway.week import DAY, YEAR_DAYS
from models.scenario import Output

_COUNT = (0, None)


def _share(name: str, label: str, help: str = "", *, higher: bool = False, main: bool = False) -> Output:
    """A share of all the patients in a run is close to normal.

    Declaring both its ends would ask for intervals that hold for any distribution, which need hundreds of
    runs to tell 66% from 73%.
    """
    better: Literal["higher", "lower"] = "higher" if higher else "lower"
    return Output(name, label, "%", better, help, range=_COUNT, matters=0.5, main=main)


def _group_share(name: str, label: str, *, higher: bool = False) -> Output:
    """One group's share may sit at an end in every run, and then only its range bounds it."""
    return replace(_share(name, label, higher=higher), range=(0, 100))


class Measures:
    """Only the outputs that this pathway's tables make possible."""

    def __init__(self, network: Network, trouble: Trouble) -> None:
        self.network, self.trouble, self.inputs = network, trouble, network.inputs
        roster = network.roster
        self._places = ~roster.slots if not roster.slots.all() else roster.slots
        self._queued = [
            (place, step) for place, step in enumerate(self.inputs.steps) if roster.flows.queues[place]
        ]

    def _time(self, name: str, label: str, help: str = "", main: bool = False) -> Output:
        unit, matters = self.inputs.time_unit, self.inputs.target / 100 or None
        return Output(name, label, unit, help=help, range=_COUNT, matters=matters, main=main)

    @cached_property
    def outputs(self) -> list[Output]:
        """Those for the whole pathway come first."""
        outputs = [*self._overall(), *self._possible(), *self._in_detail()]
        leaving = {step.when_full == "leave" for _, step in self._queued}
        # Where nobody can wait, or nobody be turned away, no run can give anything but zero.
        never = ("wait",) * (False not in leaving) + ("turned_away",) * (True not in leaving)
        return [replace(it, exact=True, main=False) if it.name.startswith(never) else it for it in outputs]

    def _overall(self) -> list[Output]:
        steps, levers = self.inputs.steps, self.network.roster.levers
        cheapest = min((lever.cost for lever in levers if lever.cost), default=0)
        loses = any(step.when_full == "leave" for step in steps)
        return [
            Output(
                "cost", "Cost", "$ a year", role="cost", range=_COUNT, exact=True, matters=cheapest / 2,
                main=bool(cheapest),
            ),
            _share(
                "within_target", "Share within the target", "Those who are turned away or give up miss it.",
                higher=True, main=True,
            ),
            self._time("wait", "Average wait", "Each patient's waits, added up.", main=True),
            self._time("wait_90", "Wait that 9 in 10 stay under"),
            self._time("time_in_system", "Average time in the pathway"),
            _share("turned_away", "Patients turned away", main=loses),
            _share("delayed", "Patients who have to wait"),
            Output(
                "occupancy", "Capacity in use", "%", "higher", "Work after a shift's end counts too.",
                range=_COUNT, matters=1, main=True,
            ),
            Output("waiting_at_end", "Patients waiting at the end", range=_COUNT, matters=1, whole=True),
            Output("queue_growth", "Growth in the number waiting", matters=1, whole=True),
            _share("list_within_target", "Share of the final list within the target", higher=True),
            Output("capacity", "Places and slots in all", range=_COUNT, exact=True, matters=0.5, whole=True),
            Output(
                "load", "Highest load", "%", range=(0, MOST_LOAD), exact=True, matters=1,
                help="Unavoidable work as a share of capacity. From 100%, a queue never settles.",
            ),
        ]  # fmt: skip

    def _possible(self) -> list[Output]:
        steps, found = self.inputs.steps, []
        if any(step.patience is not None for step in steps):
            found.append(_share("gave_up", "Patients who give up waiting"))
        if any(step.overflow for step in steps):
            found.append(_share("outliers", "Outliers", "Patients who go to a second choice of resource."))
        if any(step.keeps_place or step.when_full == "block" for _, step in self._queued):
            help = "Time for which a place is held by someone who is waiting to move on."
            found.append(
                Output("blocked", "Blocked places", "days a year", help=help, range=_COUNT, matters=5)
            )
        if self.trouble.circular:
            found.append(Output("deadlocked", "Runs that end in deadlock", "%", range=(0, 100), yes_no=True))
        return found

    def _in_detail(self) -> list[Output]:
        found = []
        for _, step in self._queued:
            name = step.name
            found += [
                self._time(f"wait_at_{name}", f"Average wait at {name}"),
                _share(f"within_target_at_{name}", f"Waits within the target at {name}", higher=True),
                Output(f"waiting_at_{name}_at_end", f"Final queue at {name}", range=_COUNT, whole=True),
            ]
        for name in [group.name for group in self.inputs.groups] if len(self.inputs.groups) > 1 else []:
            found += [
                self._time(f"wait_of_{name}", f"Average wait of {name}"),
                _group_share(f"within_target_of_{name}", f"Share of {name} within the target", higher=True),
                _group_share(f"turned_away_of_{name}", f"Share of {name} turned away"),
            ]
        for name in (resource.name for resource in self.inputs.resources):
            found.append(
                Output(f"occupancy_of_{name}", f"Use of {name}", "%", "higher", range=_COUNT, matters=1)
            )
        return found

    def of_plan(self, row: Array) -> tuple[dict[str, float], Array]:
        """The outputs that the plan alone fixes, and its supply of each resource in the days measured."""
        roster, span = self.network.roster, self.network.span
        exact = {
            "cost": float(roster.cost(row)),
            "capacity": row[: len(roster.levers)].sum(),
            "load": self.trouble.loads(row).max(),
        }
        return exact, roster.supplied(row, span.end) - roster.supplied(row, span.start)

    def of_run(self, row: Array, supplied: Array, cohort: Cohort, log: Array) -> dict[str, float]:
        """The other outputs, from a run's log."""
        from models.pathway.tally import tally

        network, inputs = self.network, self.inputs
        totals = tally(network.steps, network.groups, len(supplied), network.span, network.clock, cohort, log)
        groups = [
            dict(zip(totals.groups.dtype.names or (), sums, strict=True)) for sums in totals.groups.tolist()
        ]
        everyone = {name: sum(group[name] for group in groups) for name in groups[0]}
        used, at_end = totals.resources["used"], totals.steps["at_end"].sum()
        figures = self._of_patients(everyone) | {
            "wait_90": _ninetieth(totals.waits) / inputs.minutes,
            "occupancy": 100 * _over(used[self._places].sum(), supplied[self._places].sum()),
            "waiting_at_end": at_end,
            "queue_growth": at_end - totals.steps["at_start"].sum(),
            "blocked": totals.resources["blocked"].sum() / DAY * YEAR_DAYS / inputs.days,
        }
        if self.trouble.circular:
            figures["deadlocked"] = 100 * self.trouble.is_deadlocked(network.steps, row, cohort, log)
        steps = totals.steps.tolist()
        for place, step in self._queued:
            visits, entered, wait, within, _, waiting = steps[place]
            figures[f"wait_at_{step.name}"] = _over(wait, entered) / inputs.minutes
            figures[f"within_target_at_{step.name}"] = 100 * _over(within, visits, 1)
            figures[f"waiting_at_{step.name}_at_end"] = waiting
        for group, sums in zip(inputs.groups, groups, strict=True):
            figures |= {f"{name}_of_{group.name}": it for name, it in self._of_patients(sums).items()}
        for resource, part, whole in zip(inputs.resources, used.tolist(), supplied.tolist(), strict=True):
            figures[f"occupancy_of_{resource.name}"] = 100 * _over(part, whole)
        return figures

    def _of_patients(self, sums: dict[str, float]) -> dict[str, float]:
        patients, entered, minutes = sums["patients"], sums["entered"], self.inputs.minutes
        return {
            "wait": _over(sums["wait"], entered) / minutes,
            "time_in_system": _over(sums["time"], entered) / minutes,
            "within_target": 100 * _over(sums["within"], patients, 1),
            "list_within_target": 100 * _over(sums["listed_within"], sums["listed"], 1),
        } | {
            name: 100 * _over(sums[name], patients)
            for name in ("turned_away", "delayed", "gave_up", "outliers")
        }


def _over(part: float, whole: float, of_nobody: float = 0.0) -> float:
    return part / whole if whole else of_nobody


def _ninetieth(waits: Array) -> float:
    positive = waits[waits > 0]
    place = len(positive) - len(waits) // 10 - 1
    return float(np.partition(positive, place)[place]) if place >= 0 else 0.0
