"""Says what went wrong in one run of a simulation, and at which line of the model."""

import linecache
import site
import subprocess
import sysconfig
import traceback
from collections.abc import Sequence
from pathlib import Path

from engine.errors import InputError, SimulationError
from engine.outputs import Unreadable

_ROOT = Path(__file__).resolve().parents[1]
#: Python's own folders, and those of installed packages.
LIBRARIES = tuple({sysconfig.get_path("stdlib"), site.getusersitepackages(), *site.getsitepackages()})
_OURS = tuple(str(_ROOT / package) for package in ("engine", "models/scenario.py", "carebound"))
_SAID_CHARACTERS = 600


class RunFailed(Exception):
    """The run in this `row` of a batch failed. `what` completes "The simulation ..."."""

    def __init__(self, row: int, what: str, detail: str = "", timed_out: bool = False) -> None:
        super().__init__(row, what, detail, timed_out)
        self.row, self.what, self.detail, self.timed_out = row, what, detail, timed_out

    @classmethod
    def of(cls, row: int, error: BaseException) -> "RunFailed":
        if isinstance(error, RunFailed):
            return error.moved(row)
        if isinstance(error, Unreadable):
            return cls(row, str(error))
        if isinstance(error, InputError):
            return cls(row, f"refused ({error})")
        frames = list(traceback.walk_tb(error.__traceback__))
        detail = model_line([(frame.f_code.co_filename, line) for frame, line in frames])
        # A wrapper that ignores a program's exit code fails later, on its empty output.
        held = [error, *(value for frame, _ in frames for value in frame.f_locals.values())]
        ended = (subprocess.CalledProcessError, subprocess.CompletedProcess)
        if program := next((it for it in held if isinstance(it, ended) and it.returncode), None):
            detail += program_said(program.stderr or program.stdout or "")
        return cls(row, f"failed ({type(error).__name__}: {error})", detail)

    def moved(self, rows: int) -> "RunFailed":
        """The same failure, in a batch that has so many more rows before it."""
        moved = RunFailed(self.row + rows, self.what, self.detail, self.timed_out)
        moved.__cause__ = self.__cause__
        return moved


class PlanFailed(SimulationError):
    """A run failed, and a search that ruled its plan out could go on."""


class TimedOut(PlanFailed):
    """A run passed its time limit."""


class ModelChanged(InputError):
    """Going on would mix the outputs of two versions of a model."""


def model_line(stack: Sequence[tuple[str, int]]) -> str:
    """A sentence on the innermost of these files and lines that is the model's own, not a library's."""
    theirs = [(file, line) for file, line in stack if not file.startswith(("<frozen", "<string", *_OURS))]
    own = [(file, line) for file, line in theirs if not file.startswith(LIBRARIES)]
    if not own:
        return ""
    file, line = own[-1]
    text = linecache.getline(file, line).strip()
    return f" It was at {Path(file).name}, line {line}" + (f": “{text}”." if text else ".")


def program_said(said: str | bytes) -> str:
    text = " ".join((said.decode(errors="replace") if isinstance(said, bytes) else said).split())
    return f" The program said: {text[-_SAID_CHARACTERS:]}" if text else ""
