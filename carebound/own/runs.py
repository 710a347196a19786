"""An own model's runs, as they happen in the process that is set apart for them."""

import time
from pathlib import Path

import numpy as np

from carebound.own.files import Opened, Stamp, digest, noting_files, stamp
from carebound.own.model import OwnModel
from carebound.own.programs import SMALL_SEEDS
from engine.failures import ModelChanged
from engine.space import Array
from models.scenario import AnyScenario, Scenario

_LARGE_SEEDS = (SMALL_SEEDS + 1, 3 * SMALL_SEEDS // 2, 2 * SMALL_SEEDS - 1)
#: A file's time comes from a coarser clock than ours.
_CLOCK_NANOSECONDS = 20_000_000
#: A model may make a new temporary file in every run.
_MOST_NAMES = 10_000


class Runs:
    def __init__(self, scenario: AnyScenario, model: OwnModel) -> None:
        self._scenario = scenario
        self._model = model
        self._needs_small_seeds: bool | None = None
        #: Data files and scripts that its runs have read, as they were then.
        self._files: dict[Path, tuple[Stamp, str]] = {}
        self._seen = Opened()

    @property
    def note(self) -> str:
        return self._scenario._output_reader.note

    def __call__(self, plans: Array, seeds: Array) -> Array:
        began = time.time_ns()
        try:
            with noting_files() as opened:
                values = self._with_seeds_that_it_takes(plans, seeds)
        finally:
            self._check_files()
        self._add_files(opened, began)
        return values

    def _with_seeds_that_it_takes(self, plans: Array, seeds: Array) -> Array:
        """R refuses every seed from 2³¹ up. A model that does so, and no other, gets the remainder."""
        try:
            return self._simulate(plans, seeds % SMALL_SEEDS if self._needs_small_seeds else seeds)
        except Exception:
            if self._needs_small_seeds is not None or seeds.max() < SMALL_SEEDS:
                raise
            self._needs_small_seeds = not any(map(self._takes, _LARGE_SEEDS))
            if not self._needs_small_seeds:
                raise
        return self._simulate(plans, seeds % SMALL_SEEDS)

    def _takes(self, seed: int) -> bool:
        today = self._scenario.space.encode(self._scenario.todays_plan)
        try:
            self._simulate(today[None], np.array([seed], np.uint64))
        except Exception:
            return False
        return True

    def _simulate(self, plans: Array, seeds: Array) -> Array:
        returned = self._scenario.simulate_many(plans, seeds)
        return self._scenario._output_reader.many(returned, len(plans))

    def _add_files(self, opened: Opened, began: int) -> None:
        seen = self._seen
        new = Opened(opened.read - seen.read, opened.written, opened.words - seen.words)
        if len(seen.read) + len(seen.words) < _MOST_NAMES:
            seen.read |= new.read
            seen.words |= new.words
        for file in new.inputs():
            # One that the run itself has just made is its output.
            if (
                (now := stamp(file))
                and now[0] < began - _CLOCK_NANOSECONDS
                and file not in self._model.sources
            ):
                self._files.setdefault(file, (now, digest(file)))

    def _check_files(self) -> None:
        for file, (then, content) in self._files.items():
            if (now := stamp(file)) != then:
                if digest(file) != content:
                    raise ModelChanged(
                        f"{file.name} changed during the run, and two versions of a model must not mix."
                    )
                self._files[file] = now, content


def takes_batches(scenario: AnyScenario) -> bool:
    return type(scenario).simulate_many is not Scenario.simulate_many
