"""A model of one output's mean. It works on a latent scale, with which the output always rises."""

import numpy as np

from engine.space import Array
from engine.surrogate.process import Features, GaussianProcess

#: An output is taken for a count or a rare event when this share of its runs lie at one end of their range.
_AT_THE_END = 0.1
#: The log is of the distance from the end, plus one of these times the median distance.
_SHIFTS = np.array([0.05, 0.3, 2, 20])
_EXACTLY = 1e-9


def _skew(values: Array) -> Array:
    centred = values - values.mean(axis=0)
    return (centred**3).mean(axis=0) / (centred.std(axis=0) ** 3 + 1e-300)


class Linear:
    """An output that has been exactly linear in the decisions so far, as a cost often is."""

    noise = 0.0

    def __init__(self, points: Array, means: Array) -> None:
        self._origin, self._size = means[0], float(np.abs(means).max()) or 1.0
        #: A difference on the latent scale that is small, whatever the noise.
        self.grain = 0.02 * float(means.std()) or self._size
        rows = np.column_stack([points, np.ones(len(points))])
        self._slopes, _, rank, _ = np.linalg.lstsq(rows, means - self._origin)
        # Left in, rounding would make one of two plans of equal cost the cheaper, and so unbeaten.
        self._slopes[np.abs(self._slopes) < 1e-3 * _EXACTLY * self._size] = 0
        #: Whether that is so, on enough different plans that it is no accident.
        self.fits = np.abs(self.mean(points) - means).max() <= 2 * _EXACTLY * self._size and (
            len(np.unique(points, axis=0)) > rank + 1 or np.ptp(means) == 0
        )

    def mean(self, points: Array) -> Array:
        """A shade low, so that rounding does not put a plan that is exactly at a limit beyond it."""
        return points @ self._slopes[:-1] + self._slopes[-1] + self._origin - _EXACTLY * self._size

    def predict(self, points: Array) -> tuple[Array, Array]:
        """Latent means, and deviations that are next to nothing."""
        return self.mean(points), np.full(len(points), 1e-3 * _EXACTLY * self._size)

    def draw(self, points: Array, normals: Array) -> Array:
        """The same means for each column of `normals`."""
        return np.broadcast_to(self.mean(points)[:, None], normals.shape)

    def output(self, latent: Array) -> Array:
        """The latent scale is the output's own."""
        return latent

    def latent(self, output: float) -> float:
        """The inverse of `output`."""
        return float(np.clip(output, -1e30 * self._size, 1e30 * self._size))


class Curved:
    """A Gaussian process on the log of the mean's distance from the end of the output's range.

    It is fitted by quasi-likelihood, as a generalised linear model is. So it estimates the log of the mean,
    where a fit to logs would give the mean of the logs, which flatters skewed outputs and fails on zeros.
    """

    grain = 0.05

    def __init__(self, features: Features, noisy: bool) -> None:
        self._process, self._noisy = GaussianProcess(features), noisy

    def fit(self, points: Array, means: Array, sizes: Array, runs: Array, seeds: Array, tune: bool) -> None:
        """Learn from rows of these `means` and relative `sizes`. The single `runs` show its kind."""
        process, distances = self._process, self._choose_scale(means, runs)
        logs = np.log((distances + distances.mean()) / 2 if self.sparse else distances)
        self._centre, self._spread = logs.mean(), 1.5 if self.sparse else logs.std() + 1e-12
        working, weights = logs, sizes
        for step in range(1 + self._noisy * (2 + 2 * self.sparse)):
            if step or self.sparse:
                working = logs + distances * np.exp(-logs) - 1
                if self.sparse:
                    weights = sizes * np.exp(logs - self._centre)
                else:
                    working = np.minimum(working, np.log(distances) + 3)
            values = self._side * (working - self._centre) / self._spread
            if tuning := tune and step == self._noisy * (1 + self.sparse):
                process.tune(points, values, weights, seeds)
            if step == 0 or tuning or self.sparse:
                process.place(points, weights, seeds)
            fitted = self._centre + self._side * self._spread * process.condition(values)
            logs = np.clip(fitted, logs - 2, logs + 2) if self.sparse else fitted
        #: The rows' values on the latent scale.
        self.values = values

    @property
    def noise(self) -> float:
        """The deviation of a typical row on the latent scale."""
        return self._process.noise**0.5

    def left_out(self) -> Array:
        """Each row's latent mean, as all the other rows predict it."""
        return self.values - self._process.surprises()

    def growth(self, latent: Array | float, level: float) -> Array:
        """How many times larger the noise is at an output of `level` than at these latent values."""
        return np.exp(self._side * self._spread * (self.latent(level) - latent))

    def mean(self, points: Array) -> Array:
        """Latent means."""
        return self._process.mean(points)

    def predict(self, points: Array) -> tuple[Array, Array]:
        """Latent means, and their deviations."""
        means, variances = self._process.predict(points)
        return means, np.sqrt(variances)

    def draw(self, points: Array, normals: Array) -> Array:
        """Latent means from the joint posterior, one set for each column of `normals`."""
        means, covariance = self._process.predict(points, jointly=True)
        return means[:, None] + np.linalg.cholesky(covariance + 1e-7 * np.eye(len(points))) @ normals

    def output(self, latent: Array) -> Array:
        """The mean output that a latent value stands for."""
        distance = np.exp(np.minimum(self._centre + self._side * self._spread * latent, self._centre + 40))
        return self._side * (distance - self._shift) + self.end

    def latent(self, output: float) -> float:
        """The inverse of `output`. A value beyond the end is far out."""
        distance = np.clip(self._side * (output - self.end) / self._shift + 1, 1e-6, 1e30) * self._shift
        return float(self._side * (np.log(distance) - self._centre) / self._spread)

    def _choose_scale(self, means: Array, runs: Array) -> Array:
        """Find the end that the runs crowd towards. Returns each row's shifted distance from it."""
        lowest, highest = (runs == runs.min()).sum(), (runs == runs.max()).sum()
        #: Whether many runs are at the end itself. Noise then grows with the root of the mean, as a count's.
        self.sparse = bool(self._noisy and max(lowest, highest) >= max(3, _AT_THE_END * runs.size))
        self._side = 1 if (lowest >= highest if self.sparse else _skew(means) > -0.5) else -1
        #: The lowest run, or the highest if they crowd towards that.
        self.end = float(runs.min() if self._side > 0 else runs.max())
        distances = np.maximum(self._side * (means - self.end), 0)
        if self.sparse:
            self._shift = 1e-3 * distances.mean()
        else:
            shifts = _SHIFTS * (np.median(distances) or distances.mean())
            self._shift = shifts[np.abs(_skew(np.log(distances[:, None] + shifts))).argmin()]
        return distances + self._shift
