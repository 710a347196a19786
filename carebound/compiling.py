"""Compiles the scenarios' kernels ahead of need, so that nobody's first study waits for the compiler."""

import hashlib
import os
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from importlib.metadata import version
from pathlib import Path

import numpy as np

from engine.parallel.processes import exit_with, lower_priority
from models.inputs import DATA
from models.registry import shipped, shipped_names

_MODELS = DATA.parent / "models"
_LOWEST_PRIORITY = 19


def compile_kernels() -> Iterator[str]:
    """Runs each scenario once, which leaves its kernel in numba's cache. Yields each title when done."""
    for kind in sorted(map(shipped, shipped_names()), key=lambda kind: kind.order):
        scenario = kind(kind.inputs_type())
        today = scenario.today()
        scenario.simulate_many(np.array([scenario.space.encode(today)]), np.ones(1, np.uint64))
        scenario.views(today, 1)
        scenario.preview(today)
        yield kind.title
    with suppress(OSError):
        _receipt().write_text(_fingerprint())


@contextmanager
def compiling_in_background() -> Iterator[None]:
    if _is_compiled():
        yield
        return
    # The working folder is where this copy of the package is found, whether it is installed or not.
    process = subprocess.Popen(
        [sys.executable, "-m", __name__, str(os.getpid())],
        cwd=Path(__file__).resolve().parents[1],
        stdin=subprocess.DEVNULL,
        stdout=subprocess.DEVNULL,
    )
    lower_priority(process.pid, _LOWEST_PRIORITY)
    try:
        yield
    finally:
        process.terminate()
        process.wait()


def _is_compiled() -> bool:
    try:
        return _receipt().read_text() == _fingerprint()
    except OSError:
        return False


def _receipt() -> Path:
    """Kept with numba's cache, so that clearing one clears both."""
    return Path(os.environ.get("NUMBA_CACHE_DIR") or _MODELS / "__pycache__") / "kernels.compiled"


def _fingerprint() -> str:
    sources = b"".join(path.read_bytes() for path in sorted(_MODELS.rglob("*.py")))
    return hashlib.sha256(f"{sys.version} {version('numba')} {_MODELS}".encode() + sources).hexdigest()


if __name__ == "__main__":
    exit_with(int(sys.argv[1]))
    list(compile_kernels())
