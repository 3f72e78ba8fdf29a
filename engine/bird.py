"""A handle that follows one bird through changes of row."""

from typing import TYPE_CHECKING

from starlings.engine.arguments import Points
from starlings.engine.closing import is_closed
from starlings.engine.errors import InvalidValueError
from starlings.engine.guards import exclusive
from starlings.engine.lanes import Array

if TYPE_CHECKING:
    from starlings.engine.population import Population


class Bird:
    """One bird. Everything but its `id` and `alive` raises LookupError once it has been despawned."""

    __slots__ = ("_flock", "_id")

    def __init__(self, flock: "Population", id: int) -> None:
        self._flock, self._id = flock, id

    @property
    def _lock(self) -> object:
        return self._flock._lock

    def __repr__(self) -> str:
        return f"<Bird {self.id} of {self._flock.name}>"

    @property
    def id(self) -> int:
        return self._id

    @property
    def alive(self) -> bool:
        return not is_closed(self._flock) and self._find() >= 0

    @property
    def row(self) -> int:
        """Its place in the flock's columns, for now."""
        if (row := self._find()) < 0:
            raise self._flock._no_bird(self.id)
        return row

    @property
    @exclusive
    def position(self) -> Array:
        """A read-only copy; assign a whole point to move the bird."""
        return _frozen(self._flock.positions[self.row])

    @position.setter
    @exclusive
    def position(self, value: Points) -> None:
        self._flock.positions[self.row] = self._one("position", value)

    @property
    @exclusive
    def velocity(self) -> Array:
        """A read-only copy; assign a whole vector to change it."""
        return _frozen(self._flock.velocities[self.row])

    @velocity.setter
    @exclusive
    def velocity(self, value: Points) -> None:
        self._flock.velocities[self.row] = self._one("velocity", value)

    def _one(self, name: str, value: Points) -> Array:
        points = self._flock._in_plane(name, value)
        if len(points) != 1:
            raise InvalidValueError(f"A bird's {name} must be one vector, not {len(points)}.")
        return points

    def _find(self) -> int:
        return int(self._flock.rows([self.id])[0])


def _frozen(values: Array) -> Array:
    copy = values.copy()
    copy.flags.writeable = False
    return copy
