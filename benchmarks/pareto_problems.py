"""Test problems for trade-offs, and NSGA-II as the peer."""

from collections.abc import Callable
from dataclasses import dataclass

import moocore
import numpy as np
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.core.problem import Problem as PeerProblem
from pymoo.problems import get_problem
from scipy.special import ndtri

from engine.evaluator import Evaluator
from engine.functions import FUNCTIONS, uniform_noise
from engine.pareto.dominance import front_rows
from engine.problem import Problem
from engine.space import Array
from engine.variables import Real

#: Replications a plan and population sizes for NSGA-II under noise. It is credited with its best.
NOISY_SETUPS = ((10, 100), (30, 100), (100, 50), (200, 40))


@dataclass(frozen=True)
class Case:
    title: str
    #: True objectives, then constraints.
    truth: Callable[[Array], Array]
    lower: Array
    upper: Array
    reference: tuple[float, ...]
    budget: int
    noise: float = 0.0

    def problem(self) -> Problem:
        def simulate(plans: Array, seeds: Array) -> Array:
            values = self.truth(plans)
            if self.noise == 0:
                return values
            return values + self.noise * ndtri(uniform_noise(plans, seeds, values.shape[1]))

        ends = zip(self.lower.tolist(), self.upper.tolist(), strict=True)
        variables = [Real(f"x{axis}", low, high) for axis, (low, high) in enumerate(ends)]
        names = [f"f{column}" for column in range(self.truth(self.upper[None]).shape[1])]
        goals = len(self.reference)
        return Problem(variables, names[:goals], simulate, self.noise > 0, True, constraints=names[goals:])

    def hypervolume(self, plans: Array) -> float:
        """By the plans' true values. One that truly breaks a constraint adds nothing."""
        objectives, constraints = np.split(self.truth(plans), [len(self.reference)], axis=1)
        allowed = objectives[(constraints <= 0).all(axis=1)]
        return moocore.hypervolume(allowed, ref=self.reference) if len(allowed) else 0.0


def from_paper(name: str, size: int, reference: tuple[float, ...], budget: int, noise: float = 0.0) -> Case:
    function = FUNCTIONS[name]
    lower, upper = np.full(size, function.low), np.full(size, function.high)
    return Case(function.title, function.true_value, lower, upper, reference, budget, noise)


def from_pymoo(name: str, reference: tuple[float, ...], budget: int, noise: float = 0.0, **size: int) -> Case:
    peer = get_problem(name, **size)

    def truth(plans: Array) -> Array:
        return np.hstack(peer.evaluate(plans, return_values_of=["F", "G"]))

    title = f"{name.upper()}, {peer.n_var} variables" + (f", {peer.n_obj} objectives" * (peer.n_obj > 2))
    return Case(title, truth, peer.xl, peer.xu, reference, budget, noise)


def nsga2(case: Case, seed: int, replications: int = 1, population: int = 100) -> Array:
    """The plans that NSGA-II would report: those unbeaten, by their means, among all it ever tried."""
    evaluator = Evaluator(case.problem(), case.budget, seed)
    goals = len(case.reference)
    peer = PeerProblem(len(case.lower), goals, evaluator.width - goals, xl=case.lower, xu=case.upper)
    algorithm = NSGA2(pop_size=population).setup(peer, seed=seed, termination=("n_gen", case.budget))
    plans, means = [], []
    while affordable := evaluator.remaining // replications:
        offspring = algorithm.ask()[:affordable]
        plans.append(offspring.get("X"))
        means.append(evaluator.replicate(plans[-1], replications).mean(axis=1))
        offspring.set("F", means[-1][:, :goals], "G", means[-1][:, goals:], "H", means[-1][:, :0])
        algorithm.tell(infills=offspring)
    return np.vstack(plans)[front_rows(np.vstack(means), goals)]


def peer_hypervolume(case: Case, seeds: range) -> float:
    setups = NOISY_SETUPS if case.noise else ((1, 100),)
    return max(
        float(np.median([case.hypervolume(nsga2(case, seed, *setup)) for seed in seeds])) for setup in setups
    )
