"""A walk-in clinic: your own SimPy model as a Carebound scenario. Try `carebound run walk_in.py`."""

import random
import statistics

import simpy

from carebound.modelling import Decision, Inputs, Integer, Limit, Output, Question, Real, Scenario, field


class Clinic(Inputs):
    arrivals: float = field(9.0, "Patients an hour", low=0.1, high=100, main=True)
    visit: float = field(20.0, "Length of a visit", unit="minutes", low=1, high=240, main=True)
    wage: float = field(55.0, "Cost of a nurse", unit="$ an hour", low=0, high=1000, main=True)


class WalkIn(Scenario[Clinic]):
    name = "walk-in"
    title = "Walk-in clinic"
    summary = "How many nurses does the clinic need, and how many patients should it advise by phone?"
    inputs_type = Clinic

    def decisions(self) -> list[Decision]:
        return [Decision(Integer("nurses", 1, 8), "Nurses"), Decision(Real("phone", 0, 40), "By phone", "%")]

    def outputs(self) -> list[Output]:
        return [Output("wait", "Average wait", "minutes"), Output("cost", "Cost of a day", "$", role="cost")]

    def today(self) -> dict:
        return {"nurses": 3, "phone": 0.0}

    def questions(self) -> list[Question]:
        affordable = Limit(output="cost", at_most=2400)
        return [Question(kind="best", goals=["wait"], limits=[affordable])]

    def simulate(self, plan: dict, seed: int) -> dict:
        chance, clinic = random.Random(seed), simpy.Environment()
        nurses, waits, calls = simpy.Resource(clinic, plan["nurses"]), [], 0

        def patient(arrives: float, needs: float):
            yield clinic.timeout(arrives)
            with nurses.request() as turn:
                yield turn
                waits.append(clinic.now - arrives)
                yield clinic.timeout(needs)

        arrives = 0.0
        while (arrives := arrives + chance.expovariate(self.inputs.arrivals / 60)) < 8 * 60:
            # The same draws under every plan, so that plans are compared on the same patients.
            needs, phones = chance.expovariate(1 / self.inputs.visit), 100 * chance.random() < plan["phone"]
            if phones:
                calls += 1
            else:
                clinic.process(patient(arrives, needs))
        clinic.run()  # Until the last patient has left: nobody's wait is left out.
        hours = max(clinic.now / 60, 8)
        return {
            "wait": statistics.fmean(waits or [0]),
            "cost": plan["nurses"] * hours * self.inputs.wage + 15 * calls,
        }

    def seconds_per_replication(self) -> float:
        return 0.002
