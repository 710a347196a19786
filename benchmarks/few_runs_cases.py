"""Twelve noisy hospital problems whose true means are known. Each has a cost and a shortfall in service.

A case gives three questions: its best plan, a map for a fixed target, and the trade-off of the two.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import moocore
import numpy as np
from scipy.special import gammaincinv, ndtr, ndtri, pdtrc
from scipy.stats import poisson

from carebound import Choice, Integer, Problem, Real
from engine.functions import uniform_noise
from engine.space import Array, Space

#: A map shows the plans within a case's limit or, if it has none, those up to this quantile of the total.
GOOD_SHARE = 0.2


def erlang_b(servers: Array, load: Array) -> Array:
    return poisson.pmf(servers, load) / poisson.cdf(servers, load)


def erlang_wait(servers: Array, load: Array, minutes: Array | float) -> Array:
    blocked = erlang_b(servers, load)
    return blocked / (1 - load / servers * (1 - blocked)) * minutes / (servers - load)


def excess(mean: Array, deviation: Array, room: Array) -> Array:
    """The mean amount by which a normal demand exceeds the room for it."""
    z = (mean - room) / deviation
    return deviation * (z * ndtr(z) + np.exp(-z * z / 2) / np.sqrt(2 * np.pi))


def skewed(variation: float) -> Callable[[Array, Array], Array]:
    """Gamma noise with this coefficient of variation, as a wait has."""
    return lambda mean, draw: mean * variation**2 * gammaincinv(variation**-2, draw)


def normal(deviation: float) -> Callable[[Array, Array], Array]:
    return lambda mean, draw: mean + deviation * ndtri(draw)


def count(mean: Array, draw: Array) -> Array:
    return poisson.ppf(draw, mean + 1e-12)


def event(size: float) -> Callable[[Array, Array], Array]:
    """All or nothing."""
    return lambda mean, draw: size * (draw > 1 - mean / size)


def often_zero(mean: Array, draw: Array) -> Array:
    """Nothing on a quiet day, and otherwise an exponential amount."""
    chance = np.maximum(mean / (mean + 20), 1e-12)
    return (mean + 20) * np.maximum(np.log(chance / (1 - draw)), 0)


@dataclass(frozen=True)
class Case:
    name: str
    variables: list
    #: The true cost and shortfall of plans [n, d].
    means: Callable[[Array], tuple[Array, Array]]
    #: A run's shortfall, from its mean and a uniform draw.
    noise: Callable[[Array, Array], Array]
    today: tuple[float, ...]
    #: The best plan is the cheapest within `limit`, or else has the least cost + `price` × shortfall.
    limit: float | None = None
    price: float = 0.0
    #: The share of the noise that plans run on one seed have in common.
    shared: float = 0.5
    smooth: bool = True
    unseen: bool = False

    @cached_property
    def space(self) -> Space:
        return Space(self.variables)

    def truth(self, x: Array) -> Array:
        return np.column_stack(self.means(x))

    def simulate(self, x: Array, seeds: Array) -> Array:
        common, own = (ndtri(uniform_noise(rows, seeds)[:, 0]) for rows in (np.full((len(x), 1), -1.0), x))
        cost, shortfall = self.means(x)
        draw = ndtr(np.sqrt(self.shared) * common + np.sqrt(1 - self.shared) * own)
        return np.column_stack([cost, self.noise(shortfall, draw)])

    def scores(self, outputs: Array) -> Array:
        """The best-plan question's objective, then its constraint if it has one."""
        if self.limit is None:
            return outputs[:, :1] + self.price * outputs[:, 1:]
        return np.column_stack([outputs[:, 0], outputs[:, 1] / self.limit - 1])

    def mapped(self, outputs: Array) -> Array:
        """What the map's target applies to."""
        return self.scores(outputs)[:, 0] if self.limit is None else outputs[:, 1]

    def problem(self, question: str) -> Problem:
        objectives, view = {
            "best": (["total"], self.scores),
            "good_enough": (["mapped"], self.mapped),
            "trade_off": (["cost", "shortfall"], lambda outputs: outputs),
        }[question]
        return Problem(
            self.variables,
            objectives,
            lambda x, seeds: view(self.simulate(x, seeds)),
            vectorized=True,
            constraints=["limit"] * (question == "best" and self.limit is not None),
            start=self.space.decode(np.array(self.today, dtype=float)),
        )

    @cached_property
    def uniform(self) -> tuple[Array, Array]:
        """Many uniform plans, and their true outputs."""
        plans = self.space.sample(np.random.default_rng(0), 20_000)
        return plans, self.truth(plans)

    @cached_property
    def target(self) -> float:
        return self.limit or float(np.quantile(self.mapped(self.uniform[1]), GOOD_SHARE))

    @cached_property
    def front(self) -> Array:
        """The true front, by a long evolution on the true means."""
        rng, space, (plans, values) = np.random.default_rng(1), self.space, self.uniform
        for _ in range(80):
            kept = moocore.is_nondominated(values)
            kept &= rng.random(len(kept)) < 10_000 / kept.sum()
            plans, values = plans[kept], values[kept]
            unit = space.to_unit(plans[rng.integers(len(plans), size=2_000)])
            steps = rng.normal(size=unit.shape) * 10 ** rng.uniform(-2.5, -0.3, (len(unit), 1))
            moved = space.from_unit(unit + steps * (rng.random(unit.shape) < 2 / space.dimension))
            plans, values = np.vstack([plans, moved]), np.vstack([values, self.truth(moved)])
        return values[moocore.is_nondominated(values)]

    def regret(self, plan: Array) -> tuple[float, bool]:
        """The share of the gain over today that a plan forgoes, and whether it breaks the limit.

        A plan that breaks it scores as today's.
        """
        front = self.scores(self.front)
        best = front[(front[:, 1:] <= 0).all(axis=1), 0].min()
        picked, today = self.scores(self.truth(np.array([plan, self.today], dtype=float)))
        broken = bool((picked[1:] > 0).any())
        return 1.0 if broken else float((picked[0] - best) / (today[0] - best)), broken

    def hypervolume(self, plans: Array) -> float:
        """Of these plans' true means, as a share of the true front's.

        Shortfalls among the worst tenth count for nothing, or a queue's blow-up would swamp the rest.
        """
        corner = [
            self.front[:, 0].max(),
            min(self.front[:, 1].max(), np.quantile(self.uniform[1][:, 1], 0.9)),
        ]
        return float(
            moocore.hypervolume(self.truth(plans), ref=corner) / moocore.hypervolume(self.front, ref=corner)
        )


