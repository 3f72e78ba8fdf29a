"""Solid things, and how birds keep clear of them."""

import math
from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np

from starlings.engine.arguments import Points
from starlings.engine.ecs.component import Column, Component, column
from starlings.engine.ecs.prop import Prop
from starlings.engine.errors import SettingError, StarlingsError
from starlings.engine.settings.groups import Grid, setting
from starlings.engine.settings.kept import kept, require_floats


class Avoidance(Component):
    """How birds keep clear of obstacles. Any obstacle brings it; a flock without it flies through them."""

    look_ahead: float = setting(
        2.0,
        unit="s",
        minimum=0.0,
        maximum=1e4,
        help="How far along its course a bird looks. With 0 it never steers, and only bounces.",
    )
    clearance: float = setting(
        2.0, unit="m", minimum=1e-3, maximum=1e6, help="The gap that birds try to leave."
    )
    turn_rate: float = setting(
        120.0, unit="°/s", minimum=0.01, maximum=1e4, help="The fastest that a bird steers aside."
    )

    caution: Column = column(1, help="A factor on its steering, from 0 to 1. Lower it to let a bird land.")
    touching: Column = column(
        dtype=bool, cleared=True, help="Whether it struck an obstacle, or was in one, in this tick."
    )
    last_position: Column = column(width=3, unit="m", help="Where it began this tick.")


class Obstacle(Prop):
    """Something solid. A 2D flock sees an obstacle's outline from above, and ignores the ground."""

    brings = (Avoidance,)
    _shapes: ClassVar[Mapping[str, Any]]

    shape: str = setting(
        "sphere",
        choices=["sphere", "box", "cylinder", "ground"],
        help="A cylinder stands upright. Ground has no edge and no bottom.",
    )
    centre: tuple[float, ...] = setting(
        (0.0, 0.0, 0.0), unit="m", minimum=-1e7, maximum=1e7, help="Its middle, or the level of the ground."
    )
    radius: float = setting(
        10.0, unit="m", minimum=1e-6, maximum=1e7, when={"shape": ["sphere", "cylinder"]}, help="Its radius."
    )
    height: float = setting(
        math.inf,
        unit="m",
        minimum=1e-6,
        maximum=math.inf,
        when={"shape": ["cylinder"]},
        help="The cylinder's whole height, half of it below the centre.",
    )
    size: tuple[float, ...] | None = setting(
        None,
        unit="m",
        minimum=1e-6,
        maximum=1e7,
        when={"shape": ["box", "ground"]},
        help="The whole extent of a box, or of a height map. A box with two numbers has no top or bottom.",
    )
    heading: float = setting(
        0.0, unit="°", when={"shape": ["box"]}, help="The box's turn about z, anticlockwise."
    )
    heights: Grid | None = setting(
        None,
        unit="m",
        minimum=-1e7,
        maximum=1e7,
        when={"shape": ["ground"]},
        help="A map of heights above the centre. Each row runs along x, and the first is at the least y.",
    )

    # Its centre and heading in the last tick. A move is swept from here.
    _last_pose: tuple[float, float, float, float] | None = kept(None)

    def check(self) -> None:
        if self._last_pose is not None:
            require_floats("obstacle._last_pose", self._last_pose, 4)
        if self.shape == "box" and self.size is None:
            raise SettingError("obstacle.size", "is needed for a box. Set one, such as size = [20, 5, 10].")
        if self.shape == "ground" and self.heights is not None:
            if self.size is None or len(self.size) != 2:
                problem = "must give the height map's extent along x and y. Set it, as in size = [200, 200]."
                raise SettingError("obstacle.size", problem)
            if min(self.heights.shape) < 2:
                raise SettingError("obstacle.heights", "is too small. Give at least two rows of two numbers.")

    def jump(self) -> None:
        """Make its move since the last tick a jump, which pushes no bird on the way."""
        self._last_pose = None

    def distance(self, points: Points) -> Column:
        """How far each point is from the surface, negative inside. For ground, how far above it.

        Points are `(..., 3)`, or `(..., 2)` to measure as a flock in two dimensions does.
        """
        return self._shapes[self.shape].distance(self, self._offsets_to(points))

    def ground_height(self, points: Points) -> Column:
        """The z of the ground at each point's x and y. Points are `(..., 2)` or `(..., 3)`."""
        if self.shape != "ground":
            raise StarlingsError(f'ground_height needs shape = "ground". For a {self.shape}, use distance.')
        x, y, *_ = np.moveaxis(self._offsets_to(points), -1, 0)
        level = np.stack([x, y, np.zeros_like(x)], axis=-1)
        return (*self.centre, 0.0)[2] - self._shapes[self.shape].distance(self, level)

    def _offsets_to(self, points: Points) -> Column:
        self.check()
        try:
            places = np.atleast_1d(np.asarray(points, np.float64))
        except (TypeError, ValueError) as error:
            raise StarlingsError(f"points must be an array of numbers: {error}.") from None
        if places.shape[-1] not in (2, 3):
            raise StarlingsError(f"points must have shape (..., 2) or (..., 3), not {places.shape}.")
        if not np.isfinite(places).all():
            raise StarlingsError("points holds NaN or infinity. Give finite numbers.")
        return places - (*self.centre, 0.0)[: places.shape[-1]]


def use_shapes(table: Mapping[str, Any]) -> None:
    """Give obstacles their geometry, which is kept with the systems that need it."""
    Obstacle._shapes = table
