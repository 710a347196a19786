"""The pathway as a diagram: of its tables, of a plan's flows, and of one run's patients."""

import datetime
import math
from collections.abc import Sequence

import numpy as np

from engine.space import Array
from models.pathway import advice
from models.pathway.history import History
from models.pathway.records import SERVED, TURNED_AWAY
from models.pathway.roster import Roster
from models.pathway.trouble import MOST_LOAD
from models.pathway.week import DAY, HOUR, MINUTES, WEEK, TimeUnit
from models.views import SEATS, Arrow, Box, Diagram, Moment

_MOMENTS, _MOST_DOTS = 72, 400
#: Minutes from one moment of a replay to the next.
_STRIDES = (1, 2, 5, 10, 20, HOUR, 3 * HOUR, 6 * HOUR, DAY, WEEK)
#: No step is called the bottleneck for a wait that is less than this share of the target.
_SLIGHT = 0.02
#: The busiest hour's load is shown when it is this many times the average.
_PEAKED = 1.25


def rounded(number: float) -> str:
    """Two figures, or a whole number."""
    return f"{number:,.0f}" if abs(number) >= 9.95 else f"{round(number, 3):.2g}"


def duration(minutes: float) -> str:
    """In whichever unit reads best."""
    limits: dict[TimeUnit, float] = {
        "minutes": 2 * HOUR,
        "hours": 2 * DAY,
        "days": 4 * WEEK,
        "weeks": math.inf,
    }
    unit = next(unit for unit, limit in limits.items() if minutes < limit)
    number = rounded(minutes / MINUTES[unit])
    return f"{number} {unit.removesuffix('s') if number == '1' else unit}"


def _of(resource: str, step: str, figure: str) -> str:
    """A resource that is named after its step is not named again."""
    return figure if resource.startswith(step) or step.endswith(resource) else f"{resource}: {figure}"


def _period(roster: Roster) -> tuple[int, str]:
    return (7, "a week") if roster.slots.any() or roster.flows.arrivals.sum() < 2 else (1, "a day")


def _diagram(
    roster: Roster, title: str, boxes: list[Box], entering: Array, moving: Array, caption: str
) -> Diagram:
    """`entering` [steps] and `moving` [from, to] are patients a day."""
    days, period = _period(roster)
    flows = {(0, to + 1): entering[to] for to in set(roster.flows.first_steps.tolist())}
    routed = ((roster.flows.routes > 0) & roster.flows.reached[:, :, None]).any(axis=0)
    flows |= {(origin + 1, to + 1): moving[origin, to] for origin, to in np.argwhere(routed).tolist()}
    arrows = [Arrow(*ends, float(amount), rounded(days * amount)) for ends, amount in flows.items()]
    arrivals = Box("Arrivals", [f"{rounded(days * entering.sum())} {period}"], plain=True)
    return Diagram(title, [arrivals, *boxes], arrows, caption=f"Arrows show patients {period}. {caption}")


def of_tables(roster: Roster, row: Array) -> Diagram:
    """Each step with the load on what it needs, from arithmetic alone."""
    inputs, flows, loads = roster.inputs, roster.flows, advice.loads(roster, row)
    on_duty = roster.on_duty(row)
    peaks = 100 * (roster.offered_load / np.where(on_duty > 0, on_duty, np.inf)).max(axis=0)
    daily, boxes = flows.arrivals[:, None] * flows.visits, []
    for place, step in enumerate(inputs.steps):
        needs = {name: loads[flows.number(name)] for name in (step.resource, step.also) if name}
        needs = needs if flows.queues[place] else {}
        lines = [
            _of(name, step.name, "none on duty" if load >= MOST_LOAD else f"{load:.0f}% load")
            for name, load in needs.items()
        ]
        peak = max((peaks[flows.number(name)] for name in needs), default=0)
        if peak > _PEAKED * max(needs.values(), default=0):
            lines.append(f"{peak:.0f}% at the peak")
        visits = daily[:, place]
        if not flows.visited[place]:
            lines = ["Nobody comes here"]
        elif minutes := np.average(flows.means[:, place], weights=visits if visits.any() else None):
            lines.insert(0, duration(minutes * roster.stretch(row)[place]))
        boxes.append(Box(step.name, lines, marked=max(needs.values(), default=0) >= 100, plain=not needs))
    caption = (
        "Load is the work asked of a resource, as a share of today's capacity, before anyone is turned away "
        f"or sent elsewhere. A heavy outline marks 100% or more. {advice.the_run(flows)}"
    )
    entering = np.bincount(flows.first_steps, flows.arrivals, len(inputs.steps))
    moving = np.einsum("gs,gst->st", daily, flows.onward)
    return _diagram(
        roster, "The pathway today, before anything is simulated", boxes, entering, moving, caption
    )


