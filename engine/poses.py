"""Where to draw each bird: its place and attitude between the last two ticks, in the host's own arrays."""

import math
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from starlings.engine.arguments import Points, as_number, as_output, as_points
from starlings.engine.axes import banked_axes, heading
from starlings.engine.component import Body, Medium, columns_of
from starlings.engine.errors import InvalidValueError
from starlings.engine.guards import exclusive
from starlings.engine.kernels import kernel
from starlings.engine.lanes import Array, Floats, blocks, load, rint, sin_cos, store, vector
from starlings.engine.spatial.tree import Period, offset_to
from starlings.engine.storage import allocate
from starlings.engine.threads import LIGHT, share

if TYPE_CHECKING:
    from starlings.engine.flock import Flock

_ROWS_WORTH_A_THREAD = 20_000


class _Motion(NamedTuple):
    position: Array
    velocity: Array
    bank: Array


class _Frame(NamedTuple):
    """The columns of each bird's matrix."""

    x: Array
    y: Array
    z: Array
    position: Array


class Poses:
    """Smooth poses for drawing, up to one tick in the past, aligned by row with `flock.ids`.

    Each method fills the first rows of `out`, any writable float array or buffer, and returns those rows.
    With `up="y"` the result is right-handed with y up, as in OpenGL and glTF. A bird's mesh should have its
    beak along +x and its back along the up axis.
    """

    def __init__(self, flock: "Flock") -> None:
        self._flock, self._lock = flock, flock._lock
        # What the last tick added to each column. Changes, not old values, let a host move birds about.
        self._change: dict[str, Array] = {}
        self._known = False
        self._latest: _Frame | None = None  # Its memory is used again, since new pages are slow to touch.

    @exclusive
    def positions(self, out: Any = None, *, up: str = "z") -> Array:
        """`(n, 3)`; or, for a 2D flock and an `out` of two columns, `(n, 2)`."""
        flat = self._flock.dimensions == 2 and up == "z" and getattr(out, "shape", ())[1:] == (2,)
        rows = as_output(out, len(self._flock), (2 if flat else 3,))
        position = self._frame(up).position
        for axis in range(rows.shape[1]):
            rows[:, axis] = position[:, axis]
        return rows

    @exclusive
    def quaternions(self, out: Any = None, *, up: str = "z") -> Array:
        """`(n, 4)` unit quaternions, as x, y, z, w."""
        rows = as_output(out, len(self._flock), (4,))
        share(_write_quaternions, len(rows), _ROWS_WORTH_A_THREAD, self._frame(up), rows)
        return rows

    @exclusive
    def matrices(
        self, out: Any = None, *, up: str = "z", scale: float = 1.0, column_major: bool = False
    ) -> Array:
        """`(n, 4, 4)`, so that `matrices[i] @ (x, y, z, 1)` places a point of the mesh.

        `column_major` stores each one transposed, which is how OpenGL reads an instance buffer.
        """
        size, rows = as_number("scale", scale), as_output(out, len(self._flock), (4, 4))
        target = rows.transpose(0, 2, 1) if column_major else rows
        share(_write_matrices, len(rows), _ROWS_WORTH_A_THREAD, self._frame(up), size, target)
        return rows

    def _frame(self, up: str) -> _Frame:
        if up not in ("y", "z"):
            raise InvalidValueError(f'up must be "z" or "y", not {up!r}.')
        flock, clock = self._flock, self._flock._world.clock
        body, medium = flock._body, flock._parts.get(Medium)
        if not self._change:
            flock._table.add(self._change, columns_of(Body))
        if not self._known:
            np.multiply(body.velocity, clock.step, out=self._change["position"])
            self._change["velocity"].fill(0)
            self._change["bank"].fill(0)
        if self._latest is None or len(self._latest.x) != len(flock):
            self._latest = _Frame(*(allocate(len(flock), 3) for _ in range(4)))
        now, frame = _Motion(body.position, body.velocity, body.bank), self._latest
        air = None if medium is None else medium.velocity
        back = clock._lag / clock.step
        share(
            _pose,
            blocks(len(flock)),
            LIGHT,
            now,
            _Motion(**self._change),
            air,
            back,
            flock.period,
            up == "y",
            frame,
        )
        return frame

    def _before_tick(self) -> None:
        self._known = False
        for name, change in self._change.items():
            change[...] = getattr(self._flock._body, name)

    def _after_tick(self) -> None:
        for name, change in self._change.items():
            np.subtract(getattr(self._flock._body, name), change, out=change)
        self._known = True


