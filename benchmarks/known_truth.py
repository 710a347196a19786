"""Hospital problems whose true means are known exactly, most of them with rare events or long tails.

Each has two outputs: a noisy risk, such as a wait or an overflow, and a cost that the plan alone fixes.
Equal seeds share random numbers, unless a problem says otherwise.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.special import ndtri, pdtrc

from benchmarks.levelset_cases import Truth
from engine.estimates import Range
from engine.functions import uniform_noise
from engine.problem import Problem
from engine.space import Array, Space
from engine.variables import Integer, Real, Variable

U = np.uint64


@dataclass(frozen=True)
class Known:
    """A problem, the limit on its risk, and the range that its author could declare for it."""

    variables: Sequence[Variable]
    risk: Callable[[Array], Array]
    draw: Callable[[Array, Array], Array]
    cost: Callable[[Array], Array]
    limit: float
    range: Range
    #: Its map is of the best tenth, and not of the plans within the limit.
    best_tenth: bool = False
    #: Which runs meet an event that the everyday values give no sign of, if there is such an event.
    hidden: Callable[[Array, Array], Array] | None = None

    @property
    def bounded(self) -> bool:
        """Its range has both ends."""
        return bool(np.isfinite(self.range.ends).all())

    def mapping(self, declared: bool) -> Problem:
        """The risk alone."""
        ranges = {"risk": self.range} if declared else None
        return Problem(self.variables, ["risk"], self.draw, vectorized=True, ranges=ranges)

    def cheapest(self, declared: bool) -> Problem:
        """The least cost with the risk within its limit."""

        def simulate(x: Array, seeds: Array) -> Array:
            return np.column_stack([self.cost(x), self.draw(x, seeds) - self.limit])

        ranges = {"cost": Range(exact=True), "risk": self.range.scaled(self.limit, 1)} if declared else None
        return Problem(
            self.variables, ["cost"], simulate, vectorized=True, constraints=["risk"], ranges=ranges
        )

    def trade_off(self, declared: bool) -> Problem:
        """Cost against risk."""

        def simulate(x: Array, seeds: Array) -> Array:
            return np.column_stack([self.cost(x), self.draw(x, seeds)])

        ranges = {"cost": Range(exact=True), "risk": self.range} if declared else None
        return Problem(self.variables, ["cost", "risk"], simulate, vectorized=True, ranges=ranges)

    def grid(self, levels: int) -> Array:
        """Every whole number, and so many levels of each other decision."""
        space = Space(self.variables)
        counts = np.where(space.discrete, space.extent, levels).astype(int)
        axes = map(np.linspace, space.lower, space.upper, counts)
        return np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1).reshape(-1, space.dimension)

    @property
    def threshold(self) -> float | None:
        """The target of its map."""
        return None if self.best_tenth else self.limit

    @cached_property
    def truth(self) -> Truth:
        """The true map."""
        return Truth(self.mapping(False), self.risk, self.threshold, cells=256)

    @cached_property
    def least_cost(self) -> float:
        """Of the plans that are truly within the limit."""
        plans = self.grid(401)
        return float(self.cost(plans)[self.risk(plans) <= self.limit].min())


def uniforms(seeds: Array, count: int) -> Array:
    """[count, n] uniform numbers, a function of each seed alone."""
    z = (np.asarray(seeds, dtype=U)[None] << U(16)) + np.arange(1, count + 1, dtype=U)[:, None]
    z = z * U(0x9E3779B97F4A7C15)
    z = (z ^ (z >> U(30))) * U(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> U(27))) * U(0x94D049BB133111EB)
    return (((z ^ (z >> U(31))) >> U(11)) + 0.5) / 2.0**53


def clinic(phone: type[Real] | type[Integer], limit: float) -> Known:
    """The wait in a short M/M/c run that starts in steady state, so that its mean is Erlang's exactly."""
    visit, events = 20, 100

    def weights(x: Array) -> tuple[Array, Array, Array, Array]:
        nurses, load = x[:, 0], 8.7 * (1 - x[:, 1] / 100)
        busy = np.arange(17)[:, None]
        terms = np.cumprod(np.where(busy == 0, 1.0, load / np.maximum(busy, 1)), axis=0)
        all_busy = terms[nurses.astype(int), np.arange(len(x))] / (1 - load / nurses)
        return nurses, load, np.cumsum(terms * (busy < nurses), axis=0), all_busy

    def wait(x: Array) -> Array:
        nurses, load, fewer, all_busy = weights(x)
        return all_busy / (fewer[-1] + all_busy) * visit / (nurses - load)

    def draw(x: Array, seeds: Array) -> Array:
        (nurses, load, fewer, all_busy), u = weights(x), uniforms(seeds, events + 1)
        at = u[0] * (fewer[-1] + all_busy)
        tail = np.floor(np.log(np.clip(1 - (at - fewer[-1]) / all_busy, 1e-300, 1)) / np.log(load / nurses))
        present, queue = np.where(at < fewer[-1], (fewer < at).sum(axis=0), nurses + tail), np.zeros(len(x))
        for step in u[1:] * (load + nurses) - load:
            present = present + np.where(step < 0, 1, -1.0 * (step < present))
            queue += np.maximum(present - nurses, 0)
        return queue / events * visit / load

    variables: list[Variable] = [Integer("nurses", 9, 16), phone("phone", 0, 30)]
    return Known(variables, wait, draw, lambda x: x @ [440, 45], limit, Range(0, None))


