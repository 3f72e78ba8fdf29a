"""Frames of a world, drawn with no window."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import TypeAlias

import numpy as np
import pygame

from starlings.engine.compute.simd import Array
from starlings.engine.ecs.world import World
from starlings.engine.errors import StarlingsError
from starlings.player.context import hidden_context, require_room_for_picture, try_opengl
from starlings.player.stage import stage_on_surface, stage_with_opengl

Take: TypeAlias = Callable[[], Array]

_LARGEST_SURFACE = 16_384  # pixels a side


@contextmanager
def filming(
    world: World, size: tuple[int, int], say: Callable[[str], object] | None = None
) -> Iterator[Take]:
    """Give a function that draws the world as it stands, as `(height, width, 4)` bytes from the top."""
    with ExitStack() as stack:
        yield (_with_opengl if try_opengl(stack, hidden_context(), say) else _on_surface)(world, size)


def _with_opengl(world: World, size: tuple[int, int]) -> Take:
    from OpenGL import GL

    _require_size(size, int(GL.glGetIntegerv(GL.GL_MAX_RENDERBUFFER_SIZE)))
    GL.glBindFramebuffer(GL.GL_FRAMEBUFFER, GL.glGenFramebuffers(1))
    planes = {GL.GL_COLOR_ATTACHMENT0: GL.GL_RGBA8, GL.GL_DEPTH_ATTACHMENT: GL.GL_DEPTH_COMPONENT24}
    with suppress(GL.GLError):  # A card that has no room leaves the framebuffer incomplete.
        for attachment, kind in planes.items():
            plane = GL.glGenRenderbuffers(1)
            GL.glBindRenderbuffer(GL.GL_RENDERBUFFER, plane)
            GL.glFramebufferRenderbuffer(GL.GL_FRAMEBUFFER, attachment, GL.GL_RENDERBUFFER, plane)
            GL.glRenderbufferStorage(GL.GL_RENDERBUFFER, kind, *size)
    if GL.glCheckFramebufferStatus(GL.GL_FRAMEBUFFER) != GL.GL_FRAMEBUFFER_COMPLETE:
        raise StarlingsError(f"The graphics driver has no room for {size[0]}x{size[1]} pixels. Lower --size.")
    stage_with_opengl(world, size)

    def take() -> Array:
        world.render()
        pixels = GL.glReadPixels(0, 0, *size, GL.GL_RGBA, GL.GL_UNSIGNED_BYTE)
        return np.frombuffer(pixels, np.uint8).reshape(size[1], size[0], 4)[::-1]

    return take


def _on_surface(world: World, size: tuple[int, int]) -> Take:
    _require_size(size, _LARGEST_SURFACE)
    surface = pygame.Surface(size, depth=32)
    stage_on_surface(world, surface)

    def take() -> Array:
        world.render()
        return np.frombuffer(pygame.image.tobytes(surface, "RGBX"), np.uint8).reshape(size[1], size[0], 4)

    return take


def _require_size(size: tuple[int, int], largest: int) -> None:
    if max(size) > largest:
        raise StarlingsError(f"This machine draws at most {largest} pixels a side. Lower --size.")
    require_room_for_picture(size)


def pass_time(world: World, seconds: float) -> None:
    """`advance`, but with none of the time dropped."""
    while seconds > 0:
        world.advance(min(seconds, world.clock.max_catch_up))
        seconds -= world.clock.max_catch_up
