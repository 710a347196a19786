"""Joins a case's rows into a journey, and arranges them as a scenario wants them."""

from dataclasses import replace
from typing import Literal

import numpy as np
import pandas as pd

from carebound.fitting.naming import OTHER, merged, people_behind
from carebound.fitting.records import LEAVES, UNKNOWN, Records
from engine.space import Array
from models.records import Fitting

EVERYONE, ONE_STEP = "Patients", "Ward"
_MOST_GROUPS, _MOST_PAIRS = 12, 40
#: A patient who is in no ward for longer than this has gone home, and comes again.
_DAYS_APART = 1


def link(
    rows: pd.DataFrame, linked: bool, of_places: bool, gaps: Literal["before", "after"] | None
) -> pd.DataFrame:
    """The rows in the order of their journeys, with `person` and `first`.

    With `gaps`, each event lasts for the time since the one before it, or until the one after.
    """
    rows = rows.assign(person=np.where(rows.id >= 0, rows.id, -1 - rows.index), first=True)
    if not linked:
        return rows
    rows = rows.iloc[np.lexsort((rows.length.fillna(np.inf), rows.start, rows.person))]
    first = rows.person.diff() != 0
    if gaps == "before":
        since = rows.start.diff().mask(first, 0)
        rows = rows.assign(start=rows.start - since, length=since)
    elif gaps == "after":
        rows = rows.assign(length=-rows.start.diff(-1).mask(first.shift(-1, fill_value=True), 0))
    elif of_places or rows.length.isna().all():
        first |= rows.start - (rows.start + rows.length.fillna(0)).shift() > _DAYS_APART
    return rows.assign(first=first)


def arranged(records: Records, fitting: Fitting) -> Records:
    """With small groups and steps merged, and each row's `onward` step."""
    rows, steps = records.rows, records.steps
    if fitting.rows in ("stay", "wait"):
        rows, steps = _one_row_each(rows).assign(step=0), [ONE_STEP]
    elif steps:
        people = people_behind(rows.step.to_numpy(), steps, rows.patient.to_numpy())
        numbers, steps = _merged(rows.assign(patient=people), "step", steps, fitting.most_steps)
        rows, steps = rows.assign(step=numbers), [ONE_STEP] if steps == [OTHER] else steps
    else:
        rows, steps = rows.assign(step=0), [ONE_STEP]
    rows = rows.assign(group=rows.group.where(rows["first"]).ffill().astype(int))
    rows = rows.assign(patient=people_behind(rows.group.to_numpy(), records.groups, rows.patient.to_numpy()))
    numbers, groups = _merged(rows, "group", records.groups, _MOST_GROUPS)
    rows, groups = rows.assign(group=numbers), groups if records.groups and groups != [OTHER] else [EVERYONE]
    rows = rows.assign(new=rows["first"])
    if fitting.rows == "arrivals":
        rows = rows.assign(first=True)
        if len(steps) > 1:
            rows, groups = _by_step(rows, groups, steps)
    onward = rows.step.shift(-1, fill_value=LEAVES).mask(rows["first"].shift(-1, fill_value=True), LEAVES)
    rows = rows.assign(onward=onward.mask(rows.open, UNKNOWN)).drop(columns=["id", "person", "is_known"])
    return replace(records, rows=rows, groups=groups, steps=steps)


def _merged(rows: pd.DataFrame, role: str, names: list[str], most: int) -> tuple[Array, list[str]]:
    return merged(rows[role].to_numpy(), names, rows.patient.to_numpy(), rows["count"].to_numpy(), most)


def _one_row_each(rows: pd.DataFrame) -> pd.DataFrame:
    if rows["first"].all():
        return rows
    firsts = np.flatnonzero(rows["first"])
    ends = np.maximum.reduceat((rows.start + rows.length).to_numpy(), firsts)
    whole = rows.iloc[firsts]
    return whole.assign(length=ends - whole.start, open=np.logical_or.reduceat(rows.open.to_numpy(), firsts))


def _by_step(rows: pd.DataFrame, groups: list[str], steps: list[str]) -> tuple[pd.DataFrame, list[str]]:
    """A group for each step, or several where there is room for them."""
    numbers, names = np.zeros(len(rows), int), list[str]()
    for place, step in enumerate(steps):
        here = (rows.step == place).to_numpy()
        own, called = _merged(rows[here], "group", groups, max(_MOST_PAIRS // len(steps), 1))
        numbers[here] = len(names) + own
        names += [f"{step}: {name}" for name in called] if len(called) > 1 else [step]
    return rows.assign(group=numbers), names
