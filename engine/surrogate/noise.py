"""How the runs of a plan would vary if its mean were just at a level, going by the search's runs."""

import numpy as np

from engine.space import Array
from engine.surrogate.model import Surrogate
from engine.surrogate.response import Curved

#: An error is a rare event if it is this many times the largest of the usual share of errors.
_RARE, _USUAL = 10, 0.97
#: A run that strays this many times further than any in the search shows that the search's noise misled.
_SHOCK = 5
_FEWEST_NEAR, _FEWEST_EVENTS = 12, 5


class Noise:
    """The errors of the half of the runs whose plans lie nearest to the level, to be resampled."""

    def __init__(self, surrogate: Surrogate, output: int, response: Curved, level: float) -> None:
        self._rng, self._response, self._level = surrogate.rng, response, level
        runs, fitted = surrogate.runs[:, output], response.left_out()[surrogate.owners]
        near = np.argsort(np.abs(fitted - response.latent(level)), kind="stable")[
            : max(len(runs) // 2, _FEWEST_NEAR)
        ]
        #: The errors that stand far apart from the everyday ones, wherever they were met.
        self.rare = np.empty(0)
        if response.sparse:
            # The runs near the level may all have been quiet, so events are put in as often as it implies.
            events = runs[near][runs[near] != response.end]
            events = (events if len(events) >= _FEWEST_EVENTS else runs[runs != response.end]) - response.end
            self._chance = max((level - response.end) / events.mean(), 0)
            self._pool = events * max(self._chance, 1)
            self._furthest = np.abs(self._pool).max()
            return
        errors = runs - response.output(fitted)
        scaled = errors * np.minimum(response.growth(fitted, level), 1)
        rare = np.abs(scaled) > _RARE * np.quantile(np.abs(errors[near]), _USUAL)
        self.rare, self._chance, self._pool = scaled[rare], 1.0, errors[near][~rare[near]]
        self._furthest = np.abs(np.append(self._pool, self.rare)).max()

    def draw(self, walks: int, count: int) -> Array:
        """Everyday errors [walks, count], with a mean of zero."""
        happened = self._rng.random((walks, count)) < self._chance
        return (
            happened * self._rng.choice(self._pool, happened.shape) - min(self._chance, 1) * self._pool.mean()
        )

    def imagine(self, latent: Array, count: int) -> Array:
        """Runs [plans, count] such as plans with these latent means might give."""
        growth = np.maximum(self._response.growth(latent, self._level), 0.1)
        if self._response.sparse:
            # Events grow rarer, and not smaller.
            chances = min(self._chance, 1) / growth
            events = self._rng.choice(self._pool, (count, len(latent))) * np.maximum(chances, 1)
            return (self._response.end + events * (self._rng.random(events.shape) < chances)).T
        return (self._response.output(latent) + self.draw(count, len(latent)) / growth).T

    def shocks(self, runs: Array, usual: float) -> bool:
        """Whether one of a plan's runs lies far further from its `usual` value than the search allows for."""
        growth = min(self._response.growth(self._response.latent(usual), self._level), 1)
        return bool(np.abs(runs - usual).max() * growth > _SHOCK * self._furthest)
