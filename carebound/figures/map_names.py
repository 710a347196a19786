"""Puts each name on a map where it covers least."""

from collections.abc import Sequence

import numpy as np

from engine.space import Array

#: Plotly's names for the sides of a marker, the best first, with the way to each.
_SIDES = {
    "middle right": (1, 0),
    "middle left": (-1, 0),
    "top center": (0, 1),
    "bottom center": (0, -1),
    "top right": (1, 1),
    "top left": (-1, 1),
    "bottom right": (1, -1),
    "bottom left": (-1, -1),
}
_LETTER_PIXELS, _LINE_PIXELS = 5.5, 13
#: How much of the plot the places fill, since Plotly leaves room around them.
_FILLED = 0.86


def free_sides(points: Array, sizes: Array, names: Sequence[str], plot: tuple[int, int]) -> list[str]:
    """`points` have one scale on both axes. Markers' `sizes`, and the `plot`'s, are in pixels."""
    reach, spans = np.array(plot) / 2, np.ptp(points, axis=0)
    scale = _FILLED / (max(spans / plot) or 1)
    centres = (points - points.min(axis=0) - spans / 2) * scale
    radii = sizes[:, None] / 2
    lows, highs = centres - radii, centres + radii
    sides, ways = [], np.array(list(_SIDES.values()))
    for centre, radius, name in zip(centres, radii, names, strict=True):
        half = np.array([_LETTER_PIXELS * len(name), _LINE_PIXELS]) / 2
        middles = centre + ways * (1.25 * radius + 1 + half)
        low, high = middles - half, middles + half
        covered = _shared(low[:, None], high[:, None], lows, highs).sum(axis=1)
        outside = 4 * half.prod() - _shared(low, high, -reach, reach)
        best = int(np.argmin((covered + outside).round()))
        sides.append(list(_SIDES)[best])
        lows, highs = np.vstack([lows, low[best]]), np.vstack([highs, high[best]])
    return sides


def _shared(low: Array, high: Array, other_low: Array, other_high: Array) -> Array:
    """The area that rectangles have in common."""
    return (np.minimum(high, other_high) - np.maximum(low, other_low)).clip(0).prod(axis=-1)
