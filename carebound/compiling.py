"""Compiles the scenarios' kernels ahead of need, so that nobody's first study waits for the compiler."""

import hashlib
import os
import subprocess
import sys
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from importlib.metadata import version
from pathlib import Path

import numpy as np

from engine.parallel.processes import exit_with, lower_priority
from models.inputs import DATA
from models.registry import shipped, shipped_names
from models.scenario import AnyScenario

_MODELS = DATA.parent / "models"
_LOWEST_PRIORITY = 19


def compile_kernels() -> Iterator[str]:
    """Runs each scenario once, which leaves its kernel in numba's cache. Yields each title when done."""
    for scenario in map(run_once, sorted(map(shipped, shipped_names()), key=lambda kind: kind.order)):
        scenario.views(scenario.today(), 1)
        scenario.preview(scenario.today())
        yield scenario.title
    with suppress(OSError):
        _receipt().write_text(_fingerprint())


def run_once(kind: type[AnyScenario]) -> AnyScenario:
    """A scenario with its defaults, and with its kernel loaded into this process."""
    scenario = kind(kind.inputs_type())
    scenario.simulate_many(np.array([scenario.space.encode(scenario.today())]), np.ones(1, np.uint64))
    return scenario


def compiling_in_background() -> AbstractContextManager[None]:
    return nullcontext() if is_compiled() else in_background(__name__)


@contextmanager
def in_background(module: str) -> Iterator[None]:
    """Runs a module of ours with whatever processor time nothing else wants."""
    # The working folder is where this copy of the package is found, whether it is installed or not.
    process = subprocess.Popen(
        [sys.executable, "-m", module, str(os.getpid())],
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


def is_compiled() -> bool:
    try:
        return _receipt().read_text() == _fingerprint()
    except OSError:
        return False


def cache_folder() -> Path:
    """What is kept here goes with numba's cache, so that clearing one clears both."""
    return Path(os.environ.get("NUMBA_CACHE_DIR") or _MODELS / "__pycache__")


def _receipt() -> Path:
    return cache_folder() / "kernels.compiled"


def _fingerprint() -> str:
    sources = b"".join(path.read_bytes() for path in sorted(_MODELS.rglob("*.py")))
    return hashlib.sha256(f"{sys.version} {version('numba')} {_MODELS}".encode() + sources).hexdigest()


if __name__ == "__main__":
    exit_with(int(sys.argv[1]))
    list(compile_kernels())
