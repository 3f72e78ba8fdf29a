"""Frames of a world, drawn with no window."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

import numpy as np

from starlings.engine.errors import StarlingsError
from starlings.engine.lanes import Array
from starlings.engine.world import World
from starlings.player.context import hidden_context


@contextmanager
def filming(world: World, size: tuple[int, int]) -> Iterator[Callable[[], Array]]:
    """Give a function that draws the world as it stands, as `(height, width, 4)` bytes from the top."""
    with hidden_context():
        from OpenGL import GL

        from starlings.systems.rendering import add_rendering

        largest = int(GL.glGetIntegerv(GL.GL_MAX_RENDERBUFFER_SIZE))
        if max(size) > largest:
            raise StarlingsError(f"This graphics driver draws at most {largest} pixels a side. Lower --size.")
        colours = GL.glGenRenderbuffers(1)
        GL.glBindRenderbuffer(GL.GL_RENDERBUFFER, colours)
        GL.glRenderbufferStorage(GL.GL_RENDERBUFFER, GL.GL_RGBA8, *size)
        GL.glBindFramebuffer(GL.GL_FRAMEBUFFER, GL.glGenFramebuffers(1))
        GL.glFramebufferRenderbuffer(GL.GL_FRAMEBUFFER, GL.GL_COLOR_ATTACHMENT0, GL.GL_RENDERBUFFER, colours)
        add_rendering(world, size)

        def take() -> Array:
            world.render()
            pixels = GL.glReadPixels(0, 0, *size, GL.GL_RGBA, GL.GL_UNSIGNED_BYTE)
            return np.frombuffer(pixels, np.uint8).reshape(size[1], size[0], 4)[::-1]

        yield take


def pass_time(world: World, seconds: float) -> None:
    """`advance`, but with none of the time dropped."""
    while seconds > 0:
        world.advance(min(seconds, world.clock.max_catch_up))
        seconds -= world.clock.max_catch_up
