"""Compiling kernels, and the random numbers they draw."""

import enum
import hashlib
from collections.abc import Callable
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np
from numba import njit
from numba.extending import is_jitted, register_jitable

from engine.space import Array

_MODELS = Path(__file__).parent

#: For a kernel's helpers in its own file. They allocate nothing, so they are spared the counting of
#: references, which would take most of their time.
part = register_jitable(_nrt=False, forceinline=True)


def kernel(function: Callable[..., Any]) -> Any:
    """Compiles on first use, and keeps the result for as long as the code behind it stays the same.

    numba notices only the time and size of a kernel's own file. It files its cache under the kernel's
    name, so the name takes in that file's text and whatever the file has imported.
    """
    digest = hashlib.blake2b(_source(function.__code__.co_filename), digest_size=6)
    for name, value in sorted(function.__globals__.items()):
        if not name.startswith("__"):
            digest.update(_frozen(value))
    function.__qualname__ += f"_{digest.hexdigest()}"
    try:
        return njit(cache=True, nogil=True)(function)
    except RuntimeError:  # No writable cache folder: compile in each process instead.
        return njit(nogil=True)(function)


def _frozen(value: Any) -> bytes:
    """What compiled code would keep of a global."""
    if is_jitted(value):
        return value.py_func.__qualname__.encode()
    if isinstance(value, np.ndarray):
        return f"{value.shape} {value.dtype}".encode() + value.tobytes()
    if isinstance(value, int | float | str | np.generic):
        return repr(value).encode()
    if isinstance(value, tuple | enum.EnumMeta):
        return b",".join(map(_frozen, value))
    if isinstance(value, ModuleType):
        file = getattr(value, "__file__", None)
        return _source(file) if file and Path(file).is_relative_to(_MODELS) else b""
    return repr(value._fields).encode() if isinstance(value, type) and hasattr(value, "_fields") else b""


@cache
def _source(file: str) -> bytes:
    return Path(file).read_bytes()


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
