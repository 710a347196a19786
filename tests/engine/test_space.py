import itertools
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from engine.errors import InputError
from engine.space import Space
from engine.variables import Choice, Integer, Real

reals = st.tuples(st.floats(-1e6, 1e6), st.floats(1e-3, 1e6)).map(lambda r: (Real, r[0], r[0] + r[1]))
integers = st.tuples(st.integers(-20, 20), st.integers(0, 5)).map(lambda r: (Integer, r[0], r[0] + r[1]))
choices = st.integers(1, 4).map(lambda count: (Choice, list("wxyz")[:count]))
seeds = st.integers(0, 2**32)


def spaces(kinds=reals | integers | choices):
    return st.lists(kinds, min_size=1, max_size=4).map(
        lambda axes: Space([kind(f"v{place}", *rest) for place, (kind, *rest) in enumerate(axes)])
    )


@given(spaces(), seeds)
def test_samples_are_valid_plans_that_survive_decoding(space, seed):
    for row in space.sample(np.random.default_rng(seed), 20):
        assert np.array_equal(space.encode(space.decode(row)), row)


@given(spaces(), seeds)
def test_the_unit_cube_maps_onto_the_space_and_back(space, seed):
    plans = space.sample(np.random.default_rng(seed), 20)
    assert np.allclose(space.from_unit(space.to_unit(plans)), plans, rtol=0, atol=1e-8)
    assert np.allclose(space.from_unit(np.ones(space.dimension)), space.upper, rtol=0, atol=1e-8)
    assert np.array_equal(space.from_unit(np.zeros(space.dimension)), space.lower)


@given(spaces(), seeds)
def test_halving_always_partitions_the_space(space, seed):
    rng = np.random.default_rng(seed)
    lower, upper = space.lower[None], space.upper[None]
    for _ in range(15):
        box, axis = rng.integers(len(lower)), rng.integers(space.dimension)
        if lower[box, axis] < upper[box, axis]:
            first_upper, second_lower = space.halve(lower[[box]], upper[[box]], np.array([axis]))
            lower, upper = np.vstack([lower, second_lower]), np.vstack([upper, upper[[box]]])
            upper[box] = first_upper[0]
    plans = space.sample(rng, 200)[:, None]
    assert space.shares(lower, upper).sum() == pytest.approx(1)
    assert (((lower <= plans) & (plans <= upper)).all(axis=2).sum(axis=1) == 1).all()


@given(spaces(integers | choices))
def test_enumeration_lists_every_plan_once(space):
    every = list(itertools.product(*(range(v.low, v.high + 1) for v in space.variables)))
    assert [tuple(row) for row in space.enumerate()] == every
    assert space.size == len(every)


def test_both_ends_of_an_integer_range_are_as_likely_as_the_middle():
    plans = Space([Integer("beds", -1, 2)]).sample(np.random.default_rng(0), 40_000)
    values, counts = np.unique(plans, return_counts=True)
    assert values.tolist() == [-1, 0, 1, 2]
    assert np.abs(counts - 10_000).max() < 4 * math.sqrt(40_000 * 0.25 * 0.75)


@pytest.mark.parametrize(
    "mistake",
    [
        lambda: Real("beds", 2, 2),
        lambda: Real("beds", 0, math.inf),
        lambda: Real("beds", math.nan, 1),
        lambda: Real("beds", "0", 1),
        lambda: Integer("beds", 3, 2),
        lambda: Integer("beds", 0.5, 2),
        lambda: Choice("beds", []),
        lambda: Choice("beds", "north"),
        lambda: Choice("beds", ["a", "a"]),
        lambda: Real("beds", 0, 1).encode(1.5),
        lambda: Integer("beds", 0, 3).encode(1.5),
        lambda: Choice("beds", ["a"]).encode("b"),
        lambda: Space([Real("beds", 0, 1), Integer("beds", 0, 1)]),
        lambda: Space([Real("beds", 0, 1)]).encode({}),
    ],
)
def test_a_bad_variable_or_value_is_refused_by_name(mistake):
    with pytest.raises(InputError, match="beds"):
        mistake()
