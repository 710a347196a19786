"""Runs that gave no figure for an output, or failed, among those that check a study's plans."""

from collections.abc import Sequence

import numpy as np

from carebound import words
from carebound.study.answer import sign
from carebound.study.setting import Setting
from engine.space import Array
from models.scenario import Output


def filled(runs: Array, outputs: Sequence[Output]) -> Array:
    """Runs [plans, replications, outputs] for choosing among plans: a gap takes its plan's mean.

    Where a plan has no figure at all, it takes the worst of any plan.
    """
    present = ~np.isnan(runs)
    if present.all():
        return runs
    signs = np.array([*map(sign, outputs)])
    worst = signs * np.where(present, signs * runs, -np.inf).max(axis=(0, 1))
    counts = present.sum(axis=1, keepdims=True)
    means = np.nansum(runs, axis=1, keepdims=True) / np.maximum(counts, 1)
    return np.where(present, runs, np.where(counts, means, np.where(np.isfinite(worst), worst, 0)))


def gap_remarks(setting: Setting, runs: Array) -> list[str]:
    """What must be said of one plan's runs [replications, outputs]."""
    missing = np.isnan(runs)
    lost = missing.all(axis=1) & bool(setting.failures)
    done = int((~lost).sum())
    said = []
    if lost.any():
        said.append(f"A run of this plan failed, so its figures rest on {words.counted(done, 'run')}.")
    for output, count in zip(setting.outputs, missing[~lost].sum(axis=0), strict=True):
        if count:
            rest = "Its figure rests on the others." if count < done else "So it has no figure."
            said.append(f"{output.label} was missing in {count:,} of {words.counted(done, 'run')}. {rest}")
    return said
