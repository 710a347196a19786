"""A Gaussian process: Matérn 5/2 about an additive cubic trend, with noise that runs on one seed share."""

import math

import numpy as np
from scipy.linalg import cho_solve, cholesky, lapack, solve_triangular
from scipy.optimize import minimize

from engine.space import Array, Space

#: Tuning costs the cube of the rows that it reads.
_MOST_TUNED = 160
#: Priors of the log variances of the Matérn term, the trend, a run's own noise and a seed's: mean, deviation.
_VARIANCES = np.array([[0.0, 1.5], [-2.0, 2.0], [-3.0, 3.0], [-4.0, 3.0]])
_SHORT = 0.15
_JITTER = 1e-7


class Features:
    """Plans as points: an ordered decision is one coordinate, and a choice has one for each option."""

    def __init__(self, space: Space) -> None:
        self._space = space
        #: The decision behind each coordinate.
        self.axes = np.repeat(
            np.arange(space.dimension), np.where(space.unordered, space.extent, 1).astype(int)
        )
        self._option = np.arange(len(self.axes)) - np.searchsorted(self.axes, self.axes)
        self._unordered = space.unordered[self.axes]

    def __call__(self, plans: Array) -> Array:
        chosen = math.sqrt(0.5) * (plans[:, self.axes] == self._option)
        return np.where(self._unordered, chosen, self._space.to_unit(plans)[:, self.axes] - 0.5)

    def trend(self, points: Array) -> Array:
        """Legendre's polynomials of each coordinate, the higher ones damped."""
        x = 2 * points[:, ~self._unordered]
        return np.hstack([2 * points, 0.6 * (1.5 * x**2 - 0.5), 0.3 * (2.5 * x**3 - 1.5 * x)])


def _distances(first: Array, second: Array) -> Array:
    squares = (first**2).sum(axis=1)[:, None] + (second**2).sum(axis=1) - 2 * first @ second.T
    return np.sqrt(5 * np.maximum(squares, 0))


def _matern(distances: Array) -> Array:
    return (1 + distances * (1 + distances / 3)) * np.exp(-distances)


