"""The values of a decision that a search may try."""

import math
from dataclasses import replace

from engine.errors import InputError
from engine.variables import Choice, Integer, Real, Stepped, Variable

#: A decision with no step is still rounded, to a five-hundredth of its range or finer, so that it prints.
_LEVELS = 500
_STEP_DECIMALS = 6


def narrowed(variable: Variable, wanted: tuple[float, float] | None) -> Variable:
    if wanted is None:
        return variable
    if isinstance(variable, Choice):
        raise InputError(f"{variable.name}: a choice has no range to narrow. Fix it or leave it free.")
    for end in wanted:
        variable.encode(end)
    if isinstance(variable, Integer):
        return Integer(variable.name, int(wanted[0]), int(wanted[1]))
    return replace(variable, low=wanted[0], high=wanted[1])


def on_steps(variable: Variable, step: float | None) -> Variable:
    """The multiples of the step within the range. A range too narrow for two of them takes finer steps."""
    if step is None or isinstance(variable, Choice):
        return variable
    if not (math.isfinite(step) and step > 0) or (isinstance(variable, Integer) and step % 1):
        raise InputError(f"{variable.name}: a step of {step!r} does not suit it. Give one above zero.")
    step = int(step) if isinstance(variable, Integer) else float(step)
    low, high = math.ceil(variable.low / step - 1e-9), math.floor(variable.high / step + 1e-9)
    if isinstance(variable, Integer) and (step == 1 or low >= high):
        return variable
    return Stepped(variable.name, low, high, step) if low < high else on_steps(variable, step / 10)


def decimals(variable: Variable) -> int:
    if isinstance(variable, Real):
        return max(0, math.ceil(math.log10(_LEVELS / (variable.high - variable.low))))
    return _STEP_DECIMALS