def to_y_up(points: Points) -> Array:
    """Points or directions of the world, in a right-handed host whose y is up: (x, z, −y)."""
    return _turned(points, (1, 1, -1))


def from_y_up(points: Points) -> Array:
    """The inverse of `to_y_up`."""
    return _turned(points, (1, -1, 1))


def _turned(points: Points, signs: tuple[int, int, int]) -> Array:
    turned = as_points("points", points, 3)[:, (0, 2, 1)] * np.array(signs, np.float32)
    return turned[0] if np.asarray(points).shape == (3,) else turned


@kernel(inline=True)
def _wrapped(angle: Floats) -> Floats:
    return angle - math.tau * rint(angle * (1 / math.tau))


@kernel
def _pose(
    first: int,
    last: int,
    now: _Motion,
    change: _Motion,
    air: Array | None,
    back: float,
    period: Period,
    y_up: bool,
    out: _Frame,
) -> None:
    origin = vector(0, 0, 0)
    for block in range(first, last):
        moved = offset_to(load(change.position, block), origin, period)
        position = offset_to(load(now.position, block) - back * moved, origin, period)
        velocity = load(now.velocity, block) - back * load(change.velocity, block)
        if air is not None:
            velocity -= load(air, block)
        sine, cosine = sin_cos(_wrapped(load(now.bank, block) - back * _wrapped(load(change.bank, block))))
        x = heading(velocity)
        y, z = banked_axes(x, sine, cosine)
        if y_up:
            x, y, z = vector(x.x, x.z, -x.y), vector(z.x, z.z, -z.y), vector(-y.x, -y.z, y.y)
            position = vector(position.x, position.z, -position.y)
        store(out.x, block, x)
        store(out.y, block, y)
        store(out.z, block, z)
        store(out.position, block, position)


@kernel
def _write_matrices(first: int, last: int, frame: _Frame, scale: float, out: Array) -> None:
    for row in range(np.uint64(first), np.uint64(last)):
        for axis in range(3):
            out[row, axis, 0] = scale * frame.x[row, axis]
            out[row, axis, 1] = scale * frame.y[row, axis]
            out[row, axis, 2] = scale * frame.z[row, axis]
            out[row, axis, 3] = frame.position[row, axis]
            out[row, 3, axis] = 0
        out[row, 3, 3] = 1


@kernel
def _write_quaternions(first: int, last: int, frame: _Frame, out: Array) -> None:
    """Each branch gives the quaternion times one of its own parts, chosen so as not to be near zero."""
    x, y, z = frame.x, frame.y, frame.z
    for row in range(np.uint64(first), np.uint64(last)):
        xx, yy, zz = np.float64(x[row, 0]), np.float64(y[row, 1]), np.float64(z[row, 2])
        xy, xz, yx = np.float64(x[row, 1]), np.float64(x[row, 2]), np.float64(y[row, 0])
        yz, zx, zy = np.float64(y[row, 2]), np.float64(z[row, 0]), np.float64(z[row, 1])
        if zz < 0 and xx > yy:
            parts = 1 + xx - yy - zz, xy + yx, zx + xz, yz - zy
        elif zz < 0:
            parts = xy + yx, 1 - xx + yy - zz, yz + zy, zx - xz
        elif xx < -yy:
            parts = zx + xz, yz + zy, 1 - xx - yy + zz, xy - yx
        else:
            parts = yz - zy, zx - xz, xy - yx, 1 + xx + yy + zz
        i, j, k, w = parts
        scale = math.copysign(1 / math.sqrt(i * i + j * j + k * k + w * w), w)
        out[row, 0], out[row, 1], out[row, 2], out[row, 3] = i * scale, j * scale, k * scale, w * scale
