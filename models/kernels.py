"""Compiling kernels, and the random numbers they draw.

numba's cache does not notice a change to a function in another file. So a kernel calls only
functions in its own file and the generator below, whose output a test holds fixed.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from numba import njit

from engine.space import Array


def kernel(function: Callable[..., Any]) -> Any:
    try:
        return njit(cache=True, nogil=True)(function)
    except RuntimeError:  # No writable cache folder: compile in each process instead.
        return njit(nogil=True)(function)


@kernel
def _mix(bits: np.uint64) -> np.uint64:
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))


@kernel
def stream(seed: np.uint64, number: int) -> Array:
    """The state of a SplitMix64 generator. One stream for each source of chance keeps plans paired."""
    state = np.empty(1, np.uint64)
    state[0] = _mix(_mix(np.uint64(seed) + np.uint64(0x9E3779B97F4A7C15)) + np.uint64(number))
    return state


@kernel
def uniform(state: Array) -> float:
    """The stream's next number, strictly between 0 and 1."""
    state[0] += np.uint64(0x9E3779B97F4A7C15)
    return (np.int64(_mix(state[0]) >> np.uint64(12)) + 0.5) / 4503599627370496.0


@kernel
def exponential(state: Array) -> float:
    return -np.log(uniform(state))


@kernel
def normal(state: Array) -> float:
    return np.sqrt(2.0 * exponential(state)) * np.cos(2.0 * np.pi * uniform(state))
