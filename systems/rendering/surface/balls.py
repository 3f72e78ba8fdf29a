"""Birds as balls, each with a line along its heading."""

import math

import numpy as np

from starlings.engine.compute.kernel import kernel
from starlings.engine.compute.maths import clamp
from starlings.engine.compute.primitives import maximum, minimum, sqrt, vector
from starlings.engine.compute.simd import Array, Floats, Vectors
from starlings.systems.rendering.shapes import Shape
from starlings.systems.rendering.surface.figure import Figure, note


@kernel(inline=True)
def note_balls(figure: Figure, shape: Shape, table: Array) -> tuple[Vectors, Vectors]:
    """Fill in six rows of the table, and give the corners of the box round each bird."""
    line, radius = shape.nose * figure.forward, shape.ball * figure.size
    note(table, 0, figure.centre - 0.5)
    note(table, 2, line)
    note(table, 4, vector(radius, shape.girth * figure.size, 0))
    reach, tip = vector(radius + 1, radius + 1, 0), figure.centre + line
    return minimum(figure.centre, tip) - reach, maximum(figure.centre, tip) + reach


@kernel(inline=True)
def ball_cover(table: Array, bird: int, x: Floats, y: Floats) -> Floats:
    """How much a bird covers of the pixels with these corners."""
    column = np.uint64(bird)
    x, y = x - table[0, column], y - table[1, column]
    run, rise, radius, girth = table[2, column], table[3, column], table[4, column], table[5, column]
    squared = run * run + rise * rise + 1e-12
    along = clamp((x * run + y * rise) * (1 / squared), 0.0, 1.0)
    beside, below = x - along * run, y - along * rise
    # What is thinner than a pixel is drawn a pixel wide, and paler.
    edge, half = max(radius, 0.7), max(girth, 0.5)
    ball = clamp(edge + 0.5 - sqrt(x * x + y * y), 0.0, 1.0) * (radius / edge) ** 2
    line = clamp(half + 0.5 - sqrt(beside * beside + below * below), 0.0, 1.0)
    return maximum(ball, line * (girth / half * min(math.sqrt(squared), 1.0)))
