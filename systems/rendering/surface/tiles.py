"""Blend a colour into 4 × 4 pixels at once: a *tile*, with a pixel in each lane."""

from typing import NamedTuple

import numpy as np
from llvmlite import ir
from numba.core import cgutils, types

from starlings.engine.compute.instructions import INT32, Register, lanes_of
from starlings.engine.compute.kernel import kernel
from starlings.engine.compute.primitives import maximum, minimum, rint, where
from starlings.engine.compute.simd import WIDTH, Array, Floats, lane_numbers
from starlings.engine.compute.simd.types import FLOATS, LLVM_TYPES, Emitter, operation

SIDE = 4
_ROW = ir.VectorType(INT32, SIDE)
_HALVES = ir.VectorType(ir.IntType(16), 2 * WIDTH)


class Canvas(NamedTuple):
    """At least a tile of pixels, each of four bytes."""

    pixels: Array  # uint32, flat
    pitch: int  # pixels from one row to the next
    width: int
    height: int
    alpha_shift: int  # where a pixel keeps its opacity, or −1 if it has none


class Band(NamedTuple):
    """The rows of a canvas that one thread paints: at least a tile's."""

    top: int
    bottom: int


@kernel(inline=True)
def _moved_in(canvas: Canvas, band: Band, x: int, y: int) -> tuple[int, int]:
    return min(x, canvas.width - SIDE), max(min(y, band.bottom - SIDE), band.top)


@kernel(inline=True)
def tile_corners(canvas: Canvas, band: Band, x: int, y: int) -> tuple[Floats, Floats]:
    """The top left corner of each pixel of the tile at x, y. One that would overhang is moved back in."""
    down = rint(lane_numbers() * (1 / SIDE) - 0.375)
    left, top = _moved_in(canvas, band, x, y)
    return lane_numbers() - SIDE * down + left, down + top


@kernel(inline=True)
def blend_tile(canvas: Canvas, band: Band, x: int, y: int, colour: int, cover: Floats) -> None:
    """Lay a colour over so much of each pixel of the tile at x, y."""
    left, top = _moved_in(canvas, band, x, y)
    cover, start = minimum(cover, 1.0), top * canvas.pitch + left
    if left != x or top != y:
        across, down = tile_corners(canvas, band, x, y)
        cover = where((across >= x) & (down >= y) & (down < y + SIDE), cover, 0.0)
    alpha_bits, share = 0, cover
    if canvas.alpha_shift >= 0:
        alpha_bits = 255 << canvas.alpha_shift
        below = _bytes(canvas.pixels, start, canvas.pitch, canvas.alpha_shift) * (1 / 255)
        share = cover / maximum(cover + below * (1 - cover), np.float32(1 / 512))
        _mix(canvas.pixels, start, canvas.pitch, alpha_bits, alpha_bits, 256 * cover + 0.5)
    _mix(canvas.pixels, start, canvas.pitch, colour, ~alpha_bits, 256 * share + 0.5)


@kernel(inline=True)
def fetch_tiles(canvas: Canvas, x: int, y: int) -> None:
    """Start loading the four tiles from x, y. `Surface.fill` leaves no pixels in the cache."""
    for row in range(2 * SIDE):
        start = (y + row) * canvas.pitch + x
        _prefetch(canvas.pixels, start)
        _prefetch(canvas.pixels, start + 2 * SIDE - 1)


@operation(2, types.none)
def _prefetch(e: Emitter) -> Register:
    """`_prefetch(pixels, index)`. It is only a hint, so any index is safe."""
    data = e.context.make_array(e.kinds[0])(e.context, e.build, e.values[0]).data
    address = e.build.bitcast(e.build.gep(data, [e.scalar(1)]), cgutils.voidptr_t)
    e.call("prefetch.p0", ir.VoidType(), address, INT32(0), INT32(2), INT32(1))
    return e.context.get_dummy_value()


def _rows(e: Emitter) -> list[Register]:
    data = e.context.make_array(e.kinds[0])(e.context, e.build, e.values[0]).data
    starts = [e.build.add(e.scalar(1), e.build.mul(e.scalar(2), ir.IntType(64)(row))) for row in range(SIDE)]
    return [e.build.bitcast(e.build.gep(data, [start]), _ROW.as_pointer()) for start in starts]


def _pick(e: Emitter, a: Register, b: Register, first: int, count: int) -> Register:
    return e.build.shuffle_vector(a, b, ir.VectorType(INT32, count)(list(range(first, first + count))))


def _read(e: Emitter) -> Register:
    a, b, c, d = (e.build.load(row, align=1) for row in _rows(e))
    return _pick(e, _pick(e, a, b, 0, 2 * SIDE), _pick(e, c, d, 0, 2 * SIDE), 0, WIDTH)


@operation(4, FLOATS)
def _bytes(e: Emitter) -> Register:
    """`_bytes(pixels, start, pitch, shift)`: one byte of each pixel."""
    shifted = e.build.lshr(_read(e), e.splat(e.scalar(3, types.int32)))
    return e.build.sitofp(e.build.and_(shifted, e.splat(INT32(255))), LLVM_TYPES[FLOATS])


@operation(6, types.none)
def _mix(e: Emitter) -> Register:
    """`_mix(pixels, start, pitch, colour, bits, parts)`: move those bits so many 256ths towards a colour."""
    build, old = e.build, _read(e)

    def halves(words: Register) -> Register:
        return build.bitcast(words, _HALVES)

    def every(number: int) -> Register:
        return _HALVES([number] * 2 * WIDTH)

    parts = build.fptosi(e.operand(5), lanes_of(INT32))
    parts = halves(build.or_(parts, build.shl(parts, e.splat(INT32(16)))))
    colour, bits = (halves(e.splat(e.scalar(argument, types.int32))) for argument in (3, 4))
    new = every(0)
    for shift in (every(0), every(8)):  # Each byte is worked on in sixteen bits.
        below, above = (build.and_(build.lshr(each, shift), every(255)) for each in (halves(old), colour))
        total = build.add(build.shl(below, every(8)), build.mul(build.sub(above, below), parts))
        new = build.or_(new, build.shl(build.lshr(build.add(total, every(128)), every(8)), shift))
    new = build.xor(old, build.bitcast(build.and_(build.xor(new, halves(old)), bits), old.type))
    for number, row in enumerate(_rows(e)):
        build.store(_pick(e, new, new, SIDE * number, SIDE), row, align=1)
    return e.context.get_dummy_value()