def icu(variables: list[Variable], limit: float) -> Known:
    """One night of a Poisson census: 100 if it overflows, else 0. A second decision diverts patients."""

    def overflow(x: Array) -> Array:
        return 100 * pdtrc(x[:, 0], 12 * (1 - x[:, 1:].sum(axis=1) / 100))

    def draw(x: Array, seeds: Array) -> Array:
        return 100.0 * (100 * uniforms(seeds, 1)[0] < overflow(x))

    prices = [1000, 170][: len(variables)]
    return Known(variables, overflow, draw, lambda x: x @ prices, limit, Range(0, 100, yes_no=True))


def surge(variables: list[Variable], chance: float, bill: float) -> Known:
    """A ward's weekly cost: wages, everyday variation, and now and then an agency's bill."""

    def steady(x: Array) -> Array:
        return 20_000 + 250 * x[:, 0] + 15 * ((x[:, 1:] - 5) ** 2).sum(axis=1)

    def mean(x: Array) -> Array:
        return steady(x) + bill * chance * 0.7 ** x[:, 0]

    def draw(x: Array, seeds: Array) -> Array:
        return steady(x) + 300 * ndtri(uniforms(seeds, 1)[0]) + bill * billed(x, seeds)

    def billed(x: Array, seeds: Array) -> Array:
        return uniforms(seeds, 2)[1] < chance * 0.7 ** x[:, 0]

    return Known(
        variables, mean, draw, steady, 21_150, Range(17_000, 25_000 + bill), len(variables) == 1, billed
    )


def falling(
    noise: Callable[[Array, Array], Array], scale: float, limit: float, ends: Range, whole: bool = False
) -> Known:
    """A risk that falls smoothly with two kinds of staff. `noise` takes its means and uniform numbers."""

    def mean(x: Array) -> Array:
        return scale * np.exp(-x @ [0.3, 0.2])

    variables: list[Variable] = [(Integer if whole else Real)(name, 0, 8) for name in ("doctors", "nurses")]
    return Known(
        variables,
        mean,
        lambda x, seeds: noise(mean(x), uniforms(seeds, 20)),
        lambda x: 5_000 + x @ [900, 500] + 20 * (x**2).sum(axis=1),
        limit,
        ends,
    )


def _gentle_wait(x: Array) -> Array:
    return 4 + 38 * np.exp(-x @ [0.25, 0.15])


_WARD: list[Variable] = [Integer("beds", 16, 26)]
_PERCENT = Range(0, 100)
#: Chosen to be hard, before the methods were mended for them.
FIRST = {
    "icu": icu([Integer("beds", 18, 24)], 0.5),
    "icu_grid": icu([*_WARD, Integer("divert", 0, 20)], 1),
    "icu_real": icu([*_WARD, Real("divert", 0, 20)], 1),
    "reserve": surge([Integer("reserve", 0, 7)], 0.04, 30_000),
    "surge_rare": surge([Real("reserve", 0, 7), Real("stock", 0, 9)], 0.004, 300_000),
    "clinic": clinic(Real, 5),
    "clinic_grid": clinic(Integer, 2),
    # The control: normal noise, none of it shared between plans.
    "gentle": Known(
        [Real("doctors", 0, 10), Real("nurses", 0, 10)],
        _gentle_wait,
        lambda x, seeds: _gentle_wait(x) + 3 * ndtri(uniform_noise(x, seeds)[:, 0]),
        lambda x: x @ [900, 500] + 20 * (x**2).sum(axis=1),
        10,
        Range(-25, 70),
    ),
}
#: Other kinds of noise.
SECOND = {
    "breaches": falling(lambda mean, u: 5.0 * (100 * u < mean).sum(axis=0), 40, 10, _PERCENT),
    "stock_outs": falling(lambda mean, u: 100.0 * (100 * u[0] < mean), 30, 5, Range(0, 100, yes_no=True)),
    "infections": falling(lambda mean, u: 1.0 * (3 * u[:3] < mean).sum(axis=0), 0.3, 0.05, Range(0, 3), True),
    "cancellations": falling(lambda mean, u: (20 * u[0] < mean) * 60 * u[1] ** 2, 4, 1, Range(0, 60)),
    "long_stays": falling(lambda mean, u: mean * 21 * u[0] ** 20, 20, 5, Range(0, 420), True),
    "closures": falling(lambda mean, u: mean * (u[0] > 0.02) / 0.98, 60, 15, _PERCENT),
    "claims": falling(lambda mean, u: mean * 0.6 * u[0] ** -0.4, 20, 5, Range(0, None)),
    "locums": falling(
        lambda mean, u: mean / 2 * (0.5 + u[0] - 100 * (u[1] < 0.01) * np.log(u[2])), 20, 5, Range(0, None)
    ),
}
SECOND["closures"] = replace(SECOND["closures"], hidden=lambda x, seeds: uniforms(seeds, 1)[0] <= 0.02)
SECOND["locums"] = replace(SECOND["locums"], hidden=lambda x, seeds: uniforms(seeds, 2)[1] < 0.01)
KNOWN = FIRST | SECOND
