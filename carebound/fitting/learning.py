"""From cleaned rows to aggregates."""

from itertools import pairwise

import numpy as np
import pandas as pd

from carebound.fitting.arrivals import learn_arrivals
from carebound.fitting.records import FEWEST, LEAVES, UNKNOWN, Records, census, date_of
from carebound.fitting.stays import stay_of, usable
from carebound.fitting.variation import Variation
from engine.space import Array
from models.records import Arrivals, Band, Group, Learnt, Route, Stay, Step

#: A group has its own stay at a step, or its own routes from it, with this many visits.
_OWN = 3 * FEWEST
_BAND_WEEKS = (0, 2, 4, 6, 9, 12, 15, 18, 22, 26, 32, 40, 52, 65, 78, 104, 156, 1_000)
_LATELY = 91


def learn(records: Records) -> tuple[Learnt, Variation]:
    """All that the records say, and the variation behind it."""
    overall, arrivals, variation = learn_arrivals(records)
    stays, period = usable(records), records.period
    if records.kind == "list":
        stays = stays[:0]
    learnt = Learnt(
        next_day=date_of(period.cut + 1) if period else None,
        arrivals=overall,
        stay=stay_of(stays),
        groups=_groups(records, arrivals, stays),
        steps=_steps(records, stays),
        routes=_routes(records),
        busy_spells=100 * variation.spells,
        spell_days=variation.spell_days,
        daily_variation=100 * variation.daily,
        gaps=records.kind == "events",
        no_shows=records.shares.get("no_shows"),
        admitted=records.shares.get("admitted"),
        women=records.shares.get("women"),
        waiting=_bands(records.rows[records.rows.open]),
        seen_a_week=_seen_a_week(records),
    )
    return learnt, variation


def _groups(records: Records, arrivals: list[Arrivals], stays: pd.DataFrame) -> list[Group]:
    firsts = records.rows[records.rows["first"]]
    starts = _table(firsts.group, firsts.step, firsts["count"], len(records.groups), len(records.steps))
    own: dict[int, dict[str, Stay]] = {}
    for (group, step), rows in stays.groupby(["group", "step"]) if len(records.groups) > 1 else ():
        is_enough = len(rows) >= _OWN and rows.patient.nunique() >= FEWEST
        if is_enough and (stay := stay_of(rows)):
            own.setdefault(group, {})[records.steps[step]] = stay
    return [
        Group(
            name, counts.sum() / starts.sum(), arrivals[at], _shares(counts, records.steps), own.get(at, {})
        )
        for at, (name, counts) in enumerate(zip(records.groups, starts, strict=True))
        if counts.any()
    ]


def _table(rows: pd.Series, columns: pd.Series, weights: pd.Series | None, height: int, width: int) -> Array:
    return np.bincount(rows * width + columns, weights, height * width).reshape(height, width)


def _shares(counts: Array, names: list[str]) -> dict[str, float]:
    """Ways that fewer than ten took are shared among the others."""
    counts = np.where((counts >= FEWEST) | (counts == counts.max()), counts, 0)
    return {name: float(count / counts.sum()) for name, count in zip(names, counts, strict=True) if count}


def _steps(records: Records, stays: pd.DataFrame) -> list[Step]:
    rows, period, steps = records.rows, records.period, []
    spans = records.spans() if period and records.kind == "stays" else None
    for at, name in enumerate(records.steps):
        here, present, peak = (rows.step == at).to_numpy(), None, None
        if spans and period:
            counts = census(spans[0][here], spans[1][here], records.moments(period.days).ravel())
            peak = int(counts.max())
            if not period.finished_only:
                present = int(census(spans[0][here], spans[1][here], np.floor([period.cut]) + 0.9999)[0])
        share = float(rows["count"][here].sum() / rows["count"].sum())
        steps.append(Step(name, share, stay_of(stays[stays.step == at]), present, peak))
    return steps


def _routes(records: Records) -> list[Route]:
    rows, names = records.rows[records.rows.onward != UNKNOWN], records.steps
    if (rows.onward == LEAVES).all():
        return []
    size = len(names)
    ways = _table(
        rows.group * size + rows.step, rows.onward % (size + 1), None, len(records.groups) * size, size + 1
    )
    ways = ways.reshape(-1, size, size + 1)
    inflows = ways[:, :, :-1].sum(axis=0) * (1 - np.eye(size))
    # A step that is reached only by rare ways would be cut off. Such steps share all those ways between them.
    remote = (inflows.max(axis=0) < FEWEST) * inflows.sum(axis=0)
    routes = []
    for group, own in zip(records.groups, ways, strict=True):
        for step, counts, pooled in zip(names, own, ways.sum(axis=0), strict=True):
            counts = counts if counts.sum() >= _OWN else pooled
            moves = counts[:-1]
            if moves.sum() < FEWEST:
                continue
            usual = moves * (remote == 0)
            kept = _shares(usual, names) if usual.any() else {}
            shares = remote * (moves - usual).sum() / max(remote.sum(), 1)
            shares += usual.sum() * np.array([kept.get(name, 0) for name in names])
            onward = zip(names, (shares / counts.sum()).tolist(), strict=True)
            routes += [Route(group, step, to, share) for to, share in onward if share]
    return routes


def _bands(rows: pd.DataFrame) -> list[Band]:
    """The file's own bands if it has them, each joined to the next until it holds ten patients."""
    if rows.empty:
        return []
    weeks, edges = rows.length.to_numpy() / 7, np.array(_BAND_WEEKS, float)
    if "until" in rows and rows.until.notna().any():
        edges = np.unique([*weeks, max(rows.until.max() / 7, 1.25 * weeks.max() * rows.until.isna().any())])
    else:
        edges = np.append(edges[edges <= weeks.max()], np.floor(weeks.max() / 4 + 1) * 4)
    bands: list[Band] = []
    counts = np.histogram(weeks, edges, weights=rows["count"])[0]
    for (low, high), count, left in zip(
        pairwise(edges.tolist()), counts, np.cumsum(counts[::-1])[::-1], strict=True
    ):
        if bands and min(bands[-1].patients, left) < FEWEST:
            bands[-1] = Band(bands[-1].weeks_from, high, bands[-1].patients + round(count))
        else:
            bands.append(Band(low, high, round(count)))
    return bands


def _seen_a_week(records: Records) -> float | None:
    rows, period = records.rows[~records.rows.open], records.period
    if period is None or records.kind != "stays":
        return None
    days = min(_LATELY, 7 * max(len(period.covered) // 14, 1))
    last = np.floor(period.cut) + 1
    return float(7 * (rows.start + rows.length).between(last - days, last, "left").sum() / days)
