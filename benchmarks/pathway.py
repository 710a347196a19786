"""The pathway beside Ciw, treat-sim and the stroke study, its speed, and the cards beside rules of thumb."""

import time
from collections.abc import Callable

import numpy as np

from benchmarks import pathway_peers as peers
from benchmarks.report import print_table
from carebound.study import default_study
from carebound.study.job import answer_study
from models.pathway.inputs import PathwayInputs
from models.pathway.scenario import Pathway


def run(quick: bool) -> None:
    speed(quick)
    stroke(20 if quick else 200)
    beside_ciw(8 if quick else 20)
    beside_treat_sim(40 if quick else 100)
    cards(quick)


def _seconds(work: Callable[[], object], repeats: int) -> float:
    """The least processor time of some tries."""

    def once() -> float:
        started = time.process_time()
        work()
        return time.process_time() - started

    return min(once() for _ in range(repeats))


def _wide(days: int) -> Pathway:
    """50 steps in ten chains that share 30 resources, with 20 groups of four priorities."""
    return Pathway(
        PathwayInputs(
            days=days,
            resources=[{"name": f"R{n}", "count": 10 if n < 20 else 5} for n in range(30)],
            groups=[
                {"name": f"G{n}", "arrivals": 50, "first_step": f"S{n % 10 * 5}", "priority": 1 + n % 4}
                for n in range(20)
            ],
            steps=[{"name": f"S{n}", "resource": f"R{n % 30}", "mean": 1} for n in range(50)],
            routes=[{"step": f"S{n}", "to": f"S{n + 1}"} for n in range(50) if n % 5 < 4],
        )
    )


def speed(quick: bool) -> None:
    """Ours is a whole replication: the draws, the run and every output."""
    twin = peers.feedback(30 if quick else 100)
    span, steps = twin.ours.network.span, len(twin.in_ciw(0))
    ciw_rate = steps * span.stop / (span.end - span.start) / _seconds(lambda: twin.in_ciw(0), 2)
    rows = [
        ["Ciw", "Two nodes with a loop", f"{twin.ours.roster.flows.size[0]:,.0f}", "", f"{ciw_rate:,.0f}", 1]
    ]
    networks = [
        ("Two nodes with a loop", peers.feedback(days).ours) for days in (100, 520, 5_200)[: 3 - quick]
    ]
    networks += [("50 steps, 30 resources, 20 groups", _wide(days)) for days in (100, 1_000)[: 2 - quick]]
    for label, scenario in networks:
        row, cohort = scenario.row(scenario.today()), scenario.network.draw(0)
        steps, patients = np.count_nonzero(scenario.network.run(row, cohort)["outcome"]), len(cohort.patients)
        del cohort
        seconds = _seconds(lambda it=scenario: it.simulate(it.today(), 0), 3)  # type: ignore[misc]
        ratio = f"{steps / seconds / ciw_rate:.0f}" if label == rows[0][1] else ""
        rows.append(["Carebound", label, f"{patients:,}", f"{seconds:.3f}", f"{steps / seconds:,.0f}", ratio])
    print_table(
        "Speed", ["Simulator", "Network", "Patients", "CPU seconds", "Steps a second", "Times Ciw"], rows
    )


def stroke(runs: int) -> None:
    """The chance of delay, with nothing fitted."""
    rows = (
        [unit, beds, published, f"{ours:.3f}", f"{ours - published:+.3f}"]
        for unit, delays in peers.STROKE_DELAYS.items()
        for beds, published in delays.items()
        for ours in [peers.stroke_delay(unit, beds, runs)]
    )
    print_table("The stroke study", ["Unit", "Beds", "Published", "Carebound", "Difference"], rows)


def beside_ciw(runs: int) -> None:
    """Waits are in hours."""
    rows = []
    for name, twin in peers.TWINS.items():
        ours, records = peers.replicate(twin.ours, 10 * runs), [twin.in_ciw(seed) for seed in range(runs)]
        for output, figure in twin.figures.items():
            theirs = np.array(list(map(figure, records)))
            apart = peers.errors_apart(ours[output], theirs)
            rows.append([name, output, f"{ours[output].mean():.3f}", f"{theirs.mean():.3f}", f"{apart:+.1f}"])
    print_table("Beside Ciw", ["Network", "Output", "Carebound", "Ciw", "Standard errors apart"], rows)


def beside_treat_sim(runs: int) -> None:
    """Waits are in minutes. Standard errors apart are in brackets."""
    ours = peers.centre_in_carebound(5 * runs)
    versions = [peers.centre_in_treat_sim(runs, exact_arrivals=exact) for exact in (False, True)]
    rows = (
        [
            name,
            f"{mine.mean():.3f}",
            *(f"{it[name].mean():.3f} ({peers.errors_apart(mine, it[name]):+.1f})" for it in versions),
        ]
        for name, mine in ours.items()
    )
    print_table("Beside treat-sim", ["Figure", "Carebound", "As shipped", "With exact arrivals"], rows)


def cards(quick: bool) -> None:
    """Each card's default study, in one process."""
    for name in ("beds", "emergency", "waiting_list"):
        study = default_study(name)
        if quick:
            study = study.model_copy(update={"method": study.method.model_copy(update={"effort": "quick"})})
        started = time.process_time()
        answer = answer_study(study)
        main = [output for output in answer.outputs if output.main]
        shown = [
            it
            for at, it in enumerate(answer.plans)
            if at == answer.suggested or it.role in ("today", "baseline")
        ]
        rows = (
            [it.label, it.description, *(f"{it.outputs[o.name].mean:,.4g}" for o in main)] for it in shown
        )
        title = f"{name}: {answer.evaluations:,} runs in {time.process_time() - started:.0f} CPU seconds"
        print_table(title, ["Plan", "Decisions", *(output.label for output in main)], rows)
