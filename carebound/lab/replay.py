"""Runs PBnB on a function of two dimensions, and keeps its steps with their true errors."""

from collections.abc import Iterator

import numpy as np

from carebound.jobs import Update
from carebound.lab.experiments import MOST_BUDGET, Landscape, Replay, check_range
from carebound.study.answer import Numbers, Stored
from engine.boxes import Boxes
from engine.errors import InputError
from engine.evaluator import Evaluator, Execution
from engine.functions import FUNCTIONS
from engine.methods import search
from engine.results import Guarantee, LevelSet
from engine.space import Array, Space

_MOST_FRAMES = 24
_GRID = 1_000


class Class(Stored):
    """The boxes of one class."""

    #: [k, 4]: both lower coordinates, then both upper.
    corners: Numbers
    share: float


class Frame(Stored):
    evaluations: int
    maintained: Class
    undecided: Class
    pruned: Class
    wrongly_maintained: float
    wrongly_pruned: float
    threshold_interval: tuple[float, float]
    guarantee: Guarantee | None
    notes: tuple[str, ...]


class Film(Stored):
    #: The true edge of the level set.
    threshold: float
    frames: list[Frame]


def true_grid(landscape: Landscape, points: int) -> tuple[list[Array], Array]:
    """Evenly spread values of each axis, and the function over them [first axis, second axis]."""
    space = Space(landscape.problem().variables)
    counts = [
        int(size) if whole else points for size, whole in zip(space.extent, space.discrete, strict=True)
    ]
    ticks = [space.from_unit((np.arange(n)[:, None] + 0.5) / n)[:, axis] for axis, n in enumerate(counts)]
    plans = np.stack(np.meshgrid(*ticks, indexing="ij"), axis=-1).reshape(-1, 2)
    return ticks, FUNCTIONS[landscape.function].true_value(plans).reshape(counts)


class Truth:
    """The true level set on a fine grid."""

    def __init__(self, landscape: Landscape, delta: float) -> None:
        self._ticks, values = true_grid(landscape, _GRID)
        self._discrete = np.arange(2) < landscape.integers
        self._cells = values.size
        self.threshold = float(np.quantile(values, delta, method="inverted_cdf"))
        # A plan exactly at the threshold may go either way.
        self.better, self.worse = (
            np.pad(cells.cumsum(axis=0).cumsum(axis=1), ((1, 0), (1, 0)))
            for cells in (values < self.threshold, values > self.threshold)
        )

    def share_in(self, boxes: Boxes, sums: Array) -> float:
        """The share of the space that lies in these boxes and among the cells that `sums` accumulates."""
        (left, bottom), (right, top) = (
            [np.searchsorted(ticks, corner[:, axis]) for axis, ticks in enumerate(self._ticks)]
            for corner in (boxes.lower, boxes.upper + 0.5 * self._discrete)
        )
        cells = sums[right, top] - sums[left, top] - sums[right, bottom] + sums[left, bottom]
        return float(cells.sum()) / self._cells


class ReplayRun:
    """Building one refuses whatever cannot run."""

    def __init__(self, replay: Replay) -> None:
        self.replay = replay
        check_range("Evaluations", replay.budget, 1, MOST_BUDGET)
        self._problem = replay.landscape.problem()
        if replay.landscape.dimension != 2:
            raise InputError("Dimensions: a replay draws two. Race methods to look at more.")
        self.title = f"PBnB on {replay.landscape.title}"
        self._search(Execution())

    def updates(self, execution: Execution) -> Iterator[Update]:
        truth = Truth(self.replay.landscape, self.replay.delta)
        frames: list[Frame] = []

        def film() -> str:
            places = np.unique(np.linspace(0, len(frames) - 1, _MOST_FRAMES).round().astype(int))
            return Film(
                threshold=truth.threshold, frames=[frames[place] for place in places]
            ).model_dump_json()

        for result in self._search(execution):
            frames.append(_frame(result, truth))
            yield Update(result.evaluations / self.replay.budget, f"{result.evaluations:,} evaluations", film)

    def _search(self, execution: Execution) -> Iterator[LevelSet]:
        replay = self.replay
        evaluator = Evaluator(self._problem, replay.budget, replay.seed, execution)
        return search("good_enough", evaluator, replay.variant, delta=replay.delta)


def _frame(result: LevelSet, truth: Truth) -> Frame:
    maintained, undecided, pruned = (
        Class(corners=np.hstack([boxes.lower, boxes.upper]).round(6), share=boxes.share)
        for boxes in (result.maintained, result.undecided, result.pruned)
    )
    return Frame(
        evaluations=result.evaluations,
        maintained=maintained,
        undecided=undecided,
        pruned=pruned,
        wrongly_maintained=truth.share_in(result.maintained, truth.worse),
        wrongly_pruned=truth.share_in(result.pruned, truth.better),
        threshold_interval=result.threshold_interval,
        guarantee=result.guarantee,
        notes=result.notes,
    )
