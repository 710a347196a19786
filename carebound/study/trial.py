"""A few runs of an own model before a search: do they work, follow their seed, and what do they cost?"""

from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress
from dataclasses import dataclass
from threading import Lock, Thread

import numpy as np

from carebound import words
from carebound.own.model import OwnModel
from carebound.study.setting import Setting
from carebound.study.simulator import Simulator
from engine.errors import SimulationError
from engine.probe import alike
from engine.problem import Problem
from engine.seeds import Seeds
from engine.simulation import Simulation
from engine.space import Array
from engine.waiting import watched_by

#: Where today's plan gave the same on two seeds, so many other plans are tried on two more each.
_OTHER_PLANS = 3
_TRIALS_KEPT = 64

_trials: dict[tuple[object, ...], Future["Trial"]] = {}
_guard = Lock()


@dataclass(frozen=True)
class Trial:
    #: What one run costs.
    seconds: float
    warnings: tuple[str, ...] = ()
    runs: int = 0


def try_model(setting: Setting, look: Callable[[], None] | None = None, brief: bool = False) -> Trial:
    """Raises `SimulationError` if today's plan cannot be run. A shipped scenario needs no trial."""
    if OwnModel.of(setting.scenario) is None:
        return Trial(setting.scenario.seconds_per_replication())
    with watched_by(look):
        return _Trying(setting, look, 1 if brief else _OTHER_PLANS).trial()


def trial_in_background(setting: Setting) -> Future[Trial]:
    """For a form, which cannot wait. Each version of a model is tried once on each set of inputs."""
    future: Future[Trial] = Future()
    if (model := OwnModel.of(setting.scenario)) is None:
        future.set_result(try_model(setting))
        return future
    key = (model, setting.scenario.inputs.model_dump_json(), setting.today.tobytes())
    if (known := _trials.setdefault(key, future)) is not future:
        return known
    for old in list(_trials)[:-_TRIALS_KEPT]:
        _trials.pop(old, None)

    def work() -> None:
        with _guard:  # One at a time, however fast someone types.
            try:
                future.set_result(try_model(setting))
            except Exception as error:
                future.set_exception(error)

    Thread(target=work, name="trial", daemon=True).start()
    return future


def seconds_per_run(setting: Setting, wait: float | None = 0) -> float:
    """The measured cost of a run, waiting so long for it (None: until it is known). Else the nominal one."""
    with suppress(Exception):
        return trial_in_background(setting).result(wait).seconds
    return setting.scenario.seconds_per_replication()


class _Trying:
    def __init__(self, setting: Setting, look: Callable[[], None] | None, others: int) -> None:
        self._setting, self._look, self._others = setting, look, others
        self._simulator = Simulator(setting.scenario, setting.run_seconds)
        self._labels = [output.label for output in setting.outputs]
        problem = Problem(setting.labelled.variables, self._labels, self._simulator, vectorized=True)
        self._simulation = Simulation(problem, optional=range(len(self._labels)))
        self._seeds = Seeds(0)(np.arange(2 + 2 * _OTHER_PLANS))
        self._times: list[float] = []
        self._runs = 0

    def trial(self) -> Trial:
        first, other, again = (self._run(self._setting.today, seed) for seed in (0, 1, 0))
        # The first run may have compiled something.
        seconds = float(np.mean(self._times[1:]))
        warnings = (self._on_chance(first, other, again), self._simulator.isolated.note)
        return Trial(seconds, tuple(filter(None, warnings)), self._runs)

    def _on_chance(self, first: Array, other: Array, again: Array) -> str:
        noisy = self._setting.scenario.noisy
        if unrepeated := self._differing(first, again):
            effect = "plans are not compared on the same patients" if noisy else "its figures are not exact"
            return (
                f"The model has randomness that is not seeded: the same plan and seed gave different figures "
                f"for {unrepeated}. So {effect}, and the study will not repeat. "
                "Its author should take all randomness from the seed."
            )
        varied = self._differing(first, other)
        if varied and not noisy:
            return (
                f"The model says that it has no chance, but another seed gave other figures for {varied}. "
                "Each figure is one run's, and not exact. Its author should remove noisy = False."
            )
        if noisy and not varied and not self._others_vary():
            return (
                "The model seems to ignore its seed: in a trial, every seed gave the same figures. "
                "If it fixes a seed of its own, every figure is one run's, and its margin is wrong. "
                "Its author should use the seed, or set noisy = False if there is no chance in it."
            )
        return ""

    def _others_vary(self) -> bool:
        """Today's plan may be so ample that nothing ever happens, so the least of everything is tried too."""
        space = self._setting.space
        rows = np.vstack([space.lower, space.sample(np.random.default_rng(0), self._others - 1)])
        for place, row in enumerate(self._setting.scenario.settle(rows, np.ones(space.dimension, bool))):
            with suppress(SimulationError):  # The search will say so, if it ever asks for this plan.
                if self._differing(self._run(row, 2 * place + 2), self._run(row, 2 * place + 3)):
                    return True
        return False

    def _differing(self, first: Array, second: Array) -> str:
        places = np.flatnonzero(~alike(first, second))
        return words.listing([words.in_sentence(self._labels[place]) for place in places])

    def _run(self, row: Array, seed: int) -> Array:
        if self._look:
            self._look()
        self._runs += 1
        values = self._simulation(row[None], self._seeds[seed : seed + 1])[0]
        self._times.append(self._simulator.isolated.seconds)
        return values
