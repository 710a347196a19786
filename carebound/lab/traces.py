"""Puts runs that report at different moments on one scale of evaluations."""

from collections.abc import Sequence

import numpy as np

from engine.results import Best
from engine.space import Array


def held_at(answers: Sequence[Best], checkpoints: Array) -> list[Best]:
    """The latest answer at each checkpoint. Before a run's first answer, that first one."""
    places = np.searchsorted([answer.evaluations for answer in answers], checkpoints, side="right") - 1
    return [answers[place] for place in np.maximum(places, 0)]
