"""Lengths of stay by the Kaplan-Meier estimate, in which an open stay counts as lasting at least so long."""

import numpy as np
import pandas as pd

from carebound.fitting.records import FEWEST, Records
from engine.space import Array
from models.records import Stay

_PERCENTILES = (1, 5, 10, 20, 30, 40, 50, 60, 70, 80, 85, 90, 95, 98, 99, 99.5, 99.9)
_FOR_PERCENTILES = 100
_MOST_WEIGHT = 4


def usable(records: Records) -> pd.DataFrame:
    """The rows that are a fair sample of stays, each with its `weight`.

    Those already there on the first day are the longer ones. Where only finished stays were extracted, a stay
    weighs more the less time there was for it to both start and end.
    """
    rows, period = records.rows[records.rows.length.notna()], records.period
    if period is None or records.kind != "stays":
        return rows.assign(weight=1.0)
    rows, span = rows[rows.start >= period.first], period.cut - period.first
    weight = span / np.maximum(span - rows.length, span / _MOST_WEIGHT) if period.finished_only else 1.0
    return rows.assign(weight=weight)


def distribution(rows: pd.DataFrame) -> tuple[Array, Array]:
    """Lengths in days, in order, and the chance of each."""
    order = np.lexsort((rows.open, rows.length))
    length, is_open, weight = (rows[name].to_numpy()[order] for name in ("length", "open", "weight"))
    at_risk = np.cumsum(weight[::-1])[::-1]
    lasting = np.cumprod(1 - np.where(is_open, 0, weight / at_risk))
    chances = -np.diff(lasting, prepend=1)
    # Any that outlast every finished stay are taken to go on for another average one.
    return np.append(length, length[-1] + length @ chances), np.append(chances, max(lasting[-1], 0))


def stay_of(rows: pd.DataFrame) -> Stay | None:
    """None if too few have ended. No percentile is given that fewer than ten stays lie beyond."""
    finished = int((~rows.open).sum())
    if finished < FEWEST:
        return None
    length, chances = distribution(rows)
    mean = float(length @ chances)
    if mean <= 0:
        return Stay(0.0, 0.0, {})
    points = [
        it for it in _PERCENTILES if finished >= max(_FOR_PERCENTILES, 100 * FEWEST / min(it, 100 - it))
    ]
    times = length[np.minimum(np.searchsorted(np.cumsum(chances), np.divide(points, 100)), len(length) - 1)]
    percentiles = dict(zip(points, (24 * times).tolist(), strict=True)) if times.any() else {}
    return Stay(24 * mean, float(100 * np.sqrt((length - mean) ** 2 @ chances) / mean), percentiles)
