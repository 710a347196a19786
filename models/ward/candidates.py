"""The designs that a shortlist chooses among."""

import math

import numpy as np

from engine.space import Array
from models.ward.inputs import MONTH_DAYS, WardInputs
from models.ward.layout import Layout
from models.ward.standards import MOST_IN_USE, WAIT_HOURS, erlang_c, side_rooms

#: Near today, each number of beds gets between this many layouts, as the budget allows.
_FEWEST_LAYOUTS, _MOST_LAYOUTS = 2, 12


def every_layout(inputs: WardInputs, most: int) -> list[Layout]:
    """Each number of beds: all in single rooms, and with each size and number of bays that fits.

    Where that would be more than `most`, the numbers of bays, their sizes and then the beds are thinned.
    """
    for beds, sizes, bays in (
        *((30, 30, count) for count in range(30, 2, -1)),
        *((30, count, 3) for count in range(29, 1, -1)),
        *((count, 2, 2) for count in range(30, 1, -1)),
    ):
        found = []
        for total in _spread(*inputs.bed_range, beds):
            found.append(Layout(total, inputs.smallest_bay, 0))
            for size in _spread(inputs.smallest_bay, inputs.largest_bay, sizes):
                found.extend(Layout(total, size, count) for count in _spread(1, total // size, bays))
        if len(found) <= most:
            break
    return found


def near_today(inputs: WardInputs, today: Layout, most: int) -> list[Layout]:
    """About `most` designs: the likeliest numbers of beds, each in the layouts that cost least to reach.

    The bounds on beds only cut this list, so one that does not bind changes nothing that matters.
    """
    fewest, most_beds = inputs.bed_range
    totals = _likely_beds(inputs, most // _FEWEST_LAYOUTS)
    each = min(max(most // len(totals), _FEWEST_LAYOUTS), _MOST_LAYOUTS)
    allowed = {min(max(total, fewest), most_beds) for total in totals} | {today.beds}
    found = [layout for total in sorted(allowed) for layout in _layouts(inputs, today, total)[:each]]
    return list(dict.fromkeys([today.plain(today.bay_size), *found]))


def _spread(low: int, high: int, most: int) -> list[int]:
    return np.linspace(low, high, max(min(most, high - low + 1), 0)).round().astype(int).tolist()


def _likely_beds(inputs: WardInputs, most: int) -> list[int]:
    """Numbers of beds that can keep up: close together near the likely answer, and sparser far from it."""
    busy = 1 + inputs.spell_variation / 100
    # The answer lies between that for even demand and that for busy times which never end.
    even, cautious = (
        _beds_by_formula(inputs, np.ones(12)),
        _beds_by_formula(inputs, inputs.month_levels * busy),
    )
    peak = inputs.peak_beds_needed * busy
    low = math.floor(inputs.beds_needed) + 1
    high = math.ceil(max(peak / 0.8, peak + 4 * math.sqrt(peak), cautious + math.sqrt(cautious)))
    if high - low < most:
        return list(range(low, high + 1))
    between = _spread(even, cautious, most // 2)
    steps = np.linspace(np.arcsinh((low - even) / 2), np.arcsinh((high - even) / 2), most - len(between))
    return sorted({*between, *(even + 2 * np.sinh(steps)).round().astype(int).tolist()})


def _beds_by_formula(inputs: WardInputs, month_levels: Array) -> int:
    """Roughly the fewest single rooms that meet the standards: Erlang C, month by month."""
    loads = inputs.beds_needed * month_levels
    beds = max(math.floor(loads.max()) + 1, math.ceil(100 * inputs.beds_needed / MOST_IN_USE))
    while True:
        waits = [erlang_c(beds, load, inputs.stay)[0] for load in loads]
        if 24 * np.average(waits, weights=loads * MONTH_DAYS) <= WAIT_HOURS:
            return beds
        beds += 1


def _layouts(inputs: WardInputs, today: Layout, beds: int) -> list[Layout]:
    """Layouts of this many beds, those most worth simulating first."""
    in_bays = max(beds - side_rooms(inputs), 0)

    def cost(layout: Layout) -> float:
        return layout.yearly_cost(today, inputs)

    size = today.bay_size
    alike = [Layout(beds, size, bays) for bays in range(in_bays // size + 1)]
    # A saving too small to matter is no reason for more building work.
    enough = min(map(cost, alike)) + inputs.cost_that_matters
    cheapest = min(
        (it for it in alike if cost(it) <= enough), key=lambda it: (it.beds_built(today), cost(it))
    )
    # More single rooms shorten waits and spare moves, so they are tried in doubling steps.
    unit = max(1, cheapest.bays // 12)
    roomier = [cheapest._replace(bays=max(cheapest.bays - unit * fewer, 0)) for fewer in (1, 2, 4, 8)]
    sizes = range(inputs.smallest_bay, inputs.largest_bay + 1)
    rebuilt = sorted((Layout(beds, other, in_bays // other) for other in sizes if other != size), key=cost)
    ends = [Layout(beds, size, bays) for bays in (min(today.bays, beds // size), 0, beds // size)]
    # Rebuilding every bay is worth an early look only where building is cheap.
    bargains = [layout for layout in rebuilt if cost(layout) < cost(cheapest)]
    ranked = [cheapest, *bargains[:1], *roomier, *ends, *rebuilt]
    return list(dict.fromkeys(layout.plain(size) for layout in ranked))
