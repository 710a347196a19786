"""The best plan from few runs: Thompson sampling among the plans of highest expected improvement."""

from collections.abc import Callable

import numpy as np
from scipy.special import log_ndtr

from engine.best import course
from engine.best.contest import distinct
from engine.best.trials import Steps, Trials
from engine.estimates import best_first, intervals
from engine.evaluator import Evaluator
from engine.space import Array
from engine.surrogate.candidates import around
from engine.surrogate.model import Surrogate

_OPENING, _FINAL = 0.2, 0.12
_CANDIDATES, _SHORTLIST, _LEADERS = 300, 100, 12
#: A leader must be within each constraint by this many of the model's deviations.
_CAUTION = 2.2
#: The final overrules the model when its goals differ by this many standard errors, on so many runs.
_CLEARLY, _LEAST_RACED = 2.5, 3


def guided(share: float, usual: Callable[[Trials], Steps], trials: Trials) -> Steps:
    """The surrogate does this share of the search. `usual` does the rest, or takes over if it gives up."""
    alone = share == 1
    search = BestSearch(trials.evaluator, int(share * trials.limit) + alone * trials.reserve.final)
    surrogate = search.surrogate
    for _ in surrogate.rounds(_OPENING, search.proposals, 1 - _FINAL * (alone and trials.noisy)):
        if trials.noisy:
            trials.nominate(*search.leaders())
        else:
            trials.remember(*surrogate.pooled())
        yield
    if surrogate.gave_up or not alone:
        trials.start = search.best_seen() if surrogate.gave_up else trials.leaders()[0].plan
        trials.nominees = []
        yield from course.stages(usual, trials)
    elif trials.noisy:
        trials.nominate(*search.final())
        trials.safest = search.leaders(2 * _CAUTION)[0][0] if trials.evaluator.width > 1 else None
        yield


class BestSearch:
    """Finds leaders among the plans that it tries. It makes no claim about them."""

    def __init__(self, evaluator: Evaluator, allowance: int) -> None:
        self.surrogate = Surrogate(evaluator, allowance, sharing=1 if evaluator.problem.constraints else 8)

    def best_seen(self) -> Array:
        """The plan whose own runs were best, whatever the model thinks of it."""
        plans, means = self.surrogate.pooled()
        return plans[best_first(means)[0]]

    def final(self) -> tuple[Array, Array]:
        """Race the leaders and the best plan seen on common seeds. Returns `leaders`, the winner first."""
        surrogate, first = self.surrogate, len(self.surrogate.runs)
        left, leaders = surrogate.left, self.leaders()[0]
        field = distinct(np.vstack([leaders[0], self.best_seen(), leaders]))[: int(np.clip(left // 4, 2, 6))]
        surrogate.run(np.resize(field, (left, field.shape[1])), sharing=len(field))
        plans = self.leaders()[0]
        rows = surrogate.runs[first:].reshape(left, -1, surrogate.evaluator.width)
        # [finalists, replications, outputs], on the seeds that all have had.
        runs = np.concatenate(
            rows[: left - left % len(field)].reshape(-1, len(field), *rows.shape[1:]), axis=1
        )
        # The model's choice or, if the race has turned it to a plan that was not in it, its choice before.
        favourite = int((field == plans[0]).all(axis=1).argmax())
        if runs.shape[1] >= _LEAST_RACED and len(rivals := self._clearly_better(runs, favourite)):
            plans = distinct(np.vstack([field[rivals[0]], plans]))
        return plans, surrogate.outputs(surrogate.means(plans))

    def _clearly_better(self, runs: Array, favourite: int) -> Array:
        """Finalists, best first, whose own runs show that they keep the limits and beat the favourite."""
        found = intervals(runs, self.surrogate.evaluator.ranges)
        gaps = runs[..., 0] - runs[favourite, :, 0]
        lower = gaps.mean(axis=1) + _CLEARLY * gaps.std(axis=1, ddof=1) / np.sqrt(gaps.shape[1]) < 0
        better = (found.upper[:, 1:] <= 0).all(axis=1) & (lower | (found.lower[favourite, 1:] > 0).any())
        return np.flatnonzero(better)[np.argsort(found.means[better, 0])]

    def leaders(self, caution: float = _CAUTION) -> tuple[Array, Array]:
        """The tried plans that the model likes most, best first, with its estimates of their outputs."""
        surrogate = self.surrogate
        plans = distinct(surrogate.plans)
        means, deviations = surrogate.predict(plans)
        rows = self._order(means + deviations * np.append(0.5, np.full(means.shape[1] - 1, caution)))[
            :_LEADERS
        ]
        return plans[rows], surrogate.outputs(means[rows])

    def _order(self, latent: Array) -> Array:
        excess = np.maximum(latent - self.surrogate.edges(), 0)[..., 1:].sum(axis=-1)
        return np.lexsort((latent[..., 0], excess))

    def proposals(self, size: int) -> Array:
        """The next batch."""
        surrogate, space, rng = self.surrogate, self.surrogate.space, self.surrogate.rng
        leaders = self.leaders()[0]
        (best, *limits), edges = surrogate.means(leaders[:1])[0], surrogate.edges()
        bar = best if (limits <= edges[1:]).all() else None
        pool = np.vstack([leaders, space.sample(rng, _CANDIDATES)])
        for _ in range(3):
            pool = distinct(np.vstack([pool, around(space, rng, pool[:_LEADERS], _CANDIDATES)]))
            pool = pool if surrogate.noisy else surrogate.untried(pool)
            if len(pool) == 0:
                return pool
            pool = pool[np.argsort(-self._promise(pool, bar), kind="stable")[:_SHORTLIST]]
        if surrogate.noisy:
            pool = distinct(np.vstack([pool, leaders[:4]]))
        guesses = surrogate.draw(pool, size)
        # Late plans aim inside the constraints, since only a plan that can be shown to meet them will win.
        guesses[..., 1:] += _CAUTION * surrogate.progress * surrogate.predict(pool)[1][:, 1:]
        times, rows = np.zeros(len(pool), dtype=int), []
        for order in self._order(guesses):
            rows.append(order[(times[order] // (1 + surrogate.noisy)).argmin()])
            times[rows[-1]] += 1
        return pool[rows]

    def _promise(self, plans: Array, bar: float | None) -> Array:
        """The log of the expected improvement on `bar`, times the chance of meeting the constraints."""
        means, deviations = self.surrogate.predict(plans)
        feasible = self.surrogate.log_chance_feasible(means, deviations)
        if bar is None:
            return feasible
        gain = (bar - means[:, 0]) / deviations[:, 0]
        # Smooth, and like the expected improvement at both ends, but free of underflow.
        return (
            feasible
            + np.log(deviations[:, 0])
            + log_ndtr(gain)
            + np.log((gain + np.sqrt(gain**2 + 2.5)) / 2 + 1e-9)
        )
