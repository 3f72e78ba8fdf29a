"""Draw birds as silhouettes whose wings bank and flap."""

import numpy as np
from OpenGL import GL

from starlings.components import Appearance
from starlings.engine.clock import Tick
from starlings.engine.flock import Flock
from starlings.engine.lanes import Array
from starlings.engine.prop import State
from starlings.engine.system import system
from starlings.systems.rendering.depth import clip_matrix
from starlings.systems.rendering.opengl.program import Program, blend
from starlings.systems.rendering.opengl.sky import draw_sky
from starlings.systems.rendering.posing import AT_REST, MARK_COLOUR, pose
from starlings.systems.rendering.view import View

# Drivers are slow with tiny instances, so each one is this many birds.
_BATCH = 256
# Every driver's buffer textures hold 65,536 texels, and a bird takes three.
_PER_DRAW = 65_536 // 3
_SOLID = 0.5  # A pixel that is covered by this much takes the bird's depth.


class BirdPainter(State):
    """The birds' OpenGL objects."""

    def __init__(self) -> None:
        self._program = Program("birds")
        self._program.use(batch=_BATCH, mark_colour=MARK_COLOUR)
        self._corners, self._poses = map(int, GL.glGenBuffers(2))
        self._texture = int(GL.glGenTextures(1))
        corners = 4 * np.arange(_BATCH)[:, None] + (0, 1, 2, 2, 1, 3)
        GL.glBindBuffer(GL.GL_ELEMENT_ARRAY_BUFFER, self._corners)
        GL.glBufferData(GL.GL_ELEMENT_ARRAY_BUFFER, corners.astype(np.uint16), GL.GL_STATIC_DRAW)

    def paint(self, flock: Flock, tick: Tick, to_clip: Array, size: tuple[int, int], depth: bool) -> None:
        """Blend a flock into a viewport of this size; and then, with `depth`, write its depths."""
        look, birds = flock[Appearance], pose(flock, tick)
        texels = np.empty((len(flock), 12), np.float32)
        texels[:, 0:3], texels[:, 3] = birds.position, birds.phase
        texels[:, 4:7], texels[:, 7] = birds.forward, np.square(birds.velocity).sum(axis=1) <= AT_REST**2
        texels[:, 8:11], texels[:, 11] = birds.left, 0

        upward, onward = to_clip[1, :3], to_clip[3, :3]
        if onward.any():
            upward = upward - onward * (upward @ onward) / (onward @ onward)
        self._program.use(
            to_clip=to_clip,
            focal_length=np.linalg.norm(upward) * size[1] / 2,
            nearest=np.linalg.norm(onward) * look.wingspan / 2,
            half_size=np.divide(size, 2),
            wingspan=float(look.wingspan),
            flapping=look.wingbeat > 0,
            colour=look.colour,
        )
        GL.glBindBuffer(GL.GL_TEXTURE_BUFFER, self._poses)
        GL.glBindTexture(GL.GL_TEXTURE_BUFFER, self._texture)
        for first in range(0, len(texels), _PER_DRAW):
            some = texels[first : first + _PER_DRAW]
            GL.glBufferData(GL.GL_TEXTURE_BUFFER, some, GL.GL_STREAM_DRAW)
            GL.glTexBuffer(GL.GL_TEXTURE_BUFFER, GL.GL_RGBA32F, self._poses)
            # Depths come last, or a bird's soft edge would hide the birds behind it.
            self._draw(len(some), depths=False)
            if depth:
                self._draw(len(some), depths=True)

    def delete(self) -> None:
        self._program.delete()
        GL.glDeleteBuffers(2, [self._corners, self._poses])
        GL.glDeleteTextures([self._texture])

    def _draw(self, count: int, depths: bool) -> None:
        GL.glDepthMask(depths)
        GL.glColorMaski(0, *[not depths] * 4)
        self._program.use(count=count, least_cover=_SOLID if depths else 0.0)
        batches = -(-count // _BATCH)
        GL.glDrawElementsInstanced(GL.GL_TRIANGLES, 6 * _BATCH, GL.GL_UNSIGNED_SHORT, None, batches)


@system(phase="render", after=draw_sky, check=False)
def draw_birds(appearance: Appearance, flock: Flock, painter: BirdPainter, view: View, tick: Tick) -> None:
    """Draw the player's birds. Solid things that are nearer hide them."""
    blend(True)
    GL.glEnable(GL.GL_DEPTH_TEST)
    GL.glDepthFunc(GL.GL_LEQUAL)
    painter.paint(flock, tick, clip_matrix(view), view.size, depth=False)
    GL.glDisable(GL.GL_DEPTH_TEST)
    GL.glDepthMask(True)
