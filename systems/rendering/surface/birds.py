"""Paint a flock. Sixteen birds are projected at once, and then each is painted sixteen pixels at a time."""

from typing import NamedTuple

import numpy as np

from starlings.components import Appearance
from starlings.engine.kernels import kernel
from starlings.engine.lanes import (
    WIDTH,
    Array,
    Vectors,
    bits,
    clamp,
    dot,
    load,
    lowest_bit,
    present,
    vector,
    where,
)
from starlings.engine.threads import share
from starlings.systems.rendering.posing import MARK_COLOUR, Posed
from starlings.systems.rendering.surface.figure import figure_of, note
from starlings.systems.rendering.surface.outlines import OUTLINE_ROWS, note_outlines, outline_cover
from starlings.systems.rendering.surface.pixels import Sheet
from starlings.systems.rendering.surface.specks import SPECK_ROWS, note_specks, speck_cover
from starlings.systems.rendering.surface.tiles import (
    SIDE,
    Band,
    Canvas,
    blend_tile,
    fetch_tiles,
    tile_corners,
)
from starlings.systems.rendering.view import View

# A bird with a span of fewer pixels than this is a speck. Outlines cost more, so a large flock has fewer.
_FLOCK_SIZES, _LARGEST_SPECKS = (1000, 8000), (2.0, 14.0)
_STRIP, _WORTH_A_THREAD = 32, 2000  # Threads take strips of so many rows of pixels, from so many birds up.


class _Style(NamedTuple):
    wingspan: float
    focal_length: float
    nearest: float  # the least w at which a bird is drawn
    largest_speck: float
    flapping: bool
    colour: int
    mark_colour: int


def paint_birds(sheet: Sheet, view: View, birds: Posed, look: Appearance) -> None:
    count, matrix = len(birds.phase), view.matrix()
    matrix[:2] -= np.multiply.outer(sheet.corner, matrix[2])
    style = _Style(
        float(look.wingspan),
        float(view.focal_length),
        0.0 if view.parallel else 0.5 * look.wingspan,
        float(np.interp(count, _FLOCK_SIZES, _LARGEST_SPECKS)),
        look.wingbeat > 0,
        sheet.pack(look.colour),
        sheet.pack(MARK_COLOUR),
    )
    strips = max(sheet.canvas.height // _STRIP, 1)
    tables = (np.empty((strips, rows, WIDTH), np.float32) for rows in (SPECK_ROWS, OUTLINE_ROWS, 4))
    grain = 1 if count >= _WORTH_A_THREAD else strips
    share(_paint, strips, grain, birds, matrix.astype(np.float32), style, sheet.canvas, *tables)


@kernel(inline=True)
def _row(matrix: Array, row: int) -> Vectors:
    return vector(matrix[row, 0], matrix[row, 1], matrix[row, 2])


@kernel
def _paint(
    first: int,
    last: int,
    birds: Posed,
    matrix: Array,
    style: _Style,
    canvas: Canvas,
    speck_tables: Array,
    outline_tables: Array,
    box_tables: Array,
) -> None:
    """Paint some strips of the canvas. Each has its own tables."""
    specks, outlines, boxes = speck_tables[first], outline_tables[first], box_tables[first]
    band = Band(first * _STRIP, last * _STRIP if last < len(box_tables) else canvas.height)
    to_x, to_y, to_w = _row(matrix, 0), _row(matrix, 1), _row(matrix, 2)
    edge = vector(canvas.width, canvas.height, 0)
    for block in range(-(-len(birds.phase) // WIDTH)):
        position, marks = load(birds.position, block), load(birds.phase, block) < 0
        w = dot(position, to_w) + matrix[2, 3]
        ahead = present(len(birds.phase), block) & (w > style.nearest)
        per_w = 1 / where(ahead, w, 1.0)
        centre = vector(dot(position, to_x) + matrix[0, 3], dot(position, to_y) + matrix[1, 3], 0) * per_w
        span = where(marks, 1.5, 1.0) * style.wingspan * per_w
        size = span * style.focal_length
        across, down = (to_x - centre.x * to_w) * span, (to_y - centre.y * to_w) * span
        beyond, reach = abs(centre - 0.5 * edge) - 0.5 * edge, 2 * size + 2
        shown = ahead & (beyond.x < reach) & (beyond.y < reach)
        shown &= (centre.y + reach + SIDE > band.top) & (centre.y - reach < band.bottom)
        if not bits(shown):
            continue

        figure = figure_of(birds, block, centre, size, across, down, style.flapping)
        large = size > style.largest_speck
        low, high = note_specks(figure, specks)
        if bits(large & shown):
            outline_low, outline_high = note_outlines(figure, outlines)
            low, high = where(large, outline_low, low), where(large, outline_high, high)
        note(boxes, 0, clamp(low, 0.0, edge))
        note(boxes, 2, clamp(high + 1, 0.0, edge))

        left, outlined, marked = bits(shown), bits(large), bits(marks)
        for bird in range(WIDTH):
            if left >> bird & 1:
                fetch_tiles(canvas, int(boxes[0, bird]), int(boxes[1, bird]))
        while left:
            bird = lowest_bit(left)
            left &= left - 1
            colour = style.mark_colour if marked >> bird & 1 else style.colour
            y = int(boxes[1, bird])
            y += max(band.top - y, 0) // SIDE * SIDE
            while y < min(int(boxes[3, bird]), band.bottom):
                x = int(boxes[0, bird])
                while x < int(boxes[2, bird]):
                    xs, ys = tile_corners(canvas, band, x, y)
                    if outlined >> bird & 1:
                        cover = outline_cover(outlines, bird, xs, ys)
                    else:
                        cover = speck_cover(specks, bird, xs, ys)
                    blend_tile(canvas, band, x, y, colour, cover)
                    x += SIDE
                y += SIDE
