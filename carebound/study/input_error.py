"""Carries the error in fitted inputs through to the answer.

Each refit to resampled weeks is a hospital that the records could equally have come from. The suggested plan
is simulated in all of them, and capacity is then added until a plan meets its targets in nine out of ten.
"""

from contextlib import suppress

import numpy as np

from carebound.study.answer import Assessed, InputErrors, Safer
from carebound.study.assessment import Assessor
from carebound.study.definition import revised
from carebound.study.framing import Framing
from carebound.study.setting import Setting
from engine.errors import InputError
from engine.space import Array
from engine.variables import Choice

_SAFE = 0.9
_PLANS, _MOST_RUNS = 6, 10
#: Chance in a load grows as its square root, so a rung of the ladder adds this many roots.
_RUNG = 0.15


class Refits:
    """Takes at most `runs` simulation runs."""

    def __init__(self, framing: Framing, assessor: Assessor, runs: int) -> None:
        self._framing, self._assessor = framing, assessor
        study, self._settings = framing.study, list[Setting]()
        inputs = framing.scenario.inputs.model_dump(mode="json")
        for changes in study.records.refits(inputs) if study.records else []:
            with suppress(InputError):  # A refit may pass a limit that the fit itself only just kept.
                self._settings.append(Setting(revised(study, inputs=inputs | changes)))
        count = max(len(self._settings), 1)
        self._runs = int(np.clip(runs // (count * _PLANS), 1, _MOST_RUNS))
        self._tries = runs // (count * self._runs) if self._settings else 0

    def of(self, suggested: Assessed, others: list[Assessed]) -> InputErrors | None:
        """How the suggestion fares, and a safer plan if it needs one. None if the runs allow nothing."""
        if not self._tries:
            return None
        row = self._framing.setting.encode(suggested.decisions)
        found = InputErrors(refits=len(self._settings), runs=self._runs, met=self._met(row))
        if not self._is_safe(found.met) and not suggested.missed:
            found.safer = self._safer(self._ladder(row) or self._among(suggested, others))
        return found

    def _is_safe(self, met: int) -> bool:
        return met >= _SAFE * len(self._settings)

    def _met(self, row: Array) -> int:
        framing, met = self._framing, 0
        self._tries -= 1
        for number, setting in enumerate(self._settings):
            runs = self._assessor.simulate(row[None], self._runs, "vary", number * self._runs, setting)
            means = dict(zip(framing.setting.outputs, runs[0].mean(axis=0), strict=True))
            met += not any(it.breaks(means[it.output]) for it in (*framing.bounds, *framing.targets))
        return met

    def _ladder(self, row: Array) -> list[Array]:
        """Plans with more and more capacity."""
        framing, records = self._framing, self._framing.study.records
        assert records
        named = framing.setting.space.names if records.capacity is None else records.capacity
        grows = [it.name in named and not isinstance(it.variable, Choice) for it in framing.setting.decisions]
        rungs = np.arange(1, 25)[:, None] * _RUNG * np.sqrt(np.abs(row)) * grows
        rows = framing.translation.expand(framing.points_of(row + rungs))
        return [
            it for it, last in zip(rows, [row, *rows[:-1]], strict=True) if (it != last).any() and any(grows)
        ]

    def _among(self, suggested: Assessed, others: list[Assessed]) -> list[Array]:
        """Without capacity to add: the other plans that meet the targets, in the answer's order."""
        setting = self._framing.setting
        return [setting.encode(it.decisions) for it in others if it is not suggested and not it.broken]

    def _safer(self, rows: list[Array]) -> Safer | None:
        """The first safe plan, by doubling and then halving."""
        low, high, met = -1, len(rows), 0
        while self._tries and high - low > 1:
            at = (low + high) // 2 if met else min(max(2 * low + 2, 2), high - 1)
            if self._is_safe(count := self._met(rows[at])):
                high, met = at, count
            else:
                low = at
        if not met:
            return None
        setting = self._framing.setting
        return Safer(decisions=setting.plan(rows[high]), description=setting.describe(rows[high]), met=met)
