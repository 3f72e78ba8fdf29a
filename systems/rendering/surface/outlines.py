"""Large birds: curved wings and a tail of polygons, and a rounded body and head.

A pixel takes the exact share of its area that a polygon covers.
"""

import numpy as np

from starlings.engine.compute.kernel import kernel
from starlings.engine.compute.maths import clamp
from starlings.engine.compute.primitives import maximum, minimum, rsqrt, sqrt, vector, where
from starlings.engine.compute.simd import Array, Floats, Vectors, lane, splat
from starlings.engine.compute.vectors import dot
from starlings.systems.rendering.shapes import CHORDS, HEAD, PANELS, Shape
from starlings.systems.rendering.surface.figure import Figure, body_length, note, noted
from starlings.systems.rendering.surface.tiles import SIDE

# Each part is a quadrilateral: the panels of the wings, the tail and the beak. The table has x and y of its
# corners, and of the box round it. Then come the body's and the head's centres, axes and opacities.
_PARTS, _PART_ROWS, _BOX = 2 * PANELS + 2, 12, 8
_OVALS, _OVAL_ROWS = _PARTS * _PART_ROWS, 8
OUTLINE_ROWS = _OVALS + 2 * _OVAL_ROWS
_THINNEST = 0.55  # pixels. An oval with a shorter radius is drawn this wide, and paler.


@kernel(inline=True)
def note_outlines(figure: Figure, shape: Shape, table: Array) -> tuple[Vectors, Vectors]:
    """Fill in the table, and give the corners of the box round each bird."""
    centre, forward, squared = figure.centre, figure.forward, dot(figure.forward, figure.forward)
    along = where(squared > 1e-12, forward * rsqrt(maximum(squared, 1e-12)), vector(1, 0, 0))
    girth, head = shape.girth * figure.size, centre + shape.head * forward
    for part in range(2 * PANELS):
        wrist = figure.left_wrist if part < PANELS else figure.right_wrist
        tip = figure.left_tip if part < PANELS else figure.right_tip
        for end in range(2):
            rib = part % PANELS + end
            front = centre + _front_edge(rib / PANELS, -0.5 * figure.chord, wrist, tip)
            note(table, part * _PART_ROWS + 2 * end, front)
            note(table, part * _PART_ROWS + 6 - 2 * end, front + CHORDS[rib] * figure.chord)
    flank, root = girth * vector(-along.y, along.x, 0), centre + shape.tail_root * forward
    fan = where(dot(figure.left, flank) < 0, -shape.fan, shape.fan) * figure.left + 0.1 * flank
    for end in range(2):
        side, tail, beak = 1 - 2 * end, (_PARTS - 2) * _PART_ROWS, (_PARTS - 1) * _PART_ROWS
        note(table, tail + 6 * end, root + (0.75 * side) * flank)
        note(table, tail + 2 + 2 * end, centre + shape.tail_end * forward + side * fan)
        note(table, beak + 6 * end, head + (0.4 * side) * flank)
        note(table, beak + 2 + 2 * end, centre + shape.nose * forward)

    length = body_length(figure, shape)
    _note_oval(table, _OVALS, centre, along, length, girth)
    _note_oval(table, _OVALS + _OVAL_ROWS, head, along, HEAD * girth, HEAD * girth)
    reach = abs(along) * (length - girth) + girth + _THINNEST
    low, high = minimum(centre - reach, head - girth), maximum(centre + reach, head + girth)
    for row in range(0, _OVALS, _PART_ROWS):
        least = most = noted(table, row)
        for corner in range(2, _BOX, 2):
            least, most = (
                minimum(least, noted(table, row + corner)),
                maximum(most, noted(table, row + corner)),
            )
        note(table, row + _BOX, least - SIDE)
        note(table, row + _BOX + 2, most)
        low, high = minimum(low, least), maximum(high, most)
    return low, high


@kernel(inline=True)
def _front_edge(share: float, shoulder: Vectors, wrist: Vectors, tip: Vectors) -> Vectors:
    """A point on the parabola that runs from the shoulder through the wrist to the tip."""
    bow = wrist - 0.5 * (shoulder + tip)
    return shoulder + share * (tip - shoulder) + (4 * share * (1 - share)) * bow


@kernel(inline=True)
def _note_oval(
    table: Array, row: int, centre: Vectors, along: Vectors, length: Floats, width: Floats
) -> None:
    # A soft edge adds a twelfth of a pixel to the square of a radius.
    a, b = (
        sqrt(maximum(length * length - 1 / 12, _THINNEST**2)),
        sqrt(maximum(width * width - 1 / 12, _THINNEST**2)),
    )
    note(table, row, centre - 0.5)
    note(table, row + 2, along)
    note(table, row + 4, vector(1 / a, 1 / b, 0))
    note(table, row + 6, vector(length * width / (a * b + 1 / 12), 0, 0))


@kernel(inline=True)
def outline_cover(table: Array, bird: int, x: Floats, y: Floats) -> Floats:
    """How much a bird covers of the pixels with these corners."""
    cover, column = splat(0), np.uint64(bird)
    for row in range(_OVALS, OUTLINE_ROWS, _OVAL_ROWS):
        cover = maximum(cover, _oval_cover(table, row, column, x, y))
    left, top = lane(x, 0), lane(y, 0)
    for row in range(0, _OVALS, _PART_ROWS):
        beside = (left <= table[row + _BOX, column]) | (left >= table[row + _BOX + 2, column])
        if beside | (top <= table[row + _BOX + 1, column]) | (top >= table[row + _BOX + 3, column]):
            continue
        area, start = splat(0), row + _BOX - 2
        for end in range(row, row + _BOX, 2):
            start_x, start_y = table[start, column], table[start + 1, column]
            run, rise = table[end, column] - start_x, table[end + 1, column] - start_y
            if abs(run) > 1e-6:
                area += _under(start_x - x, start_y - y, run, rise / run)
            start = end
        cover += abs(area)
    return cover


@kernel(inline=True)
def _oval_cover(table: Array, row: int, column: np.uint64, x: Floats, y: Floats) -> Floats:
    across, down = x - table[row, column], y - table[row + 1, column]
    cosine, sine = table[row + 2, column], table[row + 3, column]
    per_length, per_width = table[row + 4, column], table[row + 5, column]
    u, v = (across * cosine + down * sine) * per_length, (down * cosine - across * sine) * per_width
    squared, slope = u * u + v * v + 1e-9, vector(u * per_length, v * per_width, 0)
    outside = (squared - squared * rsqrt(squared)) * rsqrt(dot(slope, slope) + 1e-18)
    return clamp(0.5 - outside, 0.0, 1.0) * table[row + 6, column]


@kernel(inline=True)
def _under(x: Floats, y: Floats, run: float, slope: float) -> Floats:
    """The signed area of the unit square under an edge. Round an outline these add up to the area inside."""
    x0, x1 = clamp(x, 0.0, 1.0), clamp(x + run, 0.0, 1.0)
    y0, y1 = y + (x0 - x) * slope, y + (x1 - x) * slope
    in0, in1 = clamp(y0, 0.0, 1.0), clamp(y1, 0.0, 1.0)
    mean = (in1 * (y1 - 0.5 * in1) - in0 * (y0 - 0.5 * in0)) / (y1 - y0)
    return (x1 - x0) * where(abs(in1 - in0) < 1e-2, 0.5 * (in0 + in1), mean)
