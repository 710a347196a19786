"""BootComp on replications that have already been run."""

import copy
import math
from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Real

import numpy as np

from carebound.shortlisting.replications import Replications
from carebound.words import counted
from engine.errors import InputError
from engine.evaluator import whole_number
from engine.shortlist import LEAST_FIRST_STAGE
from engine.shortlist.bootcomp import BootComp, Rules
from engine.space import Array

#: The paper's second stage. A design with this many replications needs no more.
ENOUGH_REPLICATIONS = 50
#: Blanks may thin a design's first stage down to this.
_LEAST_VALUES = 3


@dataclass(frozen=True)
class Limit:
    output: str
    value: float
    at_least: bool

    def __post_init__(self) -> None:
        if not isinstance(self.value, Real) or not math.isfinite(self.value):
            raise InputError(f"The limit on {self.output} must be a number, not {self.value!r}.")

    @property
    def phrase(self) -> str:
        return f"{self.output} at {'least' if self.at_least else 'most'} {self.value:,.12g}"


@dataclass(frozen=True, eq=False)
class FileShortlist:
    """Lists of designs hold their numbers from 1, best first."""

    #: After stage 1: the designs likely to meet the limits, and those of them that are close to the best.
    feasible: list[int]
    shortlist: list[int]
    #: After stage 2. Provisional while any design is still `to_run`, and empty if none qualifies.
    final: list[int]
    #: The designs that need more replications.
    to_run: list[int]
    #: When none qualifies, the few that come nearest.
    nearest: list[int]
    first_stage: int
    steps: tuple[tuple[str, int], ...]
    statement: str
    notes: tuple[str, ...]
    #: The rest have an entry for every design: design 1 is at index 0.
    names: list[str]
    #: Why it fell. Empty if it still stands.
    reasons: list[str]
    #: Each output's mean, over the `replications` that the design was judged on.
    means: dict[str, Array]
    replications: Array


def select(
    data: Replications,
    goal: str,
    limits: Sequence[Limit],
    *,
    maximise: bool = False,
    first_stage: int | None = None,
    rules: Rules | None = None,
    seed: int = 0,
) -> FileShortlist:
    used = list(dict.fromkeys([goal, *(limit.output for limit in limits)]))
    first = _first_stage(data, used, first_stage)
    _refuse_empty_ranges(limits)
    scores = [data.outputs[goal] * (-1 if maximise else 1)]
    for limit in limits:
        excess = (data.outputs[limit.output] - limit.value) / (abs(limit.value) or 1)
        scores.append(-excess if limit.at_least else excess)
    outputs = np.stack(scores, axis=-1)

    rng = np.random.default_rng(whole_number("seed", seed, 0))
    phrases = [limit.phrase for limit in limits]
    procedure = BootComp(outputs[:, :first], phrases, rules or Rules(), rng, noun="design")
    ready = (data.lengths > first) | (data.lengths >= ENOUGH_REPLICATIONS)
    judged_on = np.full(len(outputs), first)
    final = procedure.final
    while len(batch := procedure.waiting):
        judged_on[batch] = np.maximum(data.lengths[batch], first)
        # Designs that await replications get a provisional verdict, which must not count as their fall.
        judging = procedure if ready[batch].all() else copy.deepcopy(procedure)
        judging.judge(outputs[batch, : judged_on[batch].max()])
        final = judging.final
        if judging is not procedure:
            break
    to_run = batch[~ready[batch]]

    counts = np.arange(outputs.shape[1]) < judged_on[:, None]
    return FileShortlist(
        feasible=(procedure.feasible + 1).tolist(),
        shortlist=(procedure.shortlist + 1).tolist(),
        final=(final + 1).tolist(),
        to_run=(to_run + 1).tolist(),
        nearest=[] if len(final) or len(to_run) else (procedure.nearest()[:10] + 1).tolist(),
        first_stage=first,
        steps=procedure.steps(),
        statement=_asking_for_more(len(to_run), first) if len(to_run) else procedure.statement(),
        notes=(*data.notes, *procedure.notes()),
        names=data.designs,
        reasons=procedure.reasons.tolist(),
        means={name: np.nanmean(data.outputs[name], axis=1, where=counts) for name in used},
        replications=judged_on,
    )


def _asking_for_more(designs: int, first: int) -> str:
    return (
        f"Stage 1 is done. To finish, run replications {first + 1} to {ENOUGH_REPLICATIONS} of "
        f"{counted(designs, 'design')}, with the same random number streams for each, and add the results."
    )


def _first_stage(data: Replications, used: list[str], wanted: int | None) -> int:
    if len(data.designs) < 2:
        raise InputError(
            f"{data.origins[used[0]]} has only one design. A shortlist needs two or more: "
            "give a file or a sheet for each, or put them in one table."
        )
    most, fewest = data.shared_length, int(np.argmin(data.lengths))
    whose = "each design" if np.ptp(data.lengths) == 0 else f"the design “{data.designs[fewest]}”"
    found = f"{data.origins[used[0]]}: {whose} has only {counted(int(data.lengths[fewest]), 'replication')}"
    if most < LEAST_FIRST_STAGE:
        raise InputError(
            f"{found}, which is too few. Run at least {LEAST_FIRST_STAGE} of every design; 10 is better."
        )
    first = (
        most if wanted is None else whole_number("Replications in the first stage", wanted, LEAST_FIRST_STAGE)
    )
    if first > most:
        raise InputError(f"{found}, too few for a first stage of {first:,}. Use at most {most:,}.")
    for name in used:
        values = (~np.isnan(data.outputs[name][:, :first])).sum(axis=1)
        if values.min() < _LEAST_VALUES:
            raise InputError(
                f"{data.origins[name]}: the design “{data.designs[np.argmin(values)]}” has "
                f"{counted(int(values.min()), 'value')} in its first {first:,} replications, which "
                "is too few. Fill in its blank cells, or remove the design."
            )
    return first


def _refuse_empty_ranges(limits: Sequence[Limit]) -> None:
    for low in (limit for limit in limits if limit.at_least):
        for high in (limit for limit in limits if not limit.at_least):
            if low.output == high.output and low.value > high.value:
                raise InputError(f"No design can have both {low.phrase} and {high.phrase}. Change one limit.")
