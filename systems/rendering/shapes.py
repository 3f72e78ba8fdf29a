"""The proportions of each `Appearance.shape`, in wingspans. Both painters build their birds from these."""

from typing import NamedTuple

import numpy as np

# A wing's front edge is a curve from the shoulder through the wrist to the tip. Ribs run back from it, with
# these shares of the chord, and a flat panel lies between each rib and the next.
CHORDS = np.array([1.0, 1.06, 1.02, 0.92, 0.76, 0.5, 0.0], np.float32)
PANELS = len(CHORDS) - 1
HEAD = 0.68  # its radius, in girths


class Shape(NamedTuple):
    """Places are ahead of the centre."""

    wrist: float = 0.125
    trail: float = 0.19  # how far the tip is behind the wrist
    chord: float = 0.21  # from a wing's front edge to its back
    nose: float = 0.275
    head: float = 0.155
    body: float = 0.18  # half of its length
    girth: float = 0.068  # half of its width
    tail_root: float = -0.11
    tail_end: float = -0.275
    fan: float = 0.052  # half of the width of the tail's end
    stroke: float = 1.0  # how deep its wingbeat is
    tuck: float = 0.0  # how far it folds its wings in a steep dive
    ball: float = 0.0  # If it has this radius, it is a ball with a line to its nose, as thick as its girth.


SHAPES = {
    "starling": Shape(),
    # Narrow, swept wings with a shallow beat, a blunt head and a long tail.
    "falcon": Shape(
        wrist=0.11,
        trail=0.24,
        chord=0.155,
        nose=0.195,
        head=0.135,
        body=0.17,
        girth=0.056,
        tail_root=-0.1,
        tail_end=-0.35,
        fan=0.034,
        stroke=0.65,
        tuck=0.7,
    ),
    "sphere": Shape(nose=0.8, girth=0.04, ball=0.25),
}