def of_plan(runs: Sequence[History], use: Array) -> Diagram:
    """The flows and waits of the days measured. `use` is each resource's share in use."""
    network = runs[0].network
    inputs, flows, count = network.inputs, network.flows, len(network.inputs.steps)
    sums, moving = np.zeros((4, count)), np.zeros(count * count)
    for run in runs:
        measured = (run.joined < inputs.days) & ((run.joined >= 0) | (run.started > 0))
        follows = np.diff(run.patient, prepend=-1) == 0
        waits = np.minimum(run.log["started"], network.span.stop) - run.log["joined"]
        left = (run.log["outcome"] >= TURNED_AWAY, ~follows & (run.joined > 0))
        sums += [np.bincount(run.step[measured], it[measured], count) for it in (measured, waits, *left)]
        moving += np.bincount(
            (np.roll(run.step, 1) * count + run.step)[measured & follows], minlength=count**2
        )
    visits, waited, lost, entering = sums
    waits, losses = waited / np.maximum(visits, 1), lost / np.maximum(visits, 1)
    # Losing a patient weighs as much as one wait of the target's length.
    harm = waits + losses * max(inputs.target * inputs.minutes, 1)
    worst = int(np.argmax(harm)) if harm.max() > _SLIGHT * inputs.target * inputs.minutes else None
    boxes = []
    for place, step in enumerate(inputs.steps):
        needs = [name for name in (step.resource, step.also) if name and flows.queues[place]]
        lines = [_of(name, step.name, f"{use[flows.number(name)]:.0f}% used") for name in needs]
        lines += [f"Wait {duration(waits[place])}"] * bool(waits[place])
        lines += [f"{rounded(100 * losses[place])}% leave unseen"] * bool(losses[place])
        boxes.append(Box(step.name, lines, marked=place == worst, plain=not needs))
    caption = "No step has a wait to speak of."
    if worst is not None:
        caption = f"The bottleneck, in a heavy outline, is {inputs.steps[worst].name}. Waits are averages."
    days = len(runs) * inputs.days
    moving = moving.reshape(count, count) / days
    caption += f" {advice.the_run(flows)}"
    return _diagram(network.roster, "Flows and the bottleneck", boxes, entering / days, moving, caption)


def replay(run: History, diagram: Diagram) -> Diagram:
    """The same diagram, with the patients of one run at a series of moments."""
    inputs = run.network.inputs
    stays = np.minimum(run.ended, inputs.days + 1) - run.joined
    typical = np.median(stays[stays > 0]) * DAY if (stays > 0).any() else HOUR
    stride = max((it for it in _STRIDES if it <= min(typical / 2, inputs.days * DAY / 24)), default=1)
    # A short replay starts just before the first of a day's arrivals, or in the morning.
    coming = run.joined[run.joined > 0]
    opening = max(coming.min(initial=inputs.days), 1 / 3) * DAY // HOUR * HOUR if stride < HOUR else 0
    times = (opening + stride * np.arange(_MOMENTS)) / DAY
    times = times[times <= max(inputs.days, times[0])]
    near = np.flatnonzero((run.joined <= times[-1]) & (run.ended > times[0]))
    near = near[np.argsort(run.joined[near], kind="stable")]
    present = [near[(run.joined[near] <= time) & (run.ended[near] > time)] for time in times]
    waiting = [
        (run.started[at] > time) | (run.log["outcome"][at] != SERVED)
        for at, time in zip(present, times, strict=True)
    ]
    crowd = max(
        np.bincount(2 * run.step[at] + waits).max(initial=0)
        for at, waits in zip(present, waiting, strict=True)
    )
    share = max(math.ceil(crowd / SEATS), math.ceil(max(map(len, present)) / _MOST_DOTS), 1)
    midnight, moments = datetime.datetime.combine(inputs.start_date, datetime.time()), []
    for at, waits, time in zip(present, waiting, times, strict=True):
        when, shown = midnight + datetime.timedelta(minutes=round(time * DAY)), run.patient[at] % share == 0
        label = f"{when:%a} {when.day} {when:%b} " + (f"{when:%H:%M}" if stride < DAY else f"{when:%Y}")
        moments.append(Moment(label, run.patient[at][shown], run.step[at][shown] + 1, waits[shown]))
    dot = "a patient" if share == 1 else f"one patient in {share:,}"
    caption = f"One simulated run. Each dot is {dot}, waiting at the left of a step and started at its right."
    boxes = [Box(box.name, box.lines, plain=box.plain) for box in diagram.boxes]
    return Diagram("Replay", boxes, diagram.arrows, moments, caption)
