"""A flock's birds: their rows, and their coming and going."""

from operator import length_hint
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from starlings.engine.arguments import Points, as_ids, as_points
from starlings.engine.bird import Bird
from starlings.engine.component import Body
from starlings.engine.errors import (
    InvalidValueError,
    NotFoundError,
)
from starlings.engine.finite import LARGEST, first_bad_row
from starlings.engine.guards import exclusive, uninterrupted
from starlings.engine.lanes import Array
from starlings.engine.memory import require_memory
from starlings.engine.spatial.index import Index
from starlings.engine.spatial.neighbours import Neighbours
from starlings.engine.table import Table

if TYPE_CHECKING:
    from starlings.engine.world import World

_IN_PASSING = 64  # bytes for each new bird: copies of its id, position and velocity


class Population:
    """The half of a flock that knows of birds. `Flock` adds the half that knows of components."""

    _body: Body
    _index: Index
    _neighbours: Neighbours

    def __init__(self, world: "World", name: str, dimensions: int) -> None:
        self._world, self._name, self._dimensions = world, name, dimensions
        self._table, self._removed, self._lock = Table(), False, world._lock
        self._arriving: list[tuple[Array, Array, Array]] = []
        self._expected = 0  # birds in those
        self._leaving: list[Array] = []

    def __len__(self) -> int:
        return self._table.size

    @property
    def name(self) -> str:
        return self._name

    @property
    def dimensions(self) -> int:
        return self._dimensions

    @property
    def ids(self) -> Array:
        """`(n,)` int64, read-only. No two birds of a world ever have the same id."""
        return self._table.ids

    @property
    def positions(self) -> Array:
        """`(n, 3)` float32, in metres."""
        return self._body.position

    @positions.setter
    def positions(self, values: Any) -> None:
        self._body.position = values

    @property
    def velocities(self) -> Array:
        """`(n, 3)` float32, in metres a second."""
        return self._body.velocity

    @velocities.setter
    def velocities(self, values: Any) -> None:
        self._body.velocity = values

    @property
    def neighbours(self) -> Neighbours:
        return self._neighbours

    @exclusive
    def spawn(self, positions: Points, velocities: Points) -> Array:
        """Add birds, and return their ids. One velocity may serve for all.

        Inside a tick, the birds arrive when it ends.
        """
        if self._removed:
            raise NotFoundError(f"Flock {self.name} has been removed from its world. Add a new one.")
        self._require_room(length_hint(positions, 1))
        position, velocity = self._in_plane("positions", positions), self._in_plane("velocities", velocities)
        if len(velocity) not in (1, len(position)):
            raise InvalidValueError(
                f"spawn got {len(position)} positions and {len(velocity)} velocities. Give one each."
            )
        ids = self._world._new_ids(len(position))
        self._arriving.append((ids, position, velocity))
        self._expected += len(ids)
        self._settle_unless_ticking()
        return ids.copy()

    @exclusive
    def despawn(self, ids: ArrayLike) -> None:
        """Remove birds. If any id is not in the flock, none is removed.

        Inside a tick, the birds leave when it ends.
        """
        wanted = as_ids(ids)
        missing = wanted[self._table.find(wanted) < 0]
        for arriving, _, _ in self._arriving:
            missing = missing[~np.isin(missing, arriving)]
        if len(missing):
            raise self._no_bird(missing[0])
        self._leaving.append(wanted)
        self._settle_unless_ticking()

    def bird(self, id: int) -> Bird:
        """A handle that follows one bird through changes of row."""
        if np.ndim(id):
            raise InvalidValueError("bird takes one id. For many birds, use flock.rows(ids).")
        handle = Bird(self, int(as_ids(id)[0]))
        _ = handle.row
        return handle

    @exclusive
    def rows(self, ids: ArrayLike) -> Array:
        """The row that each of some birds is in, for now; −1 for one that is not in the flock."""
        return self._table.find(as_ids(ids)).reshape(np.shape(ids) or -1)

    def _require_room(self, more: int) -> None:
        rows = self._table.size + self._expected + more
        if room := self._table.room_for(rows):
            require_memory(
                room * self._table.row_bytes + more * _IN_PASSING,
                f"Making room for {rows:,} birds in flock {self.name}",
                "Spawn fewer, or despawn some first.",
            )

    def _in_plane(self, name: str, values: Points) -> Array:
        points = as_points(name, values, self.dimensions)
        if self.dimensions == 2 and points[:, 2].any():
            raise InvalidValueError(f"{name} must have z = 0, because flock {self.name} has two dimensions.")
        return points

    def _no_bird(self, id: int) -> NotFoundError:
        if any(id in arriving for arriving, _, _ in self._arriving):
            return NotFoundError(
                f"Bird {id} joins flock {self.name} when this tick ends. Ask for it after that."
            )
        return NotFoundError(
            f"Bird {id} is not in flock {self.name}: it has been despawned, or never was in it."
        )

    def _check_body(self) -> None:
        for name, values in (("position", self.positions), ("velocity", self.velocities)):
            if (row := first_bad_row(values, LARGEST)) is not None:
                raise InvalidValueError(
                    f"Bird {self.ids[row]} of flock {self.name} was given the {name} {values[row].tolist()}. "
                    "Write only finite values to a flock's columns."
                )

    def _settle_unless_ticking(self) -> None:
        if not self._world._busy:
            self._settle()

    def _settle(self) -> None:
        """Carry out the spawns and despawns that have been asked for."""
        if self._arriving or self._leaving:
            self._change_rows()

    @uninterrupted
    def _change_rows(self) -> None:
        if self._arriving:
            arriving, self._arriving, self._expected = self._arriving, [], 0
            for ids, position, velocity in arriving:
                rows = self._table.append(ids)
                self.positions[rows], self.velocities[rows] = position, velocity
                self._index.rows_moving(np.concatenate([np.arange(rows.start), np.full(len(ids), -1)]))
        if self._leaving:
            leaving, self._leaving = np.concatenate(self._leaving), []
            staying = np.delete(np.arange(len(self)), self._table.find(leaving))
            self._index.rows_moving(staying)
            self._table.keep(staying)
