"""A model in R, run once for each replication. It needs Rscript."""

from carebound import modelling
from carebound.modelling import Decision, Inputs, Integer, Limit, Output, Question, Scenario, field


class Demand(Inputs):
    rate: float = field(5.0, "Admissions a day", low=0.1, high=100, main=True)


class Ward(Scenario[Demand]):
    name, title, summary, inputs_type = "ward-in-r", "A ward in R", "How many beds?", Demand

    def decisions(self):
        return [Decision(Integer("beds", 20, 45), "Beds")]

    def outputs(self):
        return [Output("beds", "Beds", exact=True), Output("away", "Turned away", "%", range=(0, 100))]

    def today(self):
        return {"beds": 26}

    def questions(self):
        return [Question(kind="best", goals=["beds"], limits=[Limit(output="away", at_most=2)])]

    def simulate(self, plan, seed):
        words = ("Rscript", "ward.R", plan["beds"], self.inputs.rate, modelling.small_seed(seed))
        return modelling.read_figures(modelling.run_program(*words))
