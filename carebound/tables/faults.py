"""A fault's own message may quote what it failed on, which in an extract is a patient's cell."""

import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from engine.errors import InputError, SimulationError

_PACKAGE = Path(__file__).parents[1]


@contextmanager
def quoting_no_row() -> Iterator[None]:
    """Our own messages pass, without what caused them. Any other fault gives only its kind and its place."""
    try:
        yield
    except (InputError, SimulationError) as error:
        raise error from None
    except Exception as error:
        frames = traceback.extract_tb(error.__traceback__)
        last = [it for it in frames if Path(it.filename).is_relative_to(_PACKAGE)][-1]
        raise SimulationError(
            f"Carebound failed on this extract ({type(error).__name__} in {Path(last.filename).name}, line "
            f"{last.lineno}). The details are left out, since they could quote a patient's row. Check that "
            "each column is the right one."
        ) from None