def _whole(name: str, lows: list[int], span: int) -> list[Integer]:
    return [Integer(f"{name} {at + 1}", low, low + span) for at, low in enumerate(lows)]


def _clinic(x):
    return 440 * x[:, 0] + 45 * x[:, 1], erlang_wait(x[:, 0], 8.5 * (1 - x[:, 1] / 100), 20)


def _emergency(x):
    waits = erlang_wait(x, np.array([1.6, 4.4, 2.5, 1.5, 7.2]), np.array([8, 25, 15, 30, 40]))
    return x @ [300, 900, 500, 350, 200], waits.sum(axis=1)


def _wards(x):
    loads = np.array([14, 22, 9, 18, 27, 11])
    return x @ [400, 350, 700, 380, 300, 550], (erlang_b(x, loads) * loads * 4).sum(axis=1)


def _rota(x):
    loads = np.array([1.4, 2.3, 4.1, 5.5, 5.2, 4.4, 4.6, 3.5, 2.6, 1.7])
    wages = [130, 110, 100, 100, 100, 100, 105, 115, 125, 135]
    return x @ wages, erlang_wait(x, loads, 25) @ loads / loads.sum()


def _theatres(x):
    hours, booked, porters, rule = x.T
    spread, fee = np.array([[70, 45, 58], [0, 260, 90]])[:, rule.astype(int)]
    work = 60 * booked + 150 / porters
    return 420 * hours + 160 * porters + fee + 700 * (9 - booked), excess(work, spread, 60 * hours)


def _pharmacy(x):
    """Deliveries come by the pallet, and a large store needs a second room."""
    stock, order, checks, supplier = x.T
    lead, charge = np.array([[5, 3, 8, 4], [0, 350, -200, 420]])[:, supplier.astype(int)]
    cost = 6 * stock + 110 * np.ceil(order / 25) + 500 * (stock + order > 230) + 40 * checks + charge
    days = lead + 7 / checks
    return cost, excess(11 * days, 9 * np.sqrt(days), stock) * 60 / order


def _intensive_care(x):
    return 1000 * x[:, 0] + 170 * x[:, 1], 100 * pdtrc(x[:, 0], 12 * (1 - x[:, 1] / 100))


def _outreach(x):
    """Two vans' stops along a road with several villages, and their hours."""
    villages, people = np.array([[0.08, 0.3, 0.52, 0.7, 0.93], [20, 45, 15, 30, 50]])
    reach = np.exp(-(((x[:, :2, None] - villages) / 0.07) ** 2)) * (1 - np.exp(-x[:, 2:, None] / 4))
    return 30 * x[:, 2:].sum(axis=1) + 120 * x[:, :2].sum(axis=1), (1 - reach).prod(axis=1) @ people


