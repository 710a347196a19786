"""The compiled twin of model.py, and the random draws that both use."""

import heapq

import numpy as np

from engine.space import Array
from models.kernels import exponential, kernel, normal, part, stream, uniform
from models.ward.demand import Demand

#: A patient's place is a bay's number, or one of these.
_SINGLE, _NOWHERE = -1, -2


@kernel
def draw_levels(demand: Demand, seed: np.uint64) -> Array:
    """Each day's rate of referrals as a multiple of the average: the calendar's, times a lasting spell."""
    levels = demand.levels.copy()
    if demand.spell_spread > 0:
        shocks = stream(seed, 3)
        spell, renewed = normal(shocks), np.sqrt(1 - demand.spell_memory**2)
        for day in range(len(levels)):
            levels[day] *= np.exp(demand.spell_spread * spell - demand.spell_spread**2 / 2)
            spell = demand.spell_memory * spell + renewed * normal(shocks)
    return levels


@kernel
def draw_patients(demand: Demand, seed: np.uint64) -> tuple[Array, Array, Array]:
    """Everyone referred before the year ends: when, for how long, and 1 for a woman."""
    gaps, lengths, sexes = stream(seed, 0), stream(seed, 1), stream(seed, 2)
    levels = draw_levels(demand, seed)
    expected = levels.sum() / demand.mean_gap
    times = np.empty(int(expected + 10 * np.sqrt(expected) + 50))
    # A gap is in days at the average rate, so a busy day uses it up sooner.
    count, now, gap = 0, 0.0, demand.mean_gap * exponential(gaps)
    for day, level in enumerate(levels):
        midnight = demand.end - (len(levels) - 1 - day)
        while gap < (midnight - now) * level and count < len(times):
            now += gap / level
            times[count] = now
            count += 1
            gap = demand.mean_gap * exponential(gaps)
        gap -= (midnight - now) * level
        now = midnight
    stays, women = np.empty(count), np.empty(count, np.int64)
    for patient in range(count):
        stays[patient] = demand.stay_scale * exponential(lengths) ** demand.stay_power
        women[patient] = uniform(sexes) < demand.women
    return times[:count], stays, women


@kernel
def simulate(
    layouts: Array, seeds: Array, order: Array, most_moves: int, retry: float, demand: Demand
) -> Array:
    """The four outputs of `WardModel.run` for each row. `order` puts equal seeds together, to share draws."""
    outputs = np.empty((len(layouts), 4))
    done = 0
    while done < len(order):
        seed = seeds[order[done]]
        patients = draw_patients(demand, seed)
        while done < len(order) and seeds[order[done]] == seed:
            row = order[done]
            _replicate(layouts[row], most_moves, retry, demand, patients, outputs[row])
            done += 1
    return outputs


