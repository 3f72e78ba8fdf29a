"""The obstacles as one table for kernels."""

import functools
import itertools
import math
import operator
from typing import Any, NamedTuple, TypeAlias
from weakref import WeakKeyDictionary, WeakValueDictionary

import numpy as np

from starlings.components import Bounds, Obstacle
from starlings.engine.api import Column, Flock, kernel
from starlings.engine.vocabulary import Vector, dot, vector
from starlings.systems.boxes import ENDLESS, tree_of, z_order
from starlings.systems.obstacles.grids import CELL
from starlings.systems.obstacles.shapes import HILLS, LEVEL, PLAIN, SHAPES, axes_of, cells_of, is_level
from starlings.systems.steering.bounds import centre_of

_PLACE = "x", "y", "z", "half_x", "half_y", "half_z"
_AXES = tuple(f"{own}{world}" for own in "uvw" for world in "xyz")  # its own axes, in the world's
_BOUNDS = "west", "south", "bottom", "east", "north", "top"
_MOVE = "shift_x", "shift_y", "shift_z", "turn", "sweep"  # since the last tick; no point went beyond `sweep`
_MAP = "first", "rows", "columns", "rough"  # in `heights`; and whether a level need not be exact
_SOLID = np.dtype(
    [
        ("kind", np.int64),
        *((name, np.float64) for name in (*_PLACE, *_AXES, *_BOUNDS, *_MOVE)),
        *((name, np.int64) for name in _MAP),
    ],
    align=True,
)
Solid: TypeAlias = Any  # one row of the table
_COARSEST = 4.0  # m. With wider cells than this, steering must look at the triangles.
_STILL = 0.0, 0.0, 0.0, 0.0, 0.0


class Scenery(NamedTuple):
    solids: Column
    heights: Column  # every height map and every level's grid, end to end
    tree: Column  # over the solids, with the room that each has just swept


class _Form(NamedTuple):
    """An obstacle's settings but its maps and meshes, as they were at one moment."""

    shape: str
    centre: tuple[float, ...]
    radius: float
    height: float
    size: tuple[float, ...] | None
    heading: float
    tilt: tuple[float, float]
    last_pose: tuple[float, float, float, float] | None


class _Packed(NamedTuple):
    key: object
    maps: "_Maps"
    scenery: Scenery
    rough: Scenery


class _Maps:
    """Some arrays, end to end. Flocks that meet the same ones share this."""

    def __init__(self, parts: list[Column]) -> None:
        self.parts = parts  # held, so that their ids stay theirs
        self.joined = np.concatenate([np.empty(0), *(part.ravel() for part in parts)])
        sizes = itertools.accumulate((part.size for part in parts), initial=0)
        self.first = dict(zip(map(id, parts), sizes, strict=False))
        self.peak = {id(part): part.max() for part in parts if part.ndim == 2}


_form_of = operator.attrgetter(*_Form._fields[:-1], "_last_pose")
_packed: WeakKeyDictionary[Flock, _Packed] = WeakKeyDictionary()
_maps: WeakValueDictionary[tuple[int, ...], _Maps] = WeakValueDictionary()


def scenery_for(flock: Flock, obstacles: list[Obstacle], *, rough: bool = False) -> Scenery:
    """The obstacles as this flock meets them. They are packed again only when one has changed.

    For steering, levels may be `rough`, which is far quicker.
    """
    flat, period = flock.dimensions == 2, flock.period
    box = period and (period, tuple(centre_of(flock[Bounds] if Bounds in flock else None)))
    forms = list(map(_form_of, obstacles))
    grounds = [] if flat else [obstacle for obstacle in obstacles if SHAPES[obstacle.shape].is_ground]
    levels = {
        n: cells_of(it, flat, flock.units_per_metre) for n, it in enumerate(obstacles) if is_level(it, flat)
    }
    parts = [each.heights for each in grounds if each.heights is not None]
    parts += [cells.packed for cells in levels.values() if cells is not None]
    packed, key = _packed.get(flock), (box, forms, tuple(map(id, parts)))
    if packed is None or packed.key != key:
        maps = _maps.get(key[2]) or _maps.setdefault(key[2], _Maps(parts))
        rows = [_body_rows(form, flat, box, None) for n, form in enumerate(forms) if n not in levels]
        rows += [
            _body_rows(forms[n], flat, box, (maps.first[id(cells.packed)], cells.low, cells.high))
            for n, cells in levels.items()
            if cells is not None
        ]
        solids = np.frombuffer(bytearray().join([*rows, _ground_rows(grounds, maps)]), _SOLID)
        solids = solids[z_order(_fields(solids, _PLACE[:3]) / flock.units_per_metre)]
        sweep = solids["sweep"][:, None]
        tree = tree_of(_fields(solids, _BOUNDS[:3]) - sweep, _fields(solids, _BOUNDS[3:]) + sweep)
        roughened = solids.copy() if levels else solids
        if levels:
            cells = maps.joined[np.where(solids["kind"] == LEVEL, solids["first"] + CELL, 0)] if parts else 0
            roughened["rough"] = cells < _COARSEST * flock.units_per_metre
        packed = _Packed(key, maps, Scenery(solids, maps.joined, tree), Scenery(roughened, maps.joined, tree))
        _packed[flock] = packed
    return packed.rough if rough else packed.scenery


