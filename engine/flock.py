"""Flocks: tables of birds that have the same components."""

import numbers
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING, Any, TypeVar, cast

import numpy as np
from numpy.typing import ArrayLike

from starlings.engine.bird import Bird
from starlings.engine.clock import whole_steps
from starlings.engine.component import Body, Boundary, Component
from starlings.engine.errors import (
    InvalidValueError,
    NotFoundError,
    SettingError,
    StarlingsError,
    describe_failure,
)
from starlings.engine.finite import LARGEST, as_points, first_bad_row
from starlings.engine.lanes import Array
from starlings.engine.settings import Settings, setting, table_name
from starlings.engine.spatial.nearest import nearest
from starlings.engine.spatial.neighbours import Neighbours
from starlings.engine.spatial.tree import Period
from starlings.engine.table import Table

if TYPE_CHECKING:
    from starlings.engine.world import World

C = TypeVar("C", bound=Component)


class FlockSettings(Settings):
    """What a flock's own table holds, beside its `model` and its components."""

    count: int = setting(1000, minimum=0, maximum=20_000_000, help="How many birds it starts with.")
    dimensions: int = setting(3, minimum=2, maximum=3, help="In two, z stays 0.")
    reaction_time: float = setting(
        0.0,
        unit="s",
        minimum=0.0,
        maximum=1e6,
        help="How often the birds look about and steer: a whole number of ticks, or 0 for every tick.",
    )


class Flock:
    """Birds with the same components. All its columns are aligned by row.

    Rows change order between ticks and ids never do. Columns are live views: read them again after
    stepping, spawning or despawning, and copy what you keep.
    """

    def __init__(
        self, world: "World", name: str, components: Iterable[Component], own: FlockSettings
    ) -> None:
        self._world, self._name, self._dimensions = world, name, own.dimensions
        self._reaction_ticks = max(whole_steps("reaction_time", own.reaction_time, world.clock.step), 1)
        self._components: dict[type, Component] = {}
        for component in components:
            if type(component) in self:
                raise InvalidValueError(f"Flock {name} was given {type(component).__name__} twice. Keep one.")
            self._components[type(component)] = component
        bodies = [component for component in self if isinstance(component, Body)]
        if not bodies:
            raise SettingError("transform", "cannot be left out: every bird has a position.")
        if any(component._flock is not None for component in self):
            raise InvalidValueError(
                f"Flock {name} was given another flock's component. Make new ones for it."
            )
        self._body = bodies[0]
        self._boundary = next((part for part in self if isinstance(part, Boundary)), Boundary())
        self._table = Table(self)
        self._neighbours = Neighbours(self._table, self._body)
        self._arriving: list[tuple[Array, Array, Array]] = []
        self._leaving: list[Array] = []
        self.check()
        for component in self:
            component._flock = self

    def __repr__(self) -> str:
        return f"<Flock {self.name}: {len(self)} birds>"

    def __len__(self) -> int:
        return self._table.size

    def __iter__(self) -> Iterator[Component]:
        """The components."""
        return iter(self._components.values())

    def __contains__(self, kind: object) -> bool:
        return kind in self._components

    def __getitem__(self, kind: type[C]) -> C:
        if not (isinstance(kind, type) and issubclass(kind, Component)):
            raise NotFoundError(
                f"Index a flock with a component's class, as in flock[Transform], not {kind!r}."
            )
        if kind not in self:
            table = f"flocks.{self.name}.{table_name(kind)}"
            raise NotFoundError(
                f"Flock {self.name} has no {kind.__name__}. Add a [{table}] table to its scene."
            )
        return cast(C, self._components[kind])

    @property
    def name(self) -> str:
        return self._name

    @property
    def dimensions(self) -> int:
        return self._dimensions

    @property
    def reaction_time(self) -> float:
        """Seconds between reactions."""
        return self._reaction_ticks * self._world.clock.step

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

    @property
    def period(self) -> Period:
        """The sides of the wrapped box that it flies in, or None."""
        return self._boundary.period()

    def spawn(self, positions: ArrayLike, velocities: ArrayLike) -> Array:
        """Add birds, and return their ids. One velocity may serve for all.

        Inside a tick, the birds arrive when it ends.
        """
        position, velocity = self._in_plane("positions", positions), self._in_plane("velocities", velocities)
        if len(velocity) not in (1, len(position)):
            raise InvalidValueError(
                f"spawn got {len(position)} positions and {len(velocity)} velocities. Give one each."
            )
        ids = self._world._new_ids(len(position))
        self._arriving.append((ids, position, velocity))
        self._settle_unless_ticking()
        return ids.copy()

    def despawn(self, ids: ArrayLike) -> None:
        """Remove birds. If any id is not in the flock, none is removed.

        Inside a tick, the birds leave when it ends.
        """
        wanted = _as_ids(ids)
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
            raise InvalidValueError("bird takes one id. For many birds, use np.isin(flock.ids, ids).")
        handle = Bird(self, int(_as_ids(id)[0]))
        _ = handle.row
        return handle

    def nearest(self, points: ArrayLike, k: int = 1) -> tuple[Array, Array]:
        """The ids and distances of the k birds nearest to each of m points: both `(m, k)`, nearest first.

        Ties go to the lower id. With fewer than k birds, the rest are −1 at an infinite distance.
        """
        if not isinstance(k, numbers.Integral) or k < 1:
            raise InvalidValueError(f"k must be a whole number, 1 or more, not {k!r}.")
        self._check_body()
        return nearest(
            self.positions, self.ids, as_points("points", points, self.dimensions), int(k), self.period
        )

    def check(self) -> None:
        """Raise SettingError if the components' settings make no sense together."""
        for component in self:
            try:
                component.check(self)
            except StarlingsError:
                raise
            except Exception as error:
                kind = type(component)
                failure = describe_failure(error, kind.check.__code__.co_filename)
                raise StarlingsError(f"{kind.__name__}.check, on flock {self.name}: {failure}") from error

    def _in_plane(self, name: str, values: ArrayLike) -> Array:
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

    def _prepare_to_react(self) -> None:
        self._check_body()
        self._neighbours.tidy()

    def _settle_unless_ticking(self) -> None:
        if not self._world._busy:
            self._settle()

    def _settle(self) -> None:
        """Carry out the spawns and despawns that have been asked for."""
        if self._arriving:
            arriving, self._arriving = self._arriving, []
            for ids, position, velocity in arriving:
                rows = self._table.append(ids)
                self.positions[rows], self.velocities[rows] = position, velocity
                self._neighbours.rows_moving(np.concatenate([np.arange(rows.start), np.full(len(ids), -1)]))
        if self._leaving:
            leaving, self._leaving = np.concatenate(self._leaving), []
            staying = np.delete(np.arange(len(self)), self._table.find(leaving))
            self._neighbours.rows_moving(staying)
            self._table.keep(staying)


def _as_ids(ids: Any) -> Array:
    try:
        values = np.array(list(ids) if isinstance(ids, set | frozenset) else ids).ravel()
    except ValueError:
        raise InvalidValueError(
            "Bird ids must be one list of whole numbers. Join them with np.hstack."
        ) from None
    if len(values) and values.dtype.kind not in "iu":
        hint = " For a mask, pass flock.ids[mask]." if values.dtype.kind == "b" else ""
        raise InvalidValueError(f"Bird ids must be whole numbers, not {values.dtype}.{hint}")
    return values.astype(np.int64)
