"""Other tools on the few-runs problems. Each tries plans once, on fresh seeds, and returns them in order.

None needs to know its budget, so a long run's first part stands for a short run.
"""

import warnings

import moocore
import numpy as np
from scipy.special import ndtr

from carebound import Choice, Integer, Problem
from engine.space import Array, Space


class Log:
    """The runs of one peer: `plans`, their `outputs`, and what the peer would pick after so many."""

    def __init__(self, problem: Problem, seed: int) -> None:
        self.problem, self.space = problem, Space(problem.variables)
        self.goals = len(problem.objectives)
        self.seed, self.rng = seed, np.random.default_rng(seed)
        self.plans = np.empty((0, self.space.dimension))
        self.outputs = np.empty((0, self.goals + len(problem.constraints)))
        #: A model's estimates of the outputs so far, by the number of runs, where the peer has a model.
        self.estimates: dict[int, Array] = {}
        self.run(self.space.encode(problem.start)[None])

    def run(self, plans: Array) -> Array:
        outputs = self.problem.simulate(plans, self.rng.integers(2**32, size=len(plans), dtype=np.uint64))
        self.plans, self.outputs = np.vstack([self.plans, plans]), np.vstack([self.outputs, outputs])
        return outputs

    def pick(self, budget: int) -> Array:
        """The best plan, or the front, after so many runs."""
        values = self.estimates.get(budget, self.outputs[:budget])
        if self.goals > 1:
            return self.plans[:budget][moocore.is_nondominated(values)]
        return self.plans[np.lexsort((values[:, 0], np.maximum(values[:, 1:], 0).sum(axis=1)))[0]]


def random_search(log: Log, budgets: list[int]) -> None:
    log.run(log.space.sample(log.rng, max(budgets) - 1))


def tpe(log: Log, budgets: list[int]) -> None:
    """Optuna's default sampler, told of the limit."""
    import optuna

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    warnings.simplefilter("ignore")
    limits = (lambda trial: trial.user_attrs["limits"]) if log.problem.constraints else None
    sampler = optuna.samplers.TPESampler(seed=log.seed, constraints_func=limits)

    def suggest(trial, variable):
        if isinstance(variable, Choice):
            return trial.suggest_categorical(variable.name, range(len(variable.options)))
        ask = trial.suggest_int if isinstance(variable, Integer) else trial.suggest_float
        return ask(variable.name, variable.low, variable.high)

    def objective(trial):
        outputs = log.run(np.array([[suggest(trial, it) for it in log.space.variables]], dtype=float))[0]
        trial.set_user_attr("limits", outputs[log.goals :].tolist())
        return outputs[: log.goals].tolist()

    study = optuna.create_study(directions=["minimize"] * log.goals, sampler=sampler)
    study.optimize(objective, n_trials=max(budgets) - 1)


def nsga2(log: Log, budgets: list[int]) -> None:
    """pymoo's NSGA-II, with a population of 20."""
    from pymoo.algorithms.moo.nsga2 import NSGA2
    from pymoo.core.problem import Problem as Task
    from pymoo.optimize import minimize

    class Simulated(Task):
        def _evaluate(self, x, out):
            outputs = log.run(log.space.from_unit(x))
            out["F"], out["G"] = outputs[:, : log.goals], outputs[:, log.goals :]

    task = Simulated(log.space.dimension, log.goals, len(log.problem.constraints), xl=0, xu=1)
    minimize(task, NSGA2(pop_size=20), ("n_eval", max(budgets)), seed=log.seed)


def gaussian_process(log: Log, budgets: list[int]) -> None:
    """scikit-learn's Matérn 5/2 with white noise, and expected improvement times the chance of feasibility.

    Batches grow by a fifth. A trade-off takes a random Chebyshev weighting for each plan of a batch.
    """
    from sklearn.gaussian_process import GaussianProcessRegressor
    from sklearn.gaussian_process.kernels import ConstantKernel, Matern, WhiteKernel

    warnings.simplefilter("ignore")
    space, rng = log.space, log.rng
    first = ConstantKernel() * Matern(np.ones(space.dimension), (0.03, 30), 2.5) + WhiteKernel(0.1)
    kernels, tuned = [first] * log.outputs.shape[1], 0
    log.run(space.sample(rng, 19))
    while True:
        done, unit = len(log.plans), space.to_unit(log.plans)
        tune = 2 * tuned <= done <= 250
        tuned = done if tune else tuned
        models = [
            GaussianProcessRegressor(kernel, normalize_y=True, optimizer="fmin_l_bfgs_b" if tune else None)
            for kernel in kernels
        ]
        kernels = [
            model.fit(unit, column).kernel_ for model, column in zip(models, log.outputs.T, strict=True)
        ]
        known = log.estimates[done] = np.column_stack([model.predict(unit) for model in models])
        if done == max(budgets):
            return
        leaders = space.to_unit(np.atleast_2d(log.pick(done)))
        near = leaders[rng.integers(len(leaders), size=400)] + rng.normal(0, 0.1, (400, space.dimension))
        pool = np.unique(np.vstack([space.sample(rng, 600), space.from_unit(near)]), axis=0)
        means, spreads = np.transpose(
            [it.predict(space.to_unit(pool), return_std=True) for it in models], (1, 2, 0)
        )
        noise = [kernel.k2.noise_level for kernel in kernels] * log.outputs.var(axis=0)
        spreads = np.sqrt(np.maximum(spreads**2 - noise, 1e-12))
        size = min(max(4, done // 5), min(budget for budget in budgets if budget > done) - done)
        if log.goals > 1:
            front = known[moocore.is_nondominated(known)]
            scaled = (means - spreads - front.min(axis=0)) / (np.ptp(front, axis=0) + 1e-9)
            rows = (scaled * rng.dirichlet(np.ones(log.goals), size)[:, None]).max(axis=2).argmin(axis=1)
        else:
            z = (
                known[(known[:, 1:] <= 0).all(axis=1), 0].min(initial=known[:, 0].max()) - means[:, 0]
            ) / spreads[:, 0]
            gain = spreads[:, 0] * (z * ndtr(z) + np.exp(-z * z / 2) / np.sqrt(2 * np.pi))
            rows = np.resize(np.argsort(-gain * ndtr(-means[:, 1:] / spreads[:, 1:]).prod(axis=1)), size)
        log.run(pool[rows])


PEERS = {"Random search": random_search, "TPE": tpe, "NSGA-II": nsga2, "Gaussian process": gaussian_process}
