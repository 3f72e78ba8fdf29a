"""A dusk sky over a marsh, infinitely far away.

It is painted once, into panoramas, because software OpenGL could not paint clouds in every frame.
"""

import math
from typing import NamedTuple

from OpenGL import GL

from starlings.engine.prop import State
from starlings.engine.system import system
from starlings.systems.rendering.framing import aim_camera
from starlings.systems.rendering.opengl.program import Program, blend
from starlings.systems.rendering.view import View


class _Panorama(NamedTuple):
    land: bool
    size: tuple[int, int]
    elevations: tuple[float, float]  # of its bottom and top, in radians
    rows: int  # of the mesh that it is shown on


# Clouds are soft, so only the narrow band of land needs fine detail.
_PANORAMAS = (
    _Panorama(False, (2048, 1024), (-math.pi / 2, math.pi / 2), 48),
    _Panorama(True, (8192, 256), (-0.1, 0.07), 2),
)
_COLUMNS = 96


class SkyPainter(State):
    """The sky's OpenGL objects."""

    def __init__(self) -> None:
        self.program = Program("panorama")
        dusk = Program("dusk")
        self.textures = [_paint(dusk, panorama) for panorama in _PANORAMAS]


@system(phase="render", after=aim_camera)
def draw_sky(painter: SkyPainter, view: View) -> None:
    """Cover the whole picture with the sky and the land, and clear its depths."""
    GL.glDisable(GL.GL_DEPTH_TEST)
    GL.glDepthMask(True)
    GL.glClear(GL.GL_DEPTH_BUFFER_BIT)
    for panorama, texture in zip(_PANORAMAS, painter.textures, strict=True):
        blend(panorama.land)
        painter.program.use_from(view, elevations=panorama.elevations, cells=(_COLUMNS, panorama.rows))
        GL.glBindTexture(GL.GL_TEXTURE_2D, texture)
        GL.glDrawArraysInstanced(GL.GL_TRIANGLE_STRIP, 0, 2 * _COLUMNS + 2, panorama.rows)


def _paint(program: Program, panorama: _Panorama) -> int:
    width, height = (min(side, int(GL.glGetIntegerv(GL.GL_MAX_TEXTURE_SIZE))) for side in panorama.size)
    texture = int(GL.glGenTextures(1))
    GL.glBindTexture(GL.GL_TEXTURE_2D, texture)
    GL.glTexImage2D(GL.GL_TEXTURE_2D, 0, GL.GL_RGBA8, width, height, 0, GL.GL_RGBA, GL.GL_UNSIGNED_BYTE, None)
    GL.glTexParameteri(GL.GL_TEXTURE_2D, GL.GL_TEXTURE_MIN_FILTER, GL.GL_LINEAR)
    GL.glTexParameteri(GL.GL_TEXTURE_2D, GL.GL_TEXTURE_WRAP_T, GL.GL_CLAMP_TO_EDGE)

    before, target = int(GL.glGetIntegerv(GL.GL_DRAW_FRAMEBUFFER_BINDING)), GL.glGenFramebuffers(1)
    GL.glBindFramebuffer(GL.GL_DRAW_FRAMEBUFFER, target)
    GL.glFramebufferTexture2D(GL.GL_DRAW_FRAMEBUFFER, GL.GL_COLOR_ATTACHMENT0, GL.GL_TEXTURE_2D, texture, 0)
    GL.glViewport(0, 0, width, height)
    blend(False)
    program.use(land=panorama.land, elevations=panorama.elevations)
    GL.glDrawArrays(GL.GL_TRIANGLES, 0, 3)
    GL.glBindFramebuffer(GL.GL_DRAW_FRAMEBUFFER, before)
    GL.glDeleteFramebuffers(1, [target])
    return texture
