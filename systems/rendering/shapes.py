"""The proportions of each `Appearance.shape`, in wingspans. Both painters build their birds from these."""

from typing import NamedTuple


class Shape(NamedTuple):
    """Each wing is an arm, from shoulder to wrist, and a pointed hand. Places are ahead of the centre."""

    wrist: float = 0.13
    trail: float = 0.19  # how far the tip is behind the wrist
    chord: float = 0.21  # from a wing's front edge to its back
    nose: float = 0.25
    girth: float = 0.052  # half of the body's width
    tail_root: float = -0.08
    tail_end: float = -0.29
    fan: float = 0.06  # half of the width of the tail's end
    stroke: float = 1.0  # how deep its wingbeat is
    tuck: float = 0.0  # how far it folds its wings in a steep dive
    ball: float = 0.0  # If it has this radius, it is a ball with a line to its nose, as thick as its girth.


SHAPES = {
    "starling": Shape(),
    # Narrow, swept wings with a shallow beat, a blunt head and a long tail.
    "falcon": Shape(
        wrist=0.125,
        trail=0.25,
        chord=0.155,
        nose=0.19,
        girth=0.05,
        tail_root=0.1,
        tail_end=-0.35,
        fan=0.045,
        stroke=0.65,
        tuck=0.7,
    ),
    "sphere": Shape(nose=0.8, girth=0.04, ball=0.25),
}
