"""The pixels of a Surface, whatever its format, as a canvas to paint on."""

from typing import TYPE_CHECKING

import numpy as np
from numpy.lib.stride_tricks import as_strided

from starlings.engine.compute.simd import Array
from starlings.systems.rendering.surface.tiles import SIDE, Canvas

if TYPE_CHECKING:
    import pygame

_LAYER_SHIFTS = 0, 8, 16, 24


class Sheet:
    """A Surface's clip rectangle. The Surface is locked until `finish`.

    Pixels with a byte for each channel, and four in all, are painted in place. For any others, or too few to
    hold a tile, a clear layer is painted and then laid over them.
    """

    def __init__(self, surface: "pygame.Surface") -> None:
        self._surface, self._clip = surface, surface.get_clip()
        self.corner, (width, height) = self._clip.topleft, self._clip.size
        self._masks = [mask & 0xFFFFFFFF for mask in surface.get_masks()]
        self._shifts = surface.get_shifts()
        self._in_place = (
            surface.get_bytesize() == 4
            and surface.get_pitch() % 4 == 0
            and min(width, height) >= SIDE
            and all(mask in (0, 255 << shift) for mask, shift in zip(self._masks, self._shifts, strict=True))
        )
        if self._in_place:
            pitch = surface.get_pitch() // 4
            pixels = as_strided(self._own_pixels(), (pitch * (height - 1) + width,), (4,))
            self.canvas = Canvas(pixels, pitch, width, height, self._shifts[3] if self._masks[3] else -1)
        else:
            width, height = max(width, SIDE), max(height, SIDE)
            self.canvas = Canvas(np.zeros(width * height, np.uint32), width, width, height, _LAYER_SHIFTS[3])

    def pack(self, colours: Array) -> Array:
        """`(n, 3)` bytes as the canvas's pixels."""
        shifts = self._shifts if self._in_place else _LAYER_SHIFTS
        return np.asarray((colours.astype(np.int64) << shifts[:3]).sum(axis=1), np.uint32)

    def finish(self) -> None:
        canvas = self.canvas
        del self.canvas
        if not self._in_place:
            self._lay_over(canvas.pixels.reshape(canvas.height, -1)[: self._clip.height, : self._clip.width])

    def _own_pixels(self) -> Array:
        """By row and column; and then, for 24 bits, by channel."""
        pixels = np.asarray(self._surface.get_view("3" if self._surface.get_bytesize() == 3 else "2"))
        return pixels.swapaxes(0, 1)[self._clip.top : self._clip.bottom, self._clip.left : self._clip.right]

    def _lay_over(self, layer: Array) -> None:
        painted = np.divmod(np.flatnonzero(layer >= 1 << _LAYER_SHIFTS[3]), layer.shape[1])
        above, pixels = (layer[painted][:, None] >> _LAYER_SHIFTS & 255) / 255, self._own_pixels()
        below, cover = self._decode(pixels[painted]), above[:, 3:]
        below[:, 3:] += cover * (1 - below[:, 3:])
        below[:, :3] += cover / below[:, 3:] * (above[:, :3] - below[:, :3])
        pixels[painted] = self._encode(below)

    def _decode(self, pixels: Array) -> Array:
        """`(n, 4)`: red, green, blue and opacity, from 0 to 1."""
        colours = np.ones((len(pixels), 4))
        if self._surface.get_bytesize() == 1:
            colours[:, :3] = self._palette().take(pixels, axis=0, mode="clip")
        elif self._surface.get_bytesize() == 3:
            colours[:, :3] = pixels / 255
        else:
            for channel, mask in enumerate(self._masks):
                if mask:
                    colours[:, channel] = (pixels & mask) / mask
        return colours

    def _encode(self, colours: Array) -> Array:
        if self._surface.get_bytesize() == 1:
            palette = self._palette()
            pixels = ((palette**2).sum(axis=1) - 2 * colours[:, :3] @ palette.T).argmin(axis=1)
        elif self._surface.get_bytesize() == 3:
            pixels = np.rint(255 * colours[:, :3])
        else:
            levels = np.rint(colours * np.right_shift(self._masks, self._shifts)).astype(np.int64)
            pixels = (levels << self._shifts).sum(axis=1)
        return np.asarray(pixels)

    def _palette(self) -> Array:
        return np.array([[part / 255 for part in colour[:3]] for colour in self._surface.get_palette()])
