"""The same networks in Carebound and in Ciw or treat-sim, and the stroke study. Tests use these too."""

import itertools
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import ciw
import numpy as np

from carebound.study import default_study
from engine.space import Array
from models.pathway.base import OnPathway
from models.pathway.inputs import PathwayInputs
from models.pathway.scenario import Pathway

#: The chance of finding a unit full, by its beds, in Monks and others (2016).
STROKE_DELAYS = {
    "Acute": dict(zip(range(9, 15), (0.18, 0.13, 0.08, 0.06, 0.03, 0.02), strict=True)),
    "Rehabilitation": dict(zip((10, *range(12, 17)), (0.20, 0.11, 0.08, 0.05, 0.03, 0.02), strict=True)),
}
_CENTRE_MINUTES = 1_080
#: treat-sim's names for each step's wait and its resource's utilisation.
CENTRE_FIGURES = {
    "Triage": ("01a_triage_wait", "01b_triage_util"),
    "Registration": ("02a_registration_wait", "02b_registration_util"),
    "Examination": ("03a_examination_wait", "03b_examination_util"),
    "Treatment": ("04a_treatment_wait(non_trauma)", "04b_treatment_util(non_trauma)"),
    "Stabilisation": ("06a_trauma_wait", "06b_trauma_util"),
    "Trauma treatment": ("07a_treatment_wait(trauma)", "07b_treatment_util(trauma)"),
}


def replicate(scenario: OnPathway[Any], runs: int, **changes: float) -> dict[str, Array]:
    """Each output in each of some runs of today's plan, with any changes."""
    rows = np.tile(scenario.row(scenario.today() | changes), (runs, 1))
    figures = scenario.simulate_many(rows, np.arange(runs, dtype=np.uint64))
    return dict(zip((output.name for output in scenario.outputs()), figures.T, strict=True))


def errors_apart(ours: Array, theirs: Array) -> float:
    """The difference of two means in standard errors, if both vary from run to run as ours do."""
    return float(
        (ours.mean() - theirs.mean()) / (ours.std(ddof=1) * np.sqrt(1 / len(ours) + 1 / len(theirs)))
    )


def stroke_delay(unit: str, beds: int, runs: int) -> float:
    """The chance of finding one unit full while the other has no limit, as the study works it out."""
    scenario: Any = default_study("beds", "stroke").model()
    figures = replicate(scenario, runs, **dict.fromkeys(STROKE_DELAYS, 1_000) | {unit: beds})
    step = unit if unit == "Acute" else f"Move to {unit}"
    return float(1 - figures[f"within_target_at_{step}"].mean() / 100)


@dataclass(frozen=True)
class Twin:
    """One network in hours, as our tables and as Ciw's arguments. Ciw's node n is our step n."""

    tables: dict[str, Any]
    arguments: Callable[[], dict[str, Any]]
    #: Our outputs, each with its value from Ciw's records of those who arrived in the days measured.
    figures: dict[str, Callable[[list[Any]], float]]

    @property
    def ours(self) -> Pathway:
        """The scenario with these tables."""
        return Pathway(PathwayInputs(**self.tables))

    def in_ciw(self, seed: int) -> list[Any]:
        """Ciw's records of the visits that began in the days measured, after the same warm-up."""
        span = self.ours.network.span
        ciw.seed(seed)
        simulation = ciw.Simulation(ciw.create_network(**self.arguments()))
        # Ciw starts on a Monday, so its warm-up is longer by the days that ours skips.
        simulation.simulate_until_max_time(span.stop / 60)
        return [it for it in simulation.get_all_records() if span.start <= 60 * it.arrival_date < span.end]


def _tables(
    arrivals: float, days: int, counts: list[int], *steps: dict[str, Any], **more: Any
) -> dict[str, Any]:
    return {
        "days": days,
        "resources": [{"name": f"R{n}", "count": count} for n, count in enumerate(counts, start=1)],
        "groups": [{"name": "All", "arrivals": 24 * arrivals, "first_step": "S1"}],
        "steps": [
            {"name": f"S{n}", "resource": f"R{n}", "shape": "exponential"} | step
            for n, step in enumerate(steps, start=1)
        ],
    } | more


def _network(arrivals: float, means: list[float], servers: list[Any], **more: Any) -> dict[str, Any]:
    return {
        "arrival_distributions": [ciw.dists.Exponential(arrivals), *[None] * (len(means) - 1)],
        "service_distributions": [ciw.dists.Exponential(1 / mean) for mean in means],
        "number_of_servers": servers,
    } | more


def _mean(field: str, node: int = 1) -> Callable[[list[Any]], float]:
    return lambda records: float(np.mean([getattr(it, field) for it in records if it.node == node]))


