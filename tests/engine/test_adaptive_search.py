import math

import numpy as np
import pytest

from engine.adaptive_search import FRAMEWORKS, qas, replications, scaling


def test_without_widening_or_hesitation_qas_is_pure_adaptive_search():
    # Its iterations are then one more than a Poisson count, whose mean is the log of the volume ratio.
    counts = qas(4, 4_000, np.random.default_rng(0), widening=1, gamma=1)
    assert counts.mean() == pytest.approx(1 + math.log(10**4), rel=0.02)
    assert counts.var() == pytest.approx(math.log(10**4), rel=0.08)


@pytest.mark.parametrize("framework", FRAMEWORKS)
def test_iterations_grow_linearly_and_within_the_bounds(framework):
    small, large = (scaling(framework, dimension, 300, seed=1) for dimension in (5, 20))
    assert 3.5 < large.mean / small.mean < 4.5
    for found in (small, large):
        assert found.mean - 3 * found.standard_error < found.bound < found.lipschitz_bound


def test_replications_keep_half_of_the_estimated_level_set_improving():
    def ratio(count):
        return (1 + 2 * 1.959964 / math.sqrt(count)) ** (-10 / 2)

    assert ratio(replications(10) - 1) < 0.5 <= ratio(replications(10))
