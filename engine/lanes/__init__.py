"""Arithmetic on sixteen birds at once, for kernels.

Rows are taken in *blocks* of `WIDTH`, one bird to a *lane*. A kernel loads a block's columns and
then reads like the equations for one bird, with `where` in place of `if`:

    velocity = load(velocities, block)
    store(speeds, block, where(velocity.z > 0, length(velocity), 0))

Each operation is one LLVM vector instruction, so the code is vectorised by construction, on
AVX-512, AVX2 and NEON alike, and a bird's result does not depend on its lane or thread. Plain
numbers are spread over the lanes as float32, so a bare literal never promotes anything to float64.
"""

from starlings.engine.lanes.maths import (
    arctan,
    clamp,
    cross,
    dot,
    exp,
    length,
    sin_cos,
    unit,
)
from starlings.engine.lanes.memory import (
    at,
    bit_plane,
    blocks,
    gather,
    list_bits,
    load,
    load_from,
    present,
    reserve,
    store,
)
from starlings.engine.lanes.operations import (
    add_product,
    bits,
    count_bits,
    greatest,
    lane,
    lane_numbers,
    least,
    lowest_bit,
    maximum,
    minimum,
    rint,
    rsqrt,
    spread,
    sqrt,
    total,
    vector,
    where,
)
from starlings.engine.lanes.types import WIDTH, Array, Floats, Mask, Vectors, Words

__all__ = [
    "WIDTH",
    "Array",
    "Floats",
    "Mask",
    "Vectors",
    "Words",
    "add_product",
    "arctan",
    "at",
    "bit_plane",
    "bits",
    "blocks",
    "clamp",
    "count_bits",
    "cross",
    "dot",
    "exp",
    "gather",
    "greatest",
    "lane",
    "lane_numbers",
    "least",
    "length",
    "list_bits",
    "load",
    "load_from",
    "lowest_bit",
    "maximum",
    "minimum",
    "present",
    "reserve",
    "rint",
    "rsqrt",
    "sin_cos",
    "spread",
    "sqrt",
    "store",
    "total",
    "unit",
    "vector",
    "where",
]
