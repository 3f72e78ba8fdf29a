"""What the camera sees in this frame."""

import math
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from starlings.engine.compute.simd import Array
from starlings.engine.ecs.prop import State

OUT_OF_SIGHT = -1e6  # the pixel of a point behind the camera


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
    focal_length: float = 1.0  # in pixels; or, if it is parallel, in pixels a metre
    parallel: bool = False  # whether it is a map, with no perspective
    transparent: bool = False  # whether it has no sky
    detail: float = 1.0  # from 1, the best picture, down to 0, the cheapest
    selected: tuple[str, int] | None = None  # a flock's name and a bird's id
    nudge: tuple[float, float] = (0.0, 0.0)  # by hand: degrees left and down at a bird, or metres on a map

    # What following the birds has led to.
    mode: str | None = None  # the camera's, in the last frame
    rig: object = None  # what that mode remembers
    spot: tuple[float | None, Array] | None = None  # an azimuth, and where a watcher chose to stand for it
    subject: Array | None = None  # rows of position, velocity and room, for some of the birds to frame
    followed: tuple[str, int] | None = None  # the bird that the camera last went with
    moment: float = 0.0  # the time that the last frame showed
    angles: tuple[float, float] | None = None  # the camera's azimuth and elevation, in degrees
    shot: Shot | None = None  # Clear it to frame the birds afresh.
    best: Shot | None = None  # what the shot is making for
    best_age: float = 0.0  # in seconds shown

    def face(self, azimuth: float, elevation: float) -> None:
        """Turn to a bearing, and tilt down by an elevation. Both are in radians."""
        x, y, level, down = math.cos(azimuth), math.sin(azimuth), math.cos(elevation), math.sin(elevation)
        self.axes = np.array([[y, -x, 0.0], [x * down, y * down, level], [x * level, y * level, -down]])

    def set_field_of_view(self, degrees: float) -> None:
        self.focal_length, self.parallel = self.size[1] / 2 / math.tan(math.radians(degrees / 2)), False

    def facing(self) -> tuple[float, float]:
        """The azimuth and elevation that it has turned to, in degrees."""
        x, y, z = self.axes[2]
        level = math.hypot(x, y)
        if level < 1e-6:
            x, y = -self.axes[0, 1], self.axes[0, 0]
        return math.degrees(math.atan2(y, x)) % 360, math.degrees(math.atan2(-z, level))

    def ray(self, pixel: ArrayLike) -> tuple[Array, Array]:
        """The origin and unit direction of the line of sight through a pixel."""
        right, down = np.subtract(pixel, np.divide(self.size, 2))
        aside = (right * self.axes[0] - down * self.axes[1]) / self.focal_length
        if self.parallel:
            return self.eye + aside, self.axes[2].copy()
        return self.eye.copy(), (aside + self.axes[2]) / np.linalg.norm(aside + self.axes[2])

    def matrix(self) -> Array:
        """`(3, 4)`, from a point to (x w, y w, w), for pixels x and y from the top left corner."""
        seen = np.empty((3, 4))
        seen[:, :3], seen[:, 3] = self.axes, -self.axes @ self.eye
        if self.parallel:
            seen[2] = 0, 0, 0, 1
        focal, (width, height) = self.focal_length, self.size
        matrix: Array = np.array([[focal, 0, width / 2], [0, -focal, height / 2], [0, 0, 1]]) @ seen
        return matrix

    def project(self, points: Array) -> Array:
        """`(n, 2)` pixels from the picture's top left corner."""
        matrix = self.matrix()
        seen = points @ matrix[:, :3].T + matrix[:, 3]
        pixels = np.full((len(seen), 2), OUT_OF_SIGHT)
        np.divide(seen[:, :2], seen[:, 2:], out=pixels, where=seen[:, 2:] > 1e-6)
        return pixels
