"""Calls a problem's simulation on a batch, and names the plan when it goes wrong."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from engine.errors import InputError, SimulationError
from engine.estimates.ranges import ROUNDING
from engine.problem import Problem
from engine.space import Array, Space

_DECISIONS_NAMED = 25


class Simulation:
    """A picklable function from plans [n, d] and seeds [n] to finite outputs [n, outputs]."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._space = Space(problem.variables)
        self.outputs = [*problem.objectives, *problem.constraints]
        self._ranges = problem.declared()

    def __call__(self, plans: Array, seeds: Array) -> Array:
        if self._problem.vectorized:
            values = self._together(plans, seeds)
        else:
            values = np.array([self._one(row, seed) for row, seed in zip(plans, seeds.tolist(), strict=True)])
        if not np.isfinite(values).all():
            row, column = np.argwhere(~np.isfinite(values))[0]
            found = "NaN" if np.isnan(values[row, column]) else "an infinite value"
            raise self._failure(plans[row], seeds[row], f"returned {found} for {self.outputs[column]}")
        if self._problem.ranges:
            self._check_declared(plans, seeds, values)
        return values

    def _check_declared(self, plans: Array, seeds: Array, values: Array) -> None:
        ranges = self._ranges
        if len(found := np.argwhere(ranges.outside(values))):
            row, column = found[0]
            allowed = (
                f"{ranges.low[column]:g} {'or' if ranges.yes_no[column] else 'to'} {ranges.high[column]:g}"
            )
            what = f"returned {values[row, column]:.10g} for {self.outputs[column]}, declared as {allowed},"
            raise self._failure(plans[row], seeds[row], what)
        changed = ranges.exact & ~np.isclose(values[1:], values[:-1], ROUNDING, ROUNDING)
        if len(found := np.argwhere(changed & (plans[1:] == plans[:-1]).all(axis=1)[:, None])):
            row, column = found[0]
            what = f"returned two different values for {self.outputs[column]}, declared as exact,"
            raise self._failure(plans[row], seeds[row], what)

    def _one(self, row: Array, seed: int) -> Array:
        try:
            returned = self._problem.simulate(self._space.decode(row), seed)
            if isinstance(returned, Mapping):
                returned = [returned[name] for name in self.outputs]
            values = np.asarray(returned, dtype=float).ravel()
        except (Exception, SystemExit) as error:
            raise self._failure(row, seed, _raised(error)) from error
        if len(values) != len(self.outputs):
            raise self._failure(row, seed, f"returned {len(values)} values for {', '.join(self.outputs)}")
        return values

    def _together(self, plans: Array, seeds: Array) -> Array:
        try:
            # Copies, so that a simulation which writes to its arguments cannot move a method's points.
            values = np.asarray(self._problem.simulate(plans.copy(), seeds.copy()), dtype=float)
        except (Exception, SystemExit) as error:
            if len(plans) == 1:
                raise self._failure(plans[0], seeds[0], _raised(error)) from error
            # Halve the batch until one plan is left to blame.
            half = len(plans) // 2
            self._together(plans[:half], seeds[:half])
            self._together(plans[half:], seeds[half:])
            raise SimulationError(
                f"The simulation {_raised(error)} on {len(plans)} plans at once."
            ) from error
        wanted = (len(plans), len(self.outputs))
        if values.shape != wanted and not (wanted[1] == 1 and values.shape == wanted[:1]):
            raise SimulationError(f"The simulation returned shape {values.shape} where {wanted} was needed.")
        return values.reshape(wanted)

    def _failure(self, row: Array, seed: Any, what: str) -> SimulationError:
        parts = [
            f"{name} = {value:.6g}" if isinstance(value, float) else f"{name} = {value}"
            for name, value in self._space.decode(row).items()
        ]
        plan = ", ".join(parts[:_DECISIONS_NAMED]) + (", …" if len(parts) > _DECISIONS_NAMED else "")
        return SimulationError(f"The simulation {what} on the plan {plan} (seed {int(seed)}).")


def _raised(error: BaseException) -> str:
    if isinstance(error, InputError):
        return f"refused ({error})"
    return f"failed ({type(error).__name__}: {error})"
