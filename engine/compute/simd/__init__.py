"""SIMD for the engine's own numba kernels, such as the neighbour search and the Surface's painter.

Rows are taken in *blocks* of `WIDTH`, one bird to a *lane*. A kernel loads a block's columns, and then
works on all sixteen birds with the operators and with the functions of `primitives`, `maths` and `vectors`:

    velocity = load(velocities, block)
    store(speeds, block, where(velocity.z > 0, length(velocity), 0))

Each operation is one LLVM vector instruction, so the code is vectorised by construction, on AVX-512, AVX2
and NEON alike. A plain number beside lanes becomes float32, so a literal never promotes them to float64.
A rule for each bird needs none of this: `tracing` writes its loads, loops and stores.
"""

from starlings.engine.compute.instructions import WIDTH
from starlings.engine.compute.simd.memory import (
    array_at,
    at,
    bit_plane,
    blocks,
    gather,
    list_bits,
    load,
    load_from,
    reserve,
    store,
    valid_mask,
)
from starlings.engine.compute.simd.operations import (
    add_product,
    bits,
    count_bits,
    greatest,
    lane,
    lane_numbers,
    least,
    lowest_bit,
    splat,
    total,
)
from starlings.engine.compute.simd.types import Array, Floats, Mask, Vectors, Words

__all__ = [
    "WIDTH",
    "Array",
    "Floats",
    "Mask",
    "Vectors",
    "Words",
    "add_product",
    "array_at",
    "at",
    "bit_plane",
    "bits",
    "blocks",
    "count_bits",
    "gather",
    "greatest",
    "lane",
    "lane_numbers",
    "least",
    "list_bits",
    "load",
    "load_from",
    "lowest_bit",
    "reserve",
    "splat",
    "store",
    "total",
    "valid_mask",
]
