"""What both renderers draw: each bird's place, attitude and wingbeat at the moment that the frame shows."""

from typing import NamedTuple

import numpy as np

from starlings.components import Appearance, Leadership
from starlings.engine.compute.simd import Array
from starlings.engine.ecs.flock import Flock
from starlings.engine.ecs.poses import frame_of, wingbeat_phase
from starlings.engine.ecs.world import World
from starlings.engine.errors import InvalidValueError
from starlings.engine.schedule.clock import Tick
from starlings.systems.rendering.colouring import MARKED, shades

AT_REST = 1e-6  # m/s. A perched bird keeps a trace of speed, to face along.


class Posed(NamedTuple):
    """Columns, with a row for each bird of a flock."""

    forward: Array
    left: Array
    up: Array
    position: Array
    velocity: Array  # over the ground. A bird at rest has its wings folded.
    phase: Array  # of its wingbeat, from 0 to 1; less 2 if the bird is marked
    shade: Array  # its row of the palette; or negative, for a bird that a kernel is not to paint
    span: Array  # its wingspan


def require_world(world: object, call: str) -> None:
    if not isinstance(world, World):
        raise InvalidValueError(f"A renderer needs a World first, as in {call}, not {world!r}.")


def visible_flocks(world: World) -> list[Flock]:
    return [flock for flock in world.flocks.values() if Appearance in flock]


def pose(flock: Flock, tick: Tick) -> tuple[Posed, Array]:
    """The birds, and their palette."""
    look, (shade, palette) = flock[Appearance], shades(flock)
    phase = wingbeat_phase(flock.ids, look.wingbeat, tick.time - tick.lag)
    if look.mark_leaders and Leadership in flock:
        phase -= 2 * flock[Leadership].leading
        shade[flock[Leadership].leading] = MARKED
    return Posed(
        *frame_of(flock.poses), flock.velocities, phase, shade, np.full(len(flock), look.wingspan, np.float32)
    ), palette
