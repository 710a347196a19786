"""Calls a problem's simulation on a batch, and names the plan when it goes wrong."""

from collections.abc import Collection
from typing import Any

import numpy as np

from engine.errors import SimulationError, Stopped
from engine.estimates.ranges import ROUNDING, Ranges
from engine.failures import ModelChanged, PlanFailed, RunFailed, TimedOut
from engine.history import Failures
from engine.outputs import OutputReader, Unreadable
from engine.problem import Problem
from engine.space import Array, Space

_DECISIONS_NAMED = 25
#: Every output of a run that failed, when the search goes on. No run that succeeds gives an infinity.
FAILED = np.inf


class Simulation:
    """A picklable function from plans [n, d] and seeds [n] to outputs [n, outputs].

    They are finite, except that those in the `optional` columns may be NaN. With `go_on`, a run that fails
    gives `FAILED`, as do the same plan's later runs in the batch. With `run_seconds`, runs take place in a
    process of their own, and have that time limit.
    """

    def __init__(
        self,
        problem: Problem,
        optional: Collection[int] = (),
        go_on: bool = False,
        run_seconds: float | None = None,
    ) -> None:
        self.outputs = [*problem.objectives, *problem.constraints]
        self._space = Space(problem.variables)
        self._needed = np.array([place not in optional for place in range(len(self.outputs))])
        self._go_on = go_on
        self._declared = problem.declared() if problem.ranges else None
        self._runs: Any = _Runs(problem)
        if run_seconds is not None:
            from engine.parallel.isolation import Isolated

            self._runs = Isolated(self._runs, singly=not problem.vectorized, limit=run_seconds)

    @property
    def note(self) -> str:
        """How the outputs were read, if that is in doubt."""
        return self._runs.note

    def __call__(self, plans: Array, seeds: Array) -> Array:
        values = self._past_failures(plans, seeds) if self._go_on else self._until_failure(plans, seeds)
        if self._declared and (
            failure := self._undeclared(self._declared, plans, np.where(values == FAILED, np.nan, values))
        ):
            raise SimulationError(str(self._named(plans, seeds, failure)))
        return values

    def _until_failure(self, plans: Array, seeds: Array) -> Array:
        try:
            values = self._runs(plans, seeds)
        except RunFailed as failure:
            raise self._named(plans, seeds, failure) from failure.__cause__
        if not np.isfinite(values).all() and len(unusable := np.argwhere(self._unusable(values))):
            row, column = unusable[0]
            found = "NaN" if np.isnan(values[row, column]) else "an infinite value"
            raise self._named(plans, seeds, RunFailed(row, f"returned {found} for {self.outputs[column]}"))
        return values

    def _past_failures(self, plans: Array, seeds: Array) -> Array:
        values = np.zeros((len(plans), len(self.outputs)))
        failed = np.zeros(len(plans), dtype=bool)
        left = np.arange(len(plans))
        count = len(left)
        while len(part := left[:count]):
            try:
                values[part] = self._runs(plans[part], seeds[part])
            except RunFailed as failure:
                doomed = (plans[left] == plans[left[failure.row]]).all(axis=1)
                doomed[: failure.row] = False
                failed[left[doomed]] = True
                left = left[~doomed]
                count = failure.row or len(left)
            else:
                left = left[count:]
                count = len(left)
        values[failed | self._unusable(values).any(axis=1)] = FAILED
        return values

    def _undeclared(self, ranges: Ranges, plans: Array, values: Array) -> RunFailed | None:
        """An output that breaks its declaration is the model's fault and no plan's, so it ends any search."""
        if len(found := np.argwhere(ranges.outside(values) & ~np.isnan(values))):
            row, column = found[0]
            allowed = (
                f"{ranges.low[column]:g} {'or' if ranges.yes_no[column] else 'to'} {ranges.high[column]:g}"
            )
            name = self.outputs[column]
            return RunFailed(row, f"returned {values[row, column]:.10g} for {name}, declared as {allowed},")
        changed = np.abs(values[1:] - values[:-1]) > ROUNDING * (1 + np.abs(values[:-1]))
        if len(found := np.argwhere(ranges.exact & changed & (plans[1:] == plans[:-1]).all(axis=1)[:, None])):
            row, column = found[0]
            return RunFailed(
                row, f"returned two different values for {self.outputs[column]}, declared as exact,"
            )
        return None

    def _unusable(self, values: Array) -> Array:
        """Marks what a search cannot do without. In the optional columns an infinity becomes NaN."""
        lacking = ~np.isfinite(values)
        values[lacking & ~self._needed] = np.nan
        return lacking & self._needed

    def _named(self, plans: Array, seeds: Array, failure: RunFailed) -> SimulationError:
        kind = TimedOut if failure.timed_out else PlanFailed
        run = _run_named(self._space, plans[failure.row], seeds[failure.row])
        return kind(f"The simulation {failure.what} on the plan {run}.{failure.detail}")


def ruled_out_note(space: Space, failures: Failures) -> str:
    if not failures:
        return ""
    first = _run_named(space, *next(iter(failures.values())))
    if len(failures) == 1:
        return f"1 plan was ruled out because a run of it failed: {first}."
    return f"{len(failures):,} plans were ruled out because a run of each failed. The first was {first}."


def _run_named(space: Space, row: Array, seed: int) -> str:
    parts = [
        f"{name} = {value:.6g}" if isinstance(value, float) else f"{name} = {value}"
        for name, value in space.decode(row).items()
    ]
    plan = ", ".join(parts[:_DECISIONS_NAMED]) + (", …" if len(parts) > _DECISIONS_NAMED else "")
    return f"{plan} (seed {int(seed)})"


class _Runs:
    """A problem's simulation on a batch. Raises `RunFailed` for the first run that does."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._space = Space(problem.variables)
        self._reader = OutputReader([*problem.objectives, *problem.constraints])

    @property
    def note(self) -> str:
        return self._reader.note

    def __call__(self, plans: Array, seeds: Array) -> Array:
        if self._problem.vectorized:
            return self._together(plans, seeds)
        values = np.empty((len(plans), len(self._reader.names)))
        for row, (plan, seed) in enumerate(zip(plans, seeds.tolist(), strict=True)):
            try:
                values[row] = self._reader.one(self._problem.simulate(self._space.decode(plan), seed))
            except (Exception, SystemExit) as error:
                raise RunFailed.of(row, error) from error
        return values

    def _together(self, plans: Array, seeds: Array) -> Array:
        try:
            # Copies, so that a simulation which writes to its arguments cannot move a method's points.
            returned = self._problem.simulate(plans.copy(), seeds.copy())
            return np.require(self._reader.many(returned, len(plans)), requirements="W")
        except (RunFailed, ModelChanged, Stopped):
            raise
        except Unreadable as error:
            raise SimulationError(f"The simulation {error}.") from None
        except (Exception, SystemExit) as error:
            failure = RunFailed.of(0, error)
            if len(plans) == 1:
                raise failure from error
            # Halve the batch until one plan is left to blame.
            half = len(plans) // 2
            self._together(plans[:half], seeds[:half])
            try:
                self._together(plans[half:], seeds[half:])
            except RunFailed as later:
                raise later.moved(half) from later.__cause__
            raise SimulationError(f"The simulation {failure.what} on {len(plans)} plans at once.") from error
