"""A clear sheet that kernels paint on, and that OpenGL lays over the picture.

Software OpenGL takes longer to set up a bird's two triangles than a kernel takes to paint twenty birds.
"""

import numpy as np
from OpenGL import GL

from starlings.engine.compute.simd import Array
from starlings.systems.rendering.opengl.program import Program
from starlings.systems.rendering.surface.tiles import Canvas

_CELL = 16  # Only squares of so many pixels that have paint in them are shown.
_CORNERS = np.array([(0, 0), (1, 0), (0, 1), (0, 1), (1, 0), (1, 1)])


class Layer:
    """Its colours are multiplied by their own opacity. It is used as a Surface's `Sheet` is."""

    corner = 0, 0

    def __init__(self) -> None:
        self._program = Program("layer")
        self._texture, self._corners = int(GL.glGenTextures(1)), int(GL.glGenBuffers(1))
        GL.glBindBuffer(GL.GL_ARRAY_BUFFER, self._corners)
        GL.glVertexAttribPointer(0, 2, GL.GL_FLOAT, False, 0, None)
        GL.glEnableVertexAttribArray(0)
        GL.glBindBuffer(GL.GL_ARRAY_BUFFER, 0)
        self._pixels = np.zeros((0, 0), np.uint32)

    def fit(self, size: tuple[int, int]) -> None:
        """Make the canvas cover a viewport."""
        width, height = (-(-side // _CELL) * _CELL for side in size)
        if self._pixels.shape != (height, width):
            self._pixels = np.zeros((height, width), np.uint32)
            GL.glBindTexture(GL.GL_TEXTURE_2D, self._texture)
            GL.glTexImage2D(
                GL.GL_TEXTURE_2D, 0, GL.GL_RGBA8, width, height, 0, GL.GL_RGBA, GL.GL_UNSIGNED_BYTE, None
            )
            for which in (GL.GL_TEXTURE_MIN_FILTER, GL.GL_TEXTURE_MAG_FILTER):
                GL.glTexParameteri(GL.GL_TEXTURE_2D, which, GL.GL_NEAREST)
        # With no alpha_shift, opacity is blended as a fourth colour, which is what multiplies the others.
        self.canvas, self._size = Canvas(self._pixels.ravel(), width, width, height, -1), size

    def pack(self, colours: Array) -> Array:
        """`(n, 3)` bytes as the canvas's pixels."""
        return (
            np.column_stack([colours, np.full(len(colours), 255)])
            .astype(np.uint8, order="C")
            .view(np.uint32)
            .ravel()
        )

    def show(self) -> None:
        """Draw what has been painted, and wipe it."""
        height, width = self._pixels.shape
        strips = np.bitwise_or.reduce(self._pixels.reshape(-1, _CELL, width), axis=1)
        painted = strips.reshape(len(strips), -1, _CELL).any(axis=2)
        rows, ends = np.nonzero(np.diff(painted, axis=1, prepend=False, append=False))
        if not len(rows):
            return
        runs = np.stack([ends.reshape(-1, 2), rows.reshape(-1, 2) + np.arange(2)], axis=2)
        corners = (_CELL * runs[:, _CORNERS, (0, 1)]).astype(np.float32, order="C")
        top = _CELL * int(rows[0])
        used = self._pixels[top : _CELL * (rows[-1] + 1)]
        GL.glBindTexture(GL.GL_TEXTURE_2D, self._texture)
        GL.glTexSubImage2D(
            GL.GL_TEXTURE_2D,
            0,
            0,
            top,
            width,
            len(used),
            GL.GL_RGBA,
            GL.GL_UNSIGNED_BYTE,
            used.view(np.uint8),
        )
        used.fill(0)
        self._program.use(size=(width, height))
        GL.glBindBuffer(GL.GL_ARRAY_BUFFER, self._corners)
        GL.glBufferData(GL.GL_ARRAY_BUFFER, corners, GL.GL_STREAM_DRAW)
        GL.glBindBuffer(GL.GL_ARRAY_BUFFER, 0)
        GL.glViewport(0, self._size[1] - height, width, height)
        GL.glDrawArrays(GL.GL_TRIANGLES, 0, 6 * len(runs))
        GL.glViewport(0, 0, *self._size)
