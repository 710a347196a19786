"""The kernel against the SimPy definition, on random networks that use every feature."""

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from engine.errors import InputError
from models.inputs import validate
from models.pathway.inputs import PathwayInputs
from models.pathway.model import PathwayModel
from models.pathway.records import GAVE_UP, SERVED, TURNED_AWAY, UNREACHED, WAITING
from models.pathway.scenario import Pathway


def random_tables(rng):
    """Whole hours, bookings and fixed times make ties common, where twins differ most easily."""

    def pick(*options):
        return options[rng.integers(len(options))]

    kinds = {f"R{n}": pick("places", "places", "places", "slots") for n in range(rng.integers(1, 5))}
    steps, groups = [f"S{n}" for n in range(rng.integers(1, 6))], [f"G{n}" for n in range(rng.integers(1, 4))]

    def step(name):
        first = pick(None, *kinds, *kinds)
        others = [it for it in kinds if first and it != first]
        also = pick(None, *(it for it in others if kinds[it] == "places"))
        return {
            "name": name,
            "resource": first,
            "also": also,
            "overflow": pick(None, *(it for it in others if kinds[it] == kinds[first] and it != also)),
            "mean": (mean := pick(0, 1, 2, 3, 6)),
            "shape": pick("fixed", "fixed", "lognormal", "gamma", "exponential"),
            "when_full": pick("wait", "block", "block", "block" if kinds.get(first) == "slots" else "leave"),
            "keeps_place": pick(False, False, True),
            "patience": pick(None, None, 0, 2, 9),
            "patience_varies": pick(False, True),
            "no_shows": pick(0, 30),
            "rebooked": pick(100, 50),
            "priority": pick(1, 2),
            "least_mean": pick(None, mean / 2),
        }

    present = [
        {"step": pick(*steps), "patients": pick(1, 4), "state": pick("waiting", "started"), "waited_to": 5}
        for _ in range(rng.integers(4))
    ]
    return {
        "days": 4,
        "start": "today",
        "start_date": f"2027-03-{rng.integers(10, 17)}",
        "present": present,
        "resources": [
            {"name": name, "kind": kind, "count": pick(20, 40) if kind == "slots" else pick(1, 2, 3)}
            for name, kind in kinds.items()
        ],
        "shifts": [
            {"resource": pick(*kinds), "name": str(n), "start": pick(0, 8, 20), "end": pick(6, 12, 24)}
            | {"days": pick("every day", "Mon-Fri", "Sat-Tue"), "count": pick(None, 1, 2)}
            for n in range(rng.integers(4))
        ],
        "groups": [
            {"name": name, "arrivals": pick(4, 6, 12), "first_step": pick(*steps)}
            | {"priority": pick(1, 5), "booked": pick(False, True)}
            for name in groups
        ],
        "steps": [step(name) for name in steps],
        "routes": [{"step": name, "to": pick(*steps), "share": pick(20, 40)} for name in steps * 2],
    }


def random_run(seed):
    rng = np.random.default_rng(seed)
    while True:
        try:
            scenario = Pathway(validate(PathwayInputs, random_tables(rng)))
            break
        except InputError as error:
            assert "never on duty together" in str(error)
    network, row = scenario.network, scenario.roster.today.copy()
    row[len(scenario.roster.levers) :] *= 0.5
    cohort = network.draw(seed)
    return network, row, cohort, network.run(row, cohort)


@settings(max_examples=150)
@given(st.integers(0, 2**32 - 1))
def test_the_kernel_logs_what_simpy_does(seed):
    network, row, cohort, fast = random_run(seed)
    slow = PathwayModel(network, row, cohort).run()
    # The kernel stops as soon as everyone who is measured has left.
    patients = cohort.patients[cohort.patients["arrival"] < network.span.end]
    measured = slice(patients["last"].max(initial=0))
    assert fast[measured].tolist() == slow[measured].tolist()


def test_the_random_networks_reach_every_outcome():
    log = np.concatenate([random_run(seed)[3] for seed in range(60)])
    assert set(log["outcome"]) == {UNREACHED, WAITING, SERVED, TURNED_AWAY, GAVE_UP}
    waited = log[(log["outcome"] == SERVED) & (log["started"] > log["joined"])]
    assert {(True, True), (True, False)} <= set(zip(waited["held"] >= 0, waited["kept"], strict=True))
    assert (waited["also"] >= 0).any()
