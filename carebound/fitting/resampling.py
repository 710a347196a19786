"""What might have been learnt from other weeks like these: a block bootstrap of the extract's weeks.

Arrivals, average stays and routes are refitted. Patterns through the week and the year stay as they are.
"""

from collections import defaultdict
from dataclasses import replace

import numpy as np
import pandas as pd

from carebound.fitting.arrivals import expected_on
from carebound.fitting.records import UNKNOWN, Records
from carebound.fitting.stays import usable
from engine.space import Array
from models.records import Arrivals, Learnt, Route, Stay

SETS = 20
_LEAST_WEEKS = 6


def resampled(records: Records, learnt: Learnt) -> list[Learnt]:
    """Empty if there are too few weeks to resample."""
    period = records.period
    if period is None or len(period.covered) < 7 * _LEAST_WEEKS or records.kind == "list":
        return []
    weeks = _Weeks(records, learnt)
    return [weeks.refitted(draw) for draw in range(SETS)]


class _Weeks:
    """Each figure's ratio to its fitted value, for every draw of weeks."""

    def __init__(self, records: Records, learnt: Learnt) -> None:
        assert records.period
        self._records, self._learnt, self._period = records, learnt, records.period
        period = records.period
        self._count = count = -(-len(period.covered) // 7)
        # Neighbouring weeks go together, so that a busy spell is drawn whole.
        block = int(np.clip(round(learnt.spell_days / 3.5) * bool(learnt.busy_spells), 1, count // 6))
        starts = np.random.default_rng(0).integers(count, size=(SETS, -(-count // block), 1))
        drawn = ((starts + np.arange(block)) % count).reshape(SETS, -1)[:, :count]
        self._weights = np.array([np.bincount(it, minlength=count) for it in drawn])

        week, daily = np.arange(len(period.covered)) // 7, records.daily()
        own = {group.name: group.arrivals for group in learnt.groups}
        self._rates = {
            name: self._ratio(week, counts, period.covered * expected_on(period.days, arrivals))
            for name, counts, arrivals in [
                (None, daily.sum(axis=0), learnt.arrivals),
                *(
                    (name, it, own[name])
                    for name, it in zip(records.groups, daily, strict=True)
                    if name in own
                ),
            ]
        }
        stays = usable(records)
        stays = stays[~stays.open]
        self._stays: dict[tuple[str | None, str | None], Array] = {(None, None): self._mean(stays)}
        for step, rows in stays.groupby("step"):
            self._stays[None, records.steps[step]] = self._mean(rows)
            for group, own_rows in rows.groupby("group"):
                self._stays[records.groups[group], records.steps[step]] = self._mean(own_rows)
        self._ways = {}
        known = records.rows[records.rows.onward != UNKNOWN] if learnt.routes else records.rows[:0]
        for (group, step), rows in known.groupby(["group", "step"]):
            for to in np.unique(rows.onward[rows.onward >= 0]):
                way = records.groups[group], records.steps[step], records.steps[to]
                self._ways[way] = self._ratio(self._week(rows), rows.onward == to, None)

    def _week(self, rows: pd.DataFrame) -> Array:
        return np.clip((rows.start.to_numpy() - self._period.first) // 7, 0, self._count - 1).astype(int)

    def _mean(self, rows: pd.DataFrame) -> Array:
        return self._ratio(self._week(rows), rows.length, None)

    def _ratio(self, week: Array, above: Array, below: Array | None) -> Array:
        top, bottom = (np.bincount(week, it, self._count) for it in (above, below))
        scale = top.sum() * (self._weights @ bottom)
        ratio = np.divide(bottom.sum() * (self._weights @ top), scale, out=np.ones(SETS), where=scale > 0)
        # Twenty draws can be off centre by chance, which would bias every answer.
        return np.maximum(ratio - ratio.mean() + 1, 0.1)

    def refitted(self, draw: int) -> Learnt:
        learnt = self._learnt

        def rate(arrivals: Arrivals, group: str | None) -> Arrivals:
            return replace(arrivals, a_day=(arrivals.a_day or 0) * self._rates[group][draw])

        def stay(it: Stay, group: str | None, step: str | None) -> Stay:
            return replace(it, hours=it.hours * self._stays[group, step][draw])

        routes = [
            it._replace(share=it.share * self._ways.get(it[:3], [1] * SETS)[draw]) for it in learnt.routes
        ]
        before, after = _moving(learnt.routes), _moving(routes)
        # No more than half of those who left a step may stop leaving it.
        routes = [
            it._replace(share=it.share * min(1, (1 + before[it[:2]]) / 2 / after[it[:2]])) for it in routes
        ]
        return replace(
            learnt,
            arrivals=rate(learnt.arrivals, None),
            stay=learnt.stay and stay(learnt.stay, None, None),
            groups=[
                replace(
                    group,
                    arrivals=rate(group.arrivals, group.name),
                    stays={step: stay(it, group.name, step) for step, it in group.stays.items()},
                )
                for group in learnt.groups
            ],
            steps=[replace(it, stay=it.stay and stay(it.stay, None, it.name)) for it in learnt.steps],
            routes=routes,
        )


def _moving(routes: list[Route]) -> dict[tuple[str, str], float]:
    """The share of each group that goes on from each step."""
    totals: dict[tuple[str, str], float] = defaultdict(float)
    for route in routes:
        totals[route.group, route.step] += route.share
    return totals