def _imaging(x):
    scanners, staff, evening, weekend, triage, protocol, booking = x.T
    speed, price = np.array([[1, 0.85, 0.93], [0, 500, 150]])[:, protocol.astype(int)]
    load = 2.8 * speed * (1 - triage / 100) / (1 + evening / 16 + weekend / 50)
    wait = erlang_wait(scanners, load, 40) + erlang_wait(staff, 1.3 * load, 25)
    cost = 900 * scanners + 380 * staff + 130 * evening + 45 * weekend + 2 * triage**2 + price + 180 * booking
    return cost, wait * (1 - 0.25 * booking)


def _blood_bank(x):
    demand = np.array([40, 25, 12])
    wasted = excess(x, np.sqrt(3 * demand), demand) @ [30, 45, 80]
    return x @ [10, 12, 20] + wasted, excess(demand, np.sqrt(3 * demand), x).sum(axis=1)


def _ambulances(x):
    """The worst district sets the figure, and a station with over five crews needs a manager."""
    loads = np.array([1.2, 2.4, 0.8, 1.9, 2.8, 1.5, 1.0, 2.1])
    return 500 * x.sum(axis=1) + 400 * (x > 5).sum(axis=1), 100 * erlang_b(x, loads).max(axis=1)


def _winter(x):
    """Now and then an agency's bill, which a reserve and vaccination make rarer."""
    reserve, vaccinated, contract = x.T
    chance = 0.4 * 0.7**reserve * (1 - 0.006 * vaccinated) * (1 - 0.3 * contract)
    return 250 * reserve + 0.06 * vaccinated**2 + 300 * contract, 10_000 * chance


# fmt: off
CASES = [
    Case("clinic", [Integer("nurses", 9, 16), Real("phone", 0, 30)], _clinic, skewed(0.5), (14, 10), limit=2),
    Case("emergency", _whole("team", [2, 5, 3, 2, 8], 6), _emergency, skewed(0.3), (5, 8, 6, 5, 11),
         price=90),
    Case("wards", _whole("beds", [12, 20, 8, 16, 24, 10], 16), _wards, count, (24, 32, 20, 28, 36, 22),
         limit=20, shared=0.3),
    Case("rota", _whole("shift", [2, 3, 5, 6, 6, 5, 5, 4, 3, 2], 5), _rota, skewed(0.2),
         (6, 6, 6, 7, 7, 7, 7, 7, 6, 6), price=300, shared=0.7),
    Case("theatres", [Real("hours", 7, 11), Real("booked", 5, 9), Integer("porters", 1, 6),
                      Choice("order", ["as booked", "longest first", "by surgeon"])],
         _theatres, often_zero, (8, 8, 2, 0), price=25),
    Case("pharmacy", [Real("stock", 40, 200), Real("order", 20, 150), Integer("checks", 1, 7),
                      Choice("supplier", list("ABCD"))],
         _pharmacy, count, (170, 100, 5, 0), limit=3, shared=0, smooth=False),
    Case("intensive care", [Integer("beds", 12, 24), Real("divert", 0, 20)], _intensive_care, event(100),
         (23, 10), limit=5, shared=0.9, smooth=False),
    Case("outreach", [Real("stop 1", 0, 1), Real("stop 2", 0, 1), Real("hours 1", 1, 12),
                      Real("hours 2", 1, 12)],
         _outreach, normal(5), (0.5, 0.7, 6, 6), price=25, shared=0, smooth=False),
    Case("imaging", [Integer("scanners", 3, 7), Integer("staff", 4, 9), Real("evening", 0, 4),
                     Real("weekend", 0, 12), Real("triage", 0, 20), Choice("protocol", list("ABC")),
                     Choice("booking", ["walk-in", "booked"])],
         _imaging, skewed(0.4), (6, 8, 2, 6, 10, 0, 1), limit=4, unseen=True),
    Case("blood bank", [Real("O", 25, 80), Real("A", 15, 60), Real("B", 5, 35)], _blood_bank, skewed(0.35),
         (70, 50, 30), price=150, shared=0.2, unseen=True),
    Case("ambulances", _whole("crews", [2, 3, 2, 3, 4, 2, 2, 3], 5), _ambulances, normal(1.5),
         (6, 7, 6, 7, 8, 6, 6, 7), limit=8, smooth=False, unseen=True),
    Case("winter", [Integer("reserve", 0, 10), Real("vaccinated", 0, 100), Choice("contract", ["no", "yes"])],
         _winter, event(10_000), (0, 30, 0), price=1, shared=0.9, smooth=False, unseen=True),
]
# fmt: on
