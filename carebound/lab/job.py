"""Runs a lab experiment for the runner."""

from collections.abc import Iterator
from typing import Any

from carebound.jobs import Update
from carebound.lab.experiments import Race, Replay, experiment_of
from carebound.lab.race import RaceRun
from carebound.lab.replay import ReplayRun
from engine.evaluator import Execution


def prepare(experiment: Race | Replay) -> RaceRun | ReplayRun:
    return RaceRun(experiment) if isinstance(experiment, Race) else ReplayRun(experiment)


def run(spec: dict[str, Any], execution: Execution) -> Iterator[Update]:
    return prepare(experiment_of(spec)).updates(execution)