@kernel
def _replicate(
    layout: Array, most_moves: int, retry: float, demand: Demand, patients: tuple[Array, ...], outputs: Array
) -> None:
    times, stays, women = patients
    beds, size, bays = layout[0], layout[1], layout[2]
    count, start, end = len(times), demand.start, demand.end
    places = np.full(count, _NOWHERE)
    # Patients in each bay by sex, and the free beds in each sex's bays.
    filled, space = np.zeros((2, bays), np.int64), np.zeros(2, np.int64)
    singles, in_singles, empty_bays = beds - size * bays, np.zeros(2, np.int64), bays
    # A heap of the discharges to come, one for each bed in use.
    due, leaver = np.full(beds + 2, np.inf), np.full(beds + 2, count)
    # Without retries each sex is admitted in order, so its queue runs from its head to the latest referral.
    heads, successors = np.full(2, count), np.empty(count, np.int64)
    for patient in range(count - 1, -1, -1):
        successors[patient] = heads[women[patient]]
        heads[women[patient]] = patient
    # With retries there is no queue: a heap holds when each waiting patient will next ask.
    requests, newest = [(np.inf, count)], np.zeros(2, np.int64)

    referred = admitted = gone = counted = delayed = transfers = 0
    waited = bed_days = 0.0
    while admitted < count:
        asking = count
        if referred < count and times[referred] < min(due[0], requests[0][0]):
            now, asking = times[referred], referred
            referred += 1
        elif requests[0][0] < due[0]:
            now, asking = heapq.heappop(requests)
        else:
            now, patient = due[0], leaver[0]
            gone += 1
            _pop(due, leaver, admitted - gone)
            place, sex = places[patient], women[patient]
            places[patient] = _NOWHERE
            if place == _SINGLE:
                in_singles[sex] -= 1
            else:
                filled[sex, place] -= 1
                space[sex] += 1
                if filled[sex, place] == 0:
                    space[sex] -= size
                    empty_bays += 1

        passed_over = False
        while admitted < referred and admitted - gone < beds:
            patient = max(heads[0], heads[1]) if passed_over else min(heads[0], heads[1])
            if retry > 0:
                patient = count if passed_over else asking
            if patient >= referred:
                break
            sex = women[patient]
            if space[sex] > 0:
                place = _fullest(filled, sex, size)
            elif empty_bays > 0:
                place = 0
                while filled[0, place] + filled[1, place] > 0:
                    place += 1
                empty_bays -= 1
                space[sex] += size
            elif in_singles[0] + in_singles[1] < singles:
                place = _SINGLE
            else:
                # Every free bed is in a bay of the other sex. Moving patients may still free one.
                other = 1 - sex
                if in_singles[other] > 0:
                    place, moves = _SINGLE, 1
                    in_singles[other] -= 1
                else:
                    place = _emptiest(filled, other, size)
                    moves = filled[other, place]
                    if moves > most_moves or space[other] < size:
                        passed_over = True
                        continue
                    filled[other, place] = 0
                    space[other] -= size - moves
                    space[sex] += size
                transfers += moves * (start <= now < end)
                mover = newest[other]
                for _ in range(moves):
                    while places[mover] != place or women[mover] != other:
                        mover -= 1
                    places[mover] = _fullest(filled, other, size)
                    filled[other, places[mover]] += 1
                    space[other] -= 1
            passed_over = False
            places[patient], heads[sex] = place, successors[patient]
            newest[sex], asking = max(newest[sex], patient), count
            if place == _SINGLE:
                in_singles[sex] += 1
            else:
                filled[sex, place] += 1
                space[sex] -= 1

            leaves = now + stays[patient]
            _rise(due, leaver, admitted - gone, leaves, patient)
            admitted += 1
            bed_days += max(min(leaves, end) - max(now, start), 0.0)
            if times[patient] >= start:
                counted += 1
                waited += now - times[patient]
                delayed += now > times[patient]

        if retry > 0 and asking < count:
            # Only a discharge can help, so the requests before the next one are skipped.
            tries = np.floor((due[0] - times[asking]) / retry) + 1
            heapq.heappush(requests, (times[asking] + tries * retry, asking))

    outputs[0] = 24 * waited / max(counted, 1)
    outputs[1] = 100 * bed_days / (beds * (end - start))
    outputs[2] = transfers
    outputs[3] = 100 * delayed / max(counted, 1)


@part
def _pop(due: Array, leaver: Array, size: int) -> None:
    """Takes the soonest off a heap, leaving `size`. The hole sinks to a leaf, without branching."""
    time, patient, slot = due[size], leaver[size], 0
    due[size] = np.inf
    while 2 * slot + 1 < size:
        child = 2 * slot + 1
        tied = (due[child + 1] == due[child]) & (leaver[child + 1] < leaver[child])
        child += (due[child + 1] < due[child]) | tied
        due[slot], leaver[slot], slot = due[child], leaver[child], child
    if size:
        _rise(due, leaver, slot, time, patient)


@part
def _rise(due: Array, leaver: Array, slot: int, time: float, patient: int) -> None:
    """Puts a discharge in the heap, from a hole at `slot` upwards."""
    while slot > 0:
        parent = (slot - 1) >> 1
        if (due[parent] < time) | ((due[parent] == time) & (leaver[parent] < patient)):
            break
        due[slot], leaver[slot], slot = due[parent], leaver[parent], parent
    due[slot], leaver[slot] = time, patient


@part
def _fullest(filled: Array, sex: int, size: int) -> int:
    """The first of the fullest bays of this sex that have space."""
    best, most = 0, 0
    for bay in range(filled.shape[1]):
        patients = filled[sex, bay] if filled[sex, bay] < size else 0
        best = bay if patients > most else best
        most = max(most, patients)
    return best


@part
def _emptiest(filled: Array, sex: int, size: int) -> int:
    """The first of the emptiest bays that this sex holds."""
    best, fewest = 0, size
    for bay in range(filled.shape[1]):
        if 0 < filled[sex, bay] < fewest:
            best, fewest = bay, filled[sex, bay]
    return best
