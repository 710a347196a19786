"""A scenario whose true outputs are formulas, so that tests can work out every answer by hand."""

import math
import random

from carebound.modelling import (
    Bars,
    Choice,
    Decision,
    Inputs,
    Integer,
    Output,
    Question,
    Real,
    Row,
    Scenario,
    Series,
    column,
    field,
    table,
)


class Site(Row):
    name: str = column("Name")
    rent: float = column("Rent", unit="$", low=0)


class Given(Inputs):
    price: float = field(
        100.0, "Price of an hour", unit="$", low=0, high=1000, basis="published", source="A paper"
    )
    effect: float = field(2.0, "Effect", low=0, high=10)
    noise: int = field(1, "Noise", low=0, high=10)
    breaks_above: int = field(99, "Breaks above", low=0)
    sites: list[Site] = table([{"name": "North", "rent": 0}, {"name": "South", "rent": 50}], "Sites")


class Line(Scenario[Given]):
    name = "line"
    title = "A line"
    summary = "How many hours?"
    inputs_type = Given

    def decisions(self):
        return [
            Decision(Real("hours", 0, 10), "Opening hours"),
            Decision(Integer("nurses", 1, 4), "Nurses"),
            Decision(Choice("site", [site.name for site in self.inputs.sites]), "Site"),
        ]

    def outputs(self):
        return [
            Output("health", "Health", "QALYs", "higher", role="qalys"),
            Output("cost", "Cost", "$", role="cost"),
        ]

    def today(self):
        return {"hours": 4.0, "nurses": 2, "site": self.inputs.sites[0].name}

    def questions(self):
        return [Question(kind="good_enough", goals=["health"], free=["hours", "nurses"])]

    def simulate(self, plan, seed):
        shared = random.Random(seed).gauss(0, self.inputs.noise)
        rent = next(site.rent for site in self.inputs.sites if site.name == plan["site"])
        health = self.inputs.effect * plan["hours"] + plan["nurses"] + shared * plan["nurses"] / 4
        return {
            "health": math.nan if plan["hours"] > self.inputs.breaks_above else health,
            "cost": self.inputs.price * plan["hours"] + 30 * plan["nurses"] + rent,
        }

    def views(self, plan, seed):
        sites = self.inputs.sites
        return [
            Bars("Rents", "$", [site.name for site in sites], [Series("Rent", [site.rent for site in sites])])
        ]

    def seconds_per_replication(self):
        return 0.002
