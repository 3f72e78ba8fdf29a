"""Large birds, as polygons. A pixel takes the exact share of its area that they cover."""

import numpy as np

from starlings.engine.compute.kernel import kernel
from starlings.engine.compute.maths import clamp
from starlings.engine.compute.primitives import maximum, minimum, rsqrt, vector, where
from starlings.engine.compute.simd import Array, Floats, Vectors, lane, splat
from starlings.engine.compute.vectors import dot
from starlings.systems.rendering.shapes import Shape
from starlings.systems.rendering.surface.figure import Figure, note, noted, spindle
from starlings.systems.rendering.surface.tiles import SIDE

_CORNERS = 17
# The corners round two arms, two hands, the body and the tail; and where each of those parts begins.
_ROUND = np.array([0, 2, 3, 1, 0, 5, 6, 1, 2, 4, 3, 5, 7, 6, 8, 9, 10, 11, 12, 13, 14, 15, 16], np.uint8)
_PARTS = np.array([0, 4, 8, 11, 14, 20, 23], np.uint8)
# The table has x and y of each corner, and then the box round each part.
_BOXES = 2 * _CORNERS
OUTLINE_ROWS = _BOXES + 4 * (len(_PARTS) - 1)


@kernel(inline=True)
def note_outlines(figure: Figure, shape: Shape, table: Array) -> tuple[Vectors, Vectors]:
    """Fill in the table, and give the corners of the box round each bird."""
    forward, chord = figure.forward, figure.chord
    squared = dot(forward, forward)
    along = where(squared > 1e-12, forward * rsqrt(maximum(squared, 1e-12)), vector(1, 0, 0))
    across = (shape.girth * figure.size) * vector(-along.y, along.x, 0)
    nose, chest, belly, rump = spindle(figure, shape)
    corners = (
        -0.5 * chord,
        0.5 * chord,
        figure.left_wrist,
        figure.left_wrist + chord,
        figure.left_tip,
        figure.right_wrist,
        figure.right_wrist + chord,
        figure.right_tip,
        nose * along,
        chest * along + 0.8 * across,
        belly * along + across,
        rump * along,
        belly * along - across,
        chest * along - 0.8 * across,
        shape.tail_root * forward,
        shape.tail_end * forward + shape.fan * figure.left,
        shape.tail_end * forward - shape.fan * figure.left,
    )
    for number in range(_CORNERS):
        note(table, 2 * number, figure.centre + corners[number])
    low = high = figure.centre
    for part in range(len(_PARTS) - 1):
        least = most = noted(table, 2 * _ROUND[_PARTS[part]])
        for edge in range(_PARTS[part] + 1, _PARTS[part + 1]):
            corner = noted(table, 2 * _ROUND[edge])
            least, most = minimum(least, corner), maximum(most, corner)
        note(table, _BOXES + 4 * part, least - SIDE)
        note(table, _BOXES + 4 * part + 2, most)
        low, high = minimum(low, least), maximum(high, most)
    return low, high


@kernel(inline=True)
def outline_cover(table: Array, bird: int, x: Floats, y: Floats) -> Floats:
    """How much a bird covers of the pixels with these corners."""
    cover, column = splat(0), np.uint64(bird)
    left, top = lane(x, 0), lane(y, 0)
    for part in range(len(_PARTS) - 1):
        box = _BOXES + 4 * part
        beside = (left <= table[box, column]) | (left >= table[box + 2, column])
        if beside | (top <= table[box + 1, column]) | (top >= table[box + 3, column]):
            continue
        area, start = splat(0), 2 * _ROUND[_PARTS[part + 1] - 1]
        for edge in range(_PARTS[part], _PARTS[part + 1]):
            end = 2 * _ROUND[edge]
            start_x, start_y = table[start, column], table[start + 1, column]
            run, rise = table[end, column] - start_x, table[end + 1, column] - start_y
            if abs(run) > 1e-6:
                area += _under(start_x - x, start_y - y, run, rise / run)
            start = end
        cover += abs(area)
    return cover


@kernel(inline=True)
def _under(x: Floats, y: Floats, run: float, slope: float) -> Floats:
    """The signed area of the unit square under an edge. Round an outline these add up to the area inside."""
    x0, x1 = clamp(x, 0.0, 1.0), clamp(x + run, 0.0, 1.0)
    y0, y1 = y + (x0 - x) * slope, y + (x1 - x) * slope
    in0, in1 = clamp(y0, 0.0, 1.0), clamp(y1, 0.0, 1.0)
    mean = (in1 * (y1 - 0.5 * in1) - in0 * (y0 - 0.5 * in0)) / (y1 - y0)
    return (x1 - x0) * where(abs(in1 - in0) < 1e-2, 0.5 * (in0 + in1), mean)