def _fields(solids: Column, names: tuple[str, ...]) -> Column:
    return np.column_stack([solids[name] for name in names])


def _ground_rows(grounds: list[Obstacle], maps: _Maps) -> bytes:
    rows: list[tuple[float, ...]] = []
    axes, bounds = np.eye(3).ravel(), (-ENDLESS, -ENDLESS, -ENDLESS, ENDLESS, ENDLESS)
    for ground in grounds:
        x, y, z, *_ = *ground.centre, 0.0
        if ground.heights is None or ground.size is None:
            rows.append((PLAIN, x, y, z, 0, 0, 0, *axes, *bounds, z, *_STILL, 0, 0, 0, 0))
        else:
            place, name = (x, y, z, ground.size[0] / 2, ground.size[1] / 2, 0), id(ground.heights)
            its_map = maps.first[name], *ground.heights.shape, 0
            rows.append((HILLS, *place, *axes, *bounds, z + maps.peak[name], *_STILL, *its_map))
    return np.array(rows, _SOLID).tobytes()


@functools.lru_cache(maxsize=1 << 14)  # One obstacle that moves should not cost the packing of all.
def _body_rows(form: tuple[Any, ...], flat: bool, box: Any, level: Any) -> bytes:
    """A row for a body, or for each of its copies about a wrapped box, which has a period and a centre.

    A level comes with the place of its grid, and the corners of the box round its triangles.
    """
    body = _Form(*form)
    if (shape := SHAPES[body.shape]).is_ground:
        return b""
    axes, origin = axes_of(body, flat), np.array((*body.centre, 0.0)[:3])
    half = np.minimum(np.divide(shape.sides(body), 2), ENDLESS)
    if flat:
        origin[2], half[2] = 0.0, ENDLESS
    first, low, high = level or (0, -half * (1, 1, 0), half * (1, 1, 0))
    own_middle, own_half = np.add(high, low) / 2, np.subtract(high, low) / 2 + (0, 0, half[2])
    middle, extent = origin + axes @ own_middle, abs(axes) @ own_half
    move = _move_of(body, *(own_half + abs(own_middle)).tolist())
    shifts = (
        [(0.0, 0.0, 0.0)] if not box else itertools.product(*map(_copies, middle - box[1], extent, box[0]))
    )
    rows = [
        (
            *(LEVEL if level else shape.kind, *(origin + shift), *half, *axes.T.ravel()),
            *(*(middle + shift - extent), *(middle + shift + extent), *move, first, 0, 0, 0),
        )
        for shift in shifts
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
    """Along one axis, the shifts at which a body is met through the seams. One outside the box is nowhere."""
    if abs(middle) - half > side / 2:
        return []
    shifts = (0.0,) if half == ENDLESS else (0.0, -side, side)
    return [shift for shift in shifts if abs(middle + shift) - half < side]


@kernel(inline=True)
def axes_in(solid: Solid) -> tuple[Vector, Vector, Vector]:
    return (
        vector(solid["ux"], solid["uy"], solid["uz"]),
        vector(solid["vx"], solid["vy"], solid["vz"]),
        vector(solid["wx"], solid["wy"], solid["wz"]),
    )


@kernel(inline=True)
def own_way(solid: Solid, way: Vector) -> Vector:
    """A direction in its own axes."""
    u, v, w = axes_in(solid)
    return vector(dot(way, u), dot(way, v), dot(way, w))


@kernel(inline=True)
def own_place(solid: Solid, point: Vector) -> Vector:
    return own_way(solid, point - vector(solid["x"], solid["y"], solid["z"]))


@kernel(inline=True)
def world_way(solid: Solid, way: Vector) -> Vector:
    u, v, w = axes_in(solid)
    return u * way.x + v * way.y + w * way.z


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