class GaussianProcess:
    """For standardised values. The variance of a row's noise is in proportion to 1 / its weight."""

    def __init__(self, features: Features) -> None:
        self._features = features
        dimension = features.axes[-1] + 1
        lengths = np.tile([math.log(0.45 * math.sqrt(dimension)), 1.1], (dimension, 1))
        self._centres, self._widths = np.vstack([lengths, _VARIANCES]).T
        #: The logs of each decision's length scale, and then of the four variances.
        self._logs = self._centres.copy()
        self._tuned = False

    @property
    def noise(self) -> float:
        """The variance of a row of weight 1 about the mean."""
        return float(np.exp(self._logs[-2:]).sum())

    def tune(self, points: Array, values: Array, weights: Array, seeds: Array) -> None:
        """Move the hyperparameters towards their most probable values. Rows of equal `seeds` shared them."""
        rows = np.unique(np.linspace(0, len(points) - 1, _MOST_TUNED).astype(int))
        points, values = points[rows], values[rows]
        terms = self._fixed_terms(points, weights[rows], seeds[rows])
        bounds = np.column_stack([self._centres - 4 * self._widths, self._centres + 3 * self._widths])
        starts = [self._logs]
        if len(rows) < _MOST_TUNED or not self._tuned:
            # Narrow features look like noise to long length scales, and no small step shows otherwise.
            starts.append(np.append(np.full(len(self._logs) - 4, math.log(_SHORT)), _VARIANCES[:, 0]))
        settings = {
            "args": (points, values, terms),
            "jac": True,
            "bounds": bounds,
            "options": {"maxfun": 14, "ftol": 3e-4},
        }
        found = min(
            (minimize(self._loss, start, method="L-BFGS-B", **settings) for start in starts),
            key=lambda it: it.fun,
        )
        self._logs, self._tuned = found.x, len(rows) == _MOST_TUNED

    def place(self, points: Array, weights: Array, seeds: Array) -> None:
        """Take the rows whose values `condition` will give."""
        self._scaled, self._trend = self._scale(points, self._logs), self._features.trend(points)
        terms = [_matern(_distances(self._scaled, self._scaled)), *self._fixed_terms(points, weights, seeds)]
        self._factor = self._factorised(terms, self._logs)
        self._signal = self._covariance(points, self._scaled, self._trend)

    def condition(self, values: Array) -> Array:
        """Learn the rows' values. Returns the posterior mean at each."""
        self._coefficients = cho_solve((self._factor, True), values, check_finite=False)
        return self._signal @ self._coefficients

    def mean(self, points: Array) -> Array:
        """The posterior mean, which is much quicker than `predict`."""
        return self._covariance(points, self._scaled, self._trend) @ self._coefficients

    def predict(self, points: Array, jointly: bool = False) -> tuple[Array, Array]:
        """The posterior mean and variance or, `jointly`, the covariance."""
        across = self._covariance(points, self._scaled, self._trend)
        known = solve_triangular(self._factor, across.T, lower=True, check_finite=False)
        trend, (rough, smooth) = self._features.trend(points), np.exp(self._logs[-4:-2])
        if jointly:
            spread = self._covariance(points, self._scale(points, self._logs), trend) - known.T @ known
        else:
            spread = np.maximum(1 + rough + smooth * (trend**2).sum(axis=1) - (known**2).sum(axis=0), _JITTER)
        return across @ self._coefficients, spread

    def surprises(self) -> Array:
        """How far each row lies from what all the others predict."""
        return self._coefficients / lapack.dpotri(self._factor, lower=True)[0].diagonal()

    def _scale(self, points: Array, logs: Array) -> Array:
        return points * np.exp(-logs[self._features.axes])

    def _covariance(self, points: Array, scaled: Array, trend: Array) -> Array:
        rough, smooth = np.exp(self._logs[-4:-2])
        near = _matern(_distances(self._scale(points, self._logs), scaled))
        return 1 + rough * near + (smooth * self._features.trend(points)) @ trend.T

    def _fixed_terms(self, points: Array, weights: Array, seeds: Array) -> list[Array]:
        trend, deviations = self._features.trend(points), weights**-0.5
        return [
            trend @ trend.T,
            np.diag(1 / weights),
            (seeds[:, None] == seeds) * np.outer(deviations, deviations),
        ]

    @staticmethod
    def _factorised(terms: list[Array], logs: Array) -> Array:
        total = np.ones_like(terms[0])
        for variance, term in zip(np.exp(logs[-4:]), terms, strict=True):
            total += variance * term
        total[np.diag_indices_from(total)] *= 1 + _JITTER
        return cholesky(total, lower=True, check_finite=False)

    def _loss(self, logs: Array, points: Array, values: Array, fixed: list[Array]) -> tuple[float, Array]:
        """Minus the log posterior, and its gradient."""
        scaled, variances = self._scale(points, logs), np.exp(logs[-4:])
        distances = _distances(scaled, scaled)
        terms = [_matern(distances), *fixed]
        factor = self._factorised(terms, logs)
        half = lapack.dpotri(factor, lower=True)[0]
        inverse = half + np.tril(half, -1).T
        coefficients = inverse @ values
        pull = inverse - np.outer(coefficients, coefficients)
        slopes = pull * (5 / 3 * variances[0]) * (1 + distances) * np.exp(-distances)
        by_column = slopes.sum(axis=1) @ scaled**2 - (scaled * (slopes @ scaled)).sum(axis=0)
        by_variance = variances * [np.vdot(pull, term) / 2 for term in terms]
        prior = (logs - self._centres) / self._widths
        loss = values @ coefficients / 2 + np.log(factor.diagonal()).sum() + prior @ prior / 2
        return loss, np.append(
            np.bincount(self._features.axes, by_column), by_variance
        ) + prior / self._widths
