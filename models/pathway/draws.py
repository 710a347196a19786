"""The random draws: when patients arrive, and each one's route and times, from that patient's own stream."""

import numpy as np

from engine.space import Array
from models.kernels import exponential, kernel, normal, stream, uniform
from models.pathway.records import EXPONENTIAL, FIXED, GAMMA, LOGNORMAL
from models.pathway.week import DAY, HOUR

_KEYS = 2.0**63


@kernel
def busy_levels(seed: np.uint64, days: int, spread: float, memory: float, daily_spread: float) -> Array:
    """Each day's level of demand, with a mean of 1: a lognormal autoregression, times lognormal noise."""
    state, levels = stream(seed, 0), np.empty(days)
    drift = normal(state)
    for day in range(days):
        drift = memory * drift + np.sqrt(1 - memory * memory) * normal(state)
        noise = spread * drift + daily_spread * normal(state)
        levels[day] = np.exp(noise - (spread * spread + daily_spread * daily_spread) / 2)
    return levels


@kernel
def arrive(
    seed: np.uint64,
    expected: Array,
    levels: Array,
    hours: Array,
    groups: Array,
    begin: float,
    patients: Array,
) -> int:
    """Fills in the arrivals, group by group, and returns their number, or -1 if they do not fit.

    Points of a unit-rate process, or evenly spaced ones, are laid along the expected arrivals [groups, days].
    `hours` [groups, weekdays, 25] holds the share of a day's arrivals that come before each hour.
    """
    count = 0
    for number in range(len(groups)):
        group = groups[number]
        gaps, keys = stream(seed, 2 * number + 2), stream(seed, 2 * number + 3)
        point = 0.5 if group.booked else exponential(gaps)
        for day in range(len(levels)):
            total = expected[number, day] * (1.0 if group.booked else levels[day])
            hour, weekday = 0, (int(begin) // DAY + day) % 7
            while point < total:
                if count == len(patients):
                    return -1
                share = point / total
                while hours[number, weekday, hour + 1] <= share:
                    hour += 1
                before, after = hours[number, weekday, hour], hours[number, weekday, hour + 1]
                minute = HOUR * (hour + (share - before) / (after - before))
                if group.booked:  # Exact, so that a booking meets the end of the one before it.
                    minute = np.floor(minute * 1024 + 0.5) / 1024
                patient = patients[count]
                patient.arrival, patient.key = begin + day * DAY + minute, np.uint64(uniform(keys) * _KEYS)
                patient.group, patient.step, patient.started = number, group.first_step, False
                count += 1
                point += 1.0 if group.booked else exponential(gaps)
            point -= total
    return count


@kernel
def _gamma(state: Array, shape: float) -> float:
    """Marsaglia and Tsang's method."""
    boost = 1.0 if shape >= 1 else np.exp(-exponential(state) / shape)
    third = (shape if shape >= 1 else shape + 1) - 1 / 3
    while True:
        deviate = normal(state)
        root = 1 + deviate / np.sqrt(9 * third)
        cube = root * root * root
        if root > 0 and -exponential(state) < deviate * deviate / 2 + third * (1 - cube + np.log(cube)):
            return boost * third * cube


@kernel
def _observed(state: Array, curves: Array, first: int, last: int) -> float:
    share = uniform(state)
    while last - first > 1:
        middle = (first + last) // 2
        first, last = (middle, last) if curves[0, middle] <= share else (first, middle)
    part = (share - curves[0, first]) / (curves[0, last] - curves[0, first])
    return curves[1, first] + part * (curves[1, last] - curves[1, first])


@kernel
def travel(
    patients: Array,
    steps: Array,
    laws: Array,
    curves: Array,
    routes: Array,
    begin: float,
    stop: float,
    visits: Array,
) -> int:
    """Fills in each patient's visits, and returns their number, or -1 if they do not fit.

    `routes` [groups, steps, 2, ways] holds the running total of the chances of each way on, and its step.
    A journey is cut where no plan could take it further before the run stops.
    """
    place: int | np.int64
    count, state = 0, np.empty(1, np.uint64)
    for number in range(len(patients)):
        patient = patients[number]
        state[0], patient.first = patient.key, count
        place, earliest, midway = np.int64(patient.step), max(patient.arrival, begin), patient.started
        while place >= 0 and earliest <= stop:
            step, law = steps[place], laws[patient.group, place]
            misses, attends = 0, True
            while attends and step.no_shows > 0 and not midway and uniform(state) < step.no_shows:
                attends = uniform(state) < step.rebooked
                misses += attends and step.slots
            if not attends and not step.slots:
                break
            if count == len(visits):
                return -1
            # A stay in progress is more likely a long one: draw in proportion to length, and keep a part.
            if not attends:
                duration = 0.0
            elif law.shape == FIXED:
                duration = law.mean * (uniform(state) if midway else 1.0)
            elif law.shape == EXPONENTIAL:
                duration = law.mean * exponential(state)
            else:
                if law.shape == LOGNORMAL:
                    duration = np.exp(law.a + law.b * (normal(state) + law.b * midway))
                elif law.shape == GAMMA:
                    duration = law.b * _gamma(state, law.a + midway)
                else:
                    duration = _observed(state, curves, law.first, law.last)
                    while midway and uniform(state) * curves[1, law.last] > duration:
                        duration = _observed(state, curves, law.first, law.last)
                duration *= law.mean * (uniform(state) if midway else 1.0)
            visit = visits[count]
            visit.step, visit.misses, visit.duration = place, misses, duration
            visit.patience = step.patience * (exponential(state) if step.patience_varies else 1.0)
            count += 1
            earliest += duration * step.least_stretch
            way, chance, midway = 0, uniform(state), False
            while routes[patient.group, place, 0, way] < chance:
                way += 1
            place = np.int64(routes[patient.group, place, 1, way]) if attends else -1
        patient.last = count
    return count
