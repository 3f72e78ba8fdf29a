"""What the camera sees in this frame."""

from dataclasses import dataclass, field

import numpy as np

from starlings.engine.lanes import Array
from starlings.engine.prop import State


@dataclass
class Shot:
    """What the camera has settled on. It trails the birds, so that it moves smoothly."""

    centre: Array
    velocity: Array
    distance: float
    anchor: Array  # where the birds have been of late


@dataclass(eq=False)
class View(State):
    """The picture's size, and the place and lens that it is taken with."""

    size: tuple[int, int]
    eye: Array = field(default_factory=lambda: np.zeros(3))
    axes: Array = field(default_factory=lambda: np.eye(3))  # rows: right, up, forward
    focal_length: float = 1.0  # in pixels
    shot: Shot | None = None
    # For each flock, a sample of rows: position, velocity, and the room that a bird needs around it.
    sightings: list[Array] = field(default_factory=list)

    all_flat: bool = True  # whether every flock sighted has two dimensions

    def project(self, points: Array) -> Array:
        """`(n, 2)` pixels from the picture's top left corner, for points in front of the camera."""
        seen = (points - self.eye) @ self.axes.T
        pixels: Array = np.divide(self.size, 2) + self.focal_length * seen[:, :2] / seen[:, 2:] * (1, -1)
        return pixels
