"""The obstacles as one table for kernels."""

import functools
import itertools
import math
import operator
from typing import Any, NamedTuple, TypeAlias
from weakref import WeakKeyDictionary

import numpy as np

from starlings.components import Obstacle
from starlings.engine.api import Column, Flock, kernel
from starlings.engine.vocabulary import Vector
from starlings.systems.boxes import ENDLESS, tree_of, z_order
from starlings.systems.obstacles.shapes import HILLS, PLAIN, SHAPES

_PLACE = "x", "y", "z", "half_x", "half_y", "half_z", "cosine", "sine"
_BOUNDS = "west", "south", "bottom", "east", "north", "top"
_MOVE = "shift_x", "shift_y", "shift_z", "turn", "sweep"  # since the last tick; no point went beyond `sweep`
_MAP = "first", "rows", "columns"  # in `heights`
_SOLID = np.dtype(
    [
        ("kind", np.int64),
        *((name, np.float64) for name in (*_PLACE, *_BOUNDS, *_MOVE)),
        *((name, np.int64) for name in _MAP),
    ],
    align=True,
)
Solid: TypeAlias = Any  # one row of the table
_STILL = 0.0, 0.0, 0.0, 0.0, 0.0


class Scenery(NamedTuple):
    solids: Column
    heights: Column  # every height map, end to end
    tree: Column  # over the solids, with the room that each has just swept


class _Form(NamedTuple):
    """An obstacle's settings but its map, as they were at one moment."""

    shape: str
    centre: tuple[float, ...]
    radius: float
    height: float
    size: tuple[float, ...] | None
    heading: float
    last_pose: tuple[float, float, float, float] | None


class _Packed(NamedTuple):
    key: object
    maps: list[Column | None]  # held, so that their ids in the key stay theirs
    peaks: list[float]  # of each map
    scenery: Scenery


_form_of = operator.attrgetter(*_Form._fields[:-1], "_last_pose")
_packed: WeakKeyDictionary[Flock, _Packed] = WeakKeyDictionary()


def scenery_for(flock: Flock, obstacles: list[Obstacle]) -> Scenery:
    """The obstacles as this flock meets them. They are packed again only when one has changed."""
    flat, period = flock.dimensions == 2, flock.period
    forms = list(map(_form_of, obstacles))
    grounds = [] if flat else [obstacle for obstacle in obstacles if SHAPES[obstacle.shape].is_ground]
    maps = [ground.heights for ground in grounds]
    packed, key = _packed.get(flock), (period, forms, list(map(id, maps)))
    if packed is None or packed.key != key:
        if packed is not None and list(map(id, packed.maps)) == key[2]:
            heights, peaks = packed.scenery.heights, packed.peaks
        else:
            heights = np.concatenate([np.empty(0), *(grid.ravel() for grid in maps if grid is not None)])
            peaks = [0.0 if grid is None else grid.max() for grid in maps]
        rows = [_body_rows(form, flat, period) for form in forms] + [_ground_rows(grounds, peaks)]
        solids = np.frombuffer(bytearray().join(rows), _SOLID)
        solids = solids[z_order(_fields(solids, _PLACE[:3]))]
        sweep = solids["sweep"][:, None]
        tree = tree_of(_fields(solids, _BOUNDS[:3]) - sweep, _fields(solids, _BOUNDS[3:]) + sweep)
        packed = _packed[flock] = _Packed(key, maps, peaks, Scenery(solids, heights, tree))
    return packed.scenery


def _fields(solids: Column, names: tuple[str, ...]) -> Column:
    return np.column_stack([solids[name] for name in names])


def _ground_rows(grounds: list[Obstacle], peaks: list[float]) -> bytes:
    rows: list[tuple[float, ...]] = []
    first, bounds = 0, (-ENDLESS, -ENDLESS, -ENDLESS, ENDLESS, ENDLESS)
    for ground, peak in zip(grounds, peaks, strict=True):
        x, y, z, *_ = *ground.centre, 0.0
        if ground.heights is None or ground.size is None:
            rows.append((PLAIN, x, y, z, 0, 0, 0, 1, 0, *bounds, z, *_STILL, 0, 0, 0))
        else:
            place = x, y, z, ground.size[0] / 2, ground.size[1] / 2, 0, 1, 0
            rows.append((HILLS, *place, *bounds, z + peak, *_STILL, first, *ground.heights.shape))
            first += ground.heights.size
    return np.array(rows, _SOLID).tobytes()


@functools.lru_cache(maxsize=1 << 14)  # One obstacle that moves should not cost the packing of all.
def _body_rows(form: tuple[Any, ...], flat: bool, period: tuple[float, ...] | None) -> bytes:
    """A row for a sphere, box or cylinder, or for each of its copies about a wrapped box."""
    body = _Form(*form)
    if (shape := SHAPES[body.shape]).is_ground:
        return b""
    x, y, z, *_ = *body.centre, 0.0
    kind, angle = shape.kind, math.radians(body.heading) if shape.turns else 0.0
    half_x, half_y, half_z = (side / 2 for side in shape.sides(body))
    z, half_z = (0.0, ENDLESS) if flat else (z, min(half_z, ENDLESS))
    cosine, sine = math.cos(angle), math.sin(angle)
    wide, deep = abs(cosine) * half_x + abs(sine) * half_y, abs(sine) * half_x + abs(cosine) * half_y
    build, rest = (half_x, half_y, half_z, cosine, sine), (*_move_of(body, half_x, half_y, half_z), 0, 0, 0)
    centres = (
        itertools.product(*map(_copies, (x, y, z), (wide, deep, half_z), period)) if period else [(x, y, z)]
    )
    rows = [
        (kind, x, y, z, *build, x - wide, y - deep, z - half_z, x + wide, y + deep, z + half_z, *rest)
        for x, y, z in centres
    ]
    return np.array(rows, _SOLID).tobytes()


def _move_of(body: _Form, half_x: float, half_y: float, half_z: float) -> tuple[float, ...]:
    """A move that is longer than the body is a jump, and carries no bird with it."""
    if body.last_pose is None:
        return _STILL
    x, y, z = (now - then for now, then in zip((*body.centre, 0.0), body.last_pose[:3], strict=False))
    z, half_z = (0.0, 0.0) if half_z == ENDLESS else (z, half_z)
    turn = (
        math.radians(math.remainder(body.heading - body.last_pose[3], 360))
        if SHAPES[body.shape].turns
        else 0.0
    )
    sweep = math.hypot(x, y, z) + abs(turn) * math.hypot(half_x, half_y)
    return (x, y, z, turn, sweep) if sweep <= 2 * max(half_x, half_y, half_z) else _STILL


def _copies(middle: float, half: float, side: float) -> list[float]:
    """Along one axis, where a body is met or seen through the seams. One outside the box is nowhere."""
    if abs(middle) - half > side / 2:
        return []
    shifts = (0.0,) if half == ENDLESS else (0.0, -side, side)
    return [middle + shift for shift in shifts if abs(middle + shift) - half < side]


@kernel(inline=True)
def overlaps(solid: Solid, low: Vector, high: Vector, margin: float) -> bool:
    """Whether its bounding box comes within a margin of another box."""
    return bool(
        (solid["west"] - margin <= high.x)
        & (solid["east"] + margin >= low.x)
        & (solid["south"] - margin <= high.y)
        & (solid["north"] + margin >= low.y)
        & (solid["bottom"] - margin <= high.z)
        & (solid["top"] + margin >= low.z)
    )
