"""Draw birds as silhouettes whose wings bank and flap."""

import numpy as np
from OpenGL import GL

from starlings.components import Appearance, Leadership, Transform
from starlings.engine.clock import Tick
from starlings.engine.flock import Flock
from starlings.engine.lanes import Array
from starlings.engine.prop import State
from starlings.engine.system import system
from starlings.systems.rendering.program import Program, blend
from starlings.systems.rendering.sky import draw_sky
from starlings.systems.rendering.view import View

# Drivers are slow with tiny instances, so each one is this many birds.
_BATCH = 256
# Every driver's buffer textures hold 65,536 texels, and a bird takes two.
_PER_DRAW = 32_768
_GOLDEN = (5**0.5 - 1) / 2  # Its multiples spread evenly over the beat.
_BEAT_SPREAD = 0.2  # how much birds' rates of beat differ


class BirdPainter(State):
    """The birds' OpenGL objects."""

    def __init__(self) -> None:
        self.program = Program("birds")
        self.program.use(batch=_BATCH)
        corners = 4 * np.arange(_BATCH)[:, None] + (0, 1, 2, 2, 1, 3)
        GL.glBindBuffer(GL.GL_ELEMENT_ARRAY_BUFFER, GL.glGenBuffers(1))
        GL.glBufferData(GL.GL_ELEMENT_ARRAY_BUFFER, corners.astype(np.uint16), GL.GL_STATIC_DRAW)
        self.buffer, self.texture = GL.glGenBuffers(1), GL.glGenTextures(1)


@system(phase="render", after=draw_sky, check=False)
def draw_birds(
    transform: Transform, appearance: Appearance, flock: Flock, painter: BirdPainter, view: View, tick: Tick
) -> None:
    """Draw each bird where it was at the moment that the frame shows, between the last two ticks."""
    poses = np.empty((len(flock), 8), np.float32)
    poses[:, 0:3] = transform.position - view.eye.astype(np.float32) - tick.lag * transform.velocity
    poses[:, 3] = transform.bank
    poses[:, 4:7] = transform.velocity
    poses[:, 7] = wingbeat_phase(flock.ids, appearance.wingbeat, tick.time - tick.lag)
    if appearance.mark_leaders and Leadership in flock:
        poses[:, 7] -= 2 * flock[Leadership].leading

    blend(True)
    GL.glBindBuffer(GL.GL_TEXTURE_BUFFER, painter.buffer)
    GL.glBindTexture(GL.GL_TEXTURE_BUFFER, painter.texture)
    for first in range(0, len(poses), _PER_DRAW):
        some = poses[first : first + _PER_DRAW]
        painter.program.use_from(
            view,
            count=len(some),
            wingspan=appearance.wingspan,
            flapping=appearance.wingbeat > 0,
            colour=appearance.colour,
        )
        GL.glBufferData(GL.GL_TEXTURE_BUFFER, some, GL.GL_STREAM_DRAW)
        GL.glTexBuffer(GL.GL_TEXTURE_BUFFER, GL.GL_RGBA32F, painter.buffer)
        batches = -(-len(some) // _BATCH)
        GL.glDrawElementsInstanced(GL.GL_TRIANGLES, 6 * _BATCH, GL.GL_UNSIGNED_SHORT, None, batches)


def wingbeat_phase(ids: Array, rate: float, time: float) -> Array:
    """How far through its beat each bird is, from 0 to 1. Each has a phase and a rate of its own."""
    own = ids * _GOLDEN
    own -= np.floor(own)
    beats = own + time * rate * (1 + _BEAT_SPREAD * (own - 0.5))
    phase: Array = beats - np.floor(beats)
    return phase