TWINS = {
    "shifts": Twin(
        _tables(1, 50, [3], {"mean": 0.8}, shifts=[{"resource": "R1", "start": 20, "end": 6}]),
        # Cut at midnight, Ciw's night would be two shifts, with fresh servers beside those still finishing.
        lambda: _network(1, [0.8], [ciw.Schedule([3, 0], [10, 24], preemption=False, offset=20.0)]),
        {"wait": _mean("waiting_time")},
    ),
    "blocking": Twin(
        _tables(
            1,
            40,
            [3, 2],
            {"mean": 1},
            {"mean": 1.3, "when_full": "block"},
            routes=[{"step": "S1", "to": "S2"}],
        ),
        lambda: _network(1, [1, 1.3], [3, 2], routing=[[0.0, 1.0], [0.0, 0.0]], queue_capacities=[np.inf, 0]),
        {"wait_at_S1": _mean("waiting_time"), "wait_at_S2": _mean("time_blocked")},
    ),
    "reneging": Twin(
        _tables(1, 50, [2], {"mean": 2.2, "patience": 1.5}),
        lambda: _network(1, [2.2], [2], reneging_time_distributions=[ciw.dists.Deterministic(1.5)]),
        {
            "wait": _mean("waiting_time"),
            "gave_up": lambda records: 100 * float(np.mean([it.record_type == "renege" for it in records])),
        },
    ),
    "slots": Twin(
        _tables(0.125, 364, [], {"mean": 1}, resources=[{"name": "R1", "count": 25, "kind": "slots"}]),
        lambda: _network(0.125, [1], [ciw.Slotted([9, 33, 57, 81, 105, 168], [5, 5, 5, 5, 5, 0])]),
        {"wait": _mean("waiting_time")},
    ),
}


def feedback(days: int) -> Twin:
    """Two nodes with a loop, for timing."""
    routes = [{"step": "S1", "to": "S2", "share": 50}, {"step": "S2", "to": "S1", "share": 30}]
    return Twin(
        _tables(8, days, [3, 2], {"mean": 0.25}, {"mean": 0.3}, routes=routes),
        lambda: _network(8, [0.25, 0.3], [3, 2], routing=[[0.0, 0.5], [0.3, 0.0]]),
        {},
    )


def centre_in_carebound(runs: int, flat: bool = False) -> dict[str, Array]:
    """treat-sim's figures as it defines them: of the visits that start before the centre closes."""
    study = default_study("pathway", "treatment_centre")
    hours = {"hours": [{"hour": 0, "level": 0}, {"hour": 6, "level": 1}]} if flat else {}
    scenario = Pathway(PathwayInputs(**study.inputs | hours))
    figures: dict[str, list[float]] = {name: [] for pair in CENTRE_FIGURES.values() for name in pair}
    for seed in range(runs):
        run = scenario.history(scenario.today(), seed)
        for step in scenario.inputs.steps:
            log, places = (
                run.log[run.visits(step.name) & (run.started < 1)],
                scenario.today()[str(step.resource)],
            )
            wait, use = CENTRE_FIGURES[step.name]
            figures[wait].append(np.mean(log["started"] - log["joined"]))
            figures[use].append(np.sum(log["ended"] - log["started"]) / (_CENTRE_MINUTES * places))
    return {name: np.array(values) for name, values in figures.items()}


def centre_in_treat_sim(runs: int, flat: bool = False, exact_arrivals: bool = False) -> dict[str, Array]:
    """The package's own figures.

    It thins arrivals at the rate of the hour in which the last patient came, and so lags its own profile.
    `exact_arrivals` thins at the rate of the hour in which the next would come.
    """
    from treat_sim import model

    class Exact(model.TreatmentCentreModel):
        def arrivals_generator(self) -> Any:
            args, rates = self.args, self.args.arrivals["arrival_rate"].to_numpy()
            for number in itertools.count():
                yield self.env.timeout(args.arrival_dist.sample())
                if args.thinning_rng.sample() * args.lambda_max < rates[int(self.env.now // 60)]:
                    trauma = args.p_trauma_dist.sample()
                    patient = (model.TraumaPathway if trauma else model.NonTraumaPathway)(
                        number, self.env, args
                    )
                    (self.trauma_patients if trauma else self.non_trauma_patients).append(patient)
                    self.env.process(patient.execute())

    scenario, results = model.Scenario(), []
    if flat:
        scenario.arrivals["arrival_rate"] = scenario.arrivals["arrival_rate"].mean()
    for seed in range(runs):
        scenario.set_random_no_set(seed)
        centre = (Exact if exact_arrivals else model.TreatmentCentreModel)(scenario)
        centre.run(_CENTRE_MINUTES)
        summary = model.SimulationSummary(centre)
        summary.process_run_results()
        results.append(summary.results)
    return {name: np.array([it[name] for it in results]) for pair in CENTRE_FIGURES.values() for name in pair}
