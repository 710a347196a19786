"""Any problem of `benchmarks.known_truth`, as an analyst's own model."""

import numpy as np

from benchmarks.known_truth import KNOWN
from carebound.modelling import Decision, Inputs, Output, Scenario, field


class Given(Inputs):
    problem: str = field("icu", "Problem")
    declared: bool = field(True, "Declare the range")


class Known(Scenario[Given]):
    name = "known"
    title = "A known truth"
    summary = "What is the cheapest plan that keeps a risk within its limit?"
    inputs_type = Given

    @property
    def known(self):
        return KNOWN[self.inputs.problem]

    def decisions(self):
        return [Decision(variable, variable.name) for variable in self.known.variables]

    def outputs(self):
        ends, declared = self.known.range, self.inputs.declared
        risk = {"range": (ends.low, ends.high), "yes_no": ends.yes_no} if declared else {}
        return [Output("cost", "Cost", "$", role="cost", exact=declared), Output("risk", "Risk", **risk)]

    def today(self):
        return self.space.decode(self.space.lower)

    def simulate(self, plan, seed):
        cost, risk = self.simulate_many(self.space.encode(plan)[None], np.array([seed], np.uint64))[0]
        return {"cost": cost, "risk": risk}

    def simulate_many(self, plans, seeds):
        return np.column_stack([self.known.cost(plans), self.known.draw(plans, seeds)])
