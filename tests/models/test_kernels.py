import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from models.kernels import exponential, normal, stream, uniform

GAMMA = 0x9E3779B97F4A7C15


def splitmix64(state):
    """The generator in Python's own integers."""
    while True:
        state = bits = (state + GAMMA) % 2**64
        bits = (bits ^ bits >> 30) * 0xBF58476D1CE4E5B9 % 2**64
        bits = (bits ^ bits >> 27) * 0x94D049BB133111EB % 2**64
        yield bits ^ bits >> 31


def as_uniform(bits):
    return ((bits >> 12) + 0.5) / 2**52


def draws(distribution, count, seed=1, number=0):
    state = stream(np.uint64(seed), number)
    return np.array([distribution(state) for _ in range(count)])


def test_the_generator_gives_the_well_known_splitmix64_values():
    state = np.array([1234567], np.uint64)
    known = [6457827717110365317, 3203168211198807973, 9817491932198370423, 4593380528125082431]
    assert [uniform(state) for _ in known] == [as_uniform(bits) for bits in known]


@given(st.integers(0, 2**64 - 1), st.integers(0, 10**6))
def test_a_stream_is_fixed_by_its_seed_and_number(seed, number):
    reference = splitmix64(next(splitmix64(next(splitmix64(seed)) + number - GAMMA)))
    assert draws(uniform, 5, seed, number).tolist() == [as_uniform(next(reference)) for _ in range(5)]


def test_the_lowest_bits_give_a_number_above_zero():
    assert uniform(np.array([2**64 - GAMMA], np.uint64)) == 2**-53


@pytest.mark.parametrize(
    ("distribution", "law"), [(uniform, "uniform"), (exponential, "expon"), (normal, "norm")]
)
def test_draws_follow_their_distribution_and_not_each_other(distribution, law):
    sample = draws(distribution, 40_000)
    assert stats.kstest(sample, law).pvalue > 0.001
    assert stats.pearsonr(sample[1:], sample[:-1]).pvalue > 0.001


def test_neighbouring_seeds_and_streams_are_unrelated():
    first = np.array(
        [[uniform(stream(np.uint64(seed), number)) for number in (0, 1)] for seed in range(10_000)]
    )
    assert len(np.unique(first)) == first.size
    assert stats.kstest(first.ravel(), "uniform").pvalue > 0.001
    assert stats.pearsonr(first[:, 0], first[:, 1]).pvalue > 0.001
    assert stats.pearsonr(first[1:, 0], first[:-1, 0]).pvalue > 0.001


def test_a_cached_kernel_does_not_outlive_a_constant_or_a_kernel_in_another_file(tmp_path):
    def result(rate, extra):
        (tmp_path / "rates.py").write_text(f"RATE = {rate}")
        helper = f"from models.kernels import kernel\n@kernel\ndef extra():\n    return {extra}"
        (tmp_path / "helper.py").write_text(helper)
        path = os.pathsep.join([str(tmp_path), str(Path(__file__).parents[2])])
        command = [
            sys.executable,
            "-B",
            "-c",
            "import main; print(main.total(), main.total.stats.cache_hits.total())",
        ]
        return subprocess.check_output(command, env=os.environ | {"PYTHONPATH": path}, text=True).split()

    (tmp_path / "main.py").write_text(
        "from helper import extra\nfrom rates import RATE\nfrom models.kernels import kernel\n"
        "@kernel\ndef total():\n    return RATE + extra()"
    )
    assert result(10, 1) == ["11", "0"]
    assert result(10, 1) == ["11", "1"]
    assert result(20, 1) == ["21", "0"]
    assert result(20, 2) == ["22", "0"]
