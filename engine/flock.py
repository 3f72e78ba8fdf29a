"""Flocks: tables of birds that have the same components."""

import math
import numbers
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING, NoReturn, TypeVar

import numpy as np

from starlings.engine.arguments import Points, as_number, as_point, as_points, require
from starlings.engine.clock import whole_steps
from starlings.engine.component import Body, Boundary, Component, columns_of
from starlings.engine.errors import (
    InvalidValueError,
    NotFoundError,
    SettingError,
    StarlingsError,
    describe_failure,
)
from starlings.engine.guards import exclusive
from starlings.engine.lanes import Array
from starlings.engine.parts import Parts
from starlings.engine.population import Population
from starlings.engine.poses import Poses
from starlings.engine.settings import Settings, setting, table_name
from starlings.engine.spatial.index import Index
from starlings.engine.spatial.nearest import nearest
from starlings.engine.spatial.neighbours import Neighbours
from starlings.engine.spatial.queries import along_ray, within
from starlings.engine.spatial.tree import Period

if TYPE_CHECKING:
    from starlings.engine.world import World

C = TypeVar("C", bound=Component)


class FlockSettings(Settings):
    """What a flock's own table holds, beside its `model` and its components."""

    count: int = setting(2000, minimum=0, maximum=20_000_000, help="How many birds it starts with.")
    dimensions: int = setting(3, minimum=2, maximum=3, help="In two, z stays 0.")
    reaction_time: float = setting(
        0.0,
        unit="s",
        minimum=0.0,
        maximum=1e6,
        help="How often the birds look about and steer: a whole number of ticks, or 0 for every tick.",
    )


class Flock(Population):
    """Birds with the same components. All its columns are aligned by row.

    Rows change order between ticks and ids never do. Columns are live views: read them again after
    stepping, spawning or despawning, and copy what you keep.
    """

    def __init__(
        self, world: "World", name: str, components: Iterable[Component], own: FlockSettings
    ) -> None:
        super().__init__(world, name, own.dimensions)
        self._reaction_ticks = self._ticks_in(own.reaction_time)
        self._parts, self._poses = Parts(), Poses(self)
        self._attach(components)
        self._body = self[Body]
        self._index, self._neighbours = Index(self._table, self._body), Neighbours(self)

    def __repr__(self) -> str:
        return f"<Flock {self.name}: {len(self)} birds>"

    if not TYPE_CHECKING:  # A type checker that saw this would let any misspelt name be assigned.

        def __setattr__(self, name, value):
            if not name.startswith("_") and not hasattr(type(self), name):
                cure = (
                    "Call spawn or despawn."
                    if name == "count"
                    else "Set positions, velocities, or a component's setting, as in flock[Flight].mass."
                )
                raise InvalidValueError(f"Flock {self.name} has no {name} to set. {cure}")
            super().__setattr__(name, value)

    def __reduce__(self) -> NoReturn:
        self._world.__reduce__()

    def __iter__(self) -> Iterator[Component]:
        """The components."""
        return iter(self._parts)

    def __contains__(self, kind: object) -> bool:
        return kind in self._parts.by_kind

    def __getitem__(self, kind: type[C]) -> C:
        if not (isinstance(kind, type) and issubclass(kind, Component)):
            raise NotFoundError(
                f"Index a flock with a component's class, as in flock[Transform], not {kind!r}."
            )
        if (component := self._parts.get(kind)) is None:
            table = f"flocks.{self.name}.{table_name(kind)}"
            raise NotFoundError(
                f"Flock {self.name} has no {kind.__name__}. Add a [{table}] table to its scene, "
                f"or call flock.add({kind.__name__}())."
            )
        return component

    @property
    def reaction_time(self) -> float:
        """Seconds between reactions."""
        return self._reaction_ticks * self._world.clock.step

    @reaction_time.setter
    @exclusive
    def reaction_time(self, seconds: float) -> None:
        before, self._reaction_ticks = self._reaction_ticks, self._ticks_in(seconds)
        try:
            self._check()
        except StarlingsError:
            self._reaction_ticks = before
            raise
        self._world._rebind()

    @property
    def period(self) -> Period:
        """The sides of the wrapped box that it flies in, or None."""
        boundary = self._parts.get(Boundary)
        return None if boundary is None else boundary._period()

    @property
    def poses(self) -> Poses:
        """Smooth positions, quaternions and matrices, for drawing."""
        return self._poses

    @exclusive
    def add(self, component: C) -> C:
        """Give the flock a component, and return it. Its systems run from the next tick."""
        self._attach([component])
        self._world._rebind()
        return component

    @exclusive
    def remove(self, kind: type[Component]) -> None:
        """Take a component away, with its columns. No prop or resource will bring it back."""
        component = self[kind]
        self._world._refuse_if_busy("flock.remove")
        self._parts.remove(component)
        try:
            self._check()
        except StarlingsError:
            self._parts.add(component)
            raise
        self._table.remove(vars(component))
        self._parts.refused.add(kind)
        self._index.forget()
        component._flock = None
        self._world._rebind()

    @exclusive
    def nearest(self, points: Points, k: int = 1) -> tuple[Array, Array]:
        """The ids and distances of the k birds nearest to each of m points: both `(m, k)`, nearest first.

        Ties go to the lower id. With fewer than k birds, the rest are −1 at an infinite distance.
        """
        if not isinstance(k, numbers.Integral) or k < 1:
            raise InvalidValueError(f"k must be a whole number, 1 or more, not {k!r}.")
        self._check_body()
        places = as_points("points", points, self.dimensions)
        return nearest(
            self.positions, self.ids, places, int(k), self.period, self._index.fitted_tree(len(places))
        )

    @exclusive
    def within(self, point: Points, radius: float) -> tuple[Array, Array]:
        """The ids and distances of the birds within a radius of one point, nearest first."""
        centre, reach = as_point("point", point, self.dimensions), as_number("radius", radius, infinite=True)
        self._check_body()
        return within(self.positions, self.ids, centre, reach, self.period)

    @exclusive
    def cast_ray(
        self, origin: Points, direction: Points, *, radius: float = 0.2, reach: float = math.inf
    ) -> tuple[Array, Array]:
        """The ids of the birds that a ray hits within its reach, and how far along it, nearest first.

        Each bird is a sphere of that radius. The ray does not wrap round a wrapped box.
        """
        start = as_point("origin", origin, self.dimensions)
        way = as_point("direction", direction, self.dimensions).astype(np.float64)
        if not way.any():
            raise InvalidValueError(
                "direction is zero. Give the way that the ray goes, such as target - origin."
            )
        self._check_body()
        limits = as_number("radius", radius), as_number("reach", reach, infinite=True)
        return along_ray(self.positions, self.ids, start, way / np.linalg.norm(way), *limits)

    def _check(self) -> None:
        """Raise SettingError if the components' settings make no sense together."""
        if Body not in self:
            raise SettingError("transform", "cannot be left out: every bird has a position.")
        for component in self:
            try:
                component.check(self)
            except StarlingsError:
                raise
            except Exception as error:
                kind = type(component)
                failure = describe_failure(error, kind.check.__code__.co_filename)
                raise StarlingsError(f"{kind.__name__}.check, on flock {self.name}: {failure}") from error

    def _ticks_in(self, reaction_time: float) -> int:
        seconds = FlockSettings(reaction_time=reaction_time).reaction_time
        return max(whole_steps("reaction_time", seconds, self._world.clock.step), 1)

    def _attach(self, components: Iterable[Component]) -> None:
        """Add all the components, or none of them."""
        added: list[Component] = []
        try:
            for component in components:
                require(component, Component, f"Flock {self.name}")
                if (rival := self._parts.rival(component)) is not None:
                    kind = type(rival).__name__
                    problem = f"was given {kind} twice" if rival in added else f"has {kind} already"
                    raise InvalidValueError(
                        f"Flock {self.name} {problem}. Keep one, and change it as flock[{kind}]."
                    )
                if component._flock is not None:
                    raise InvalidValueError(
                        f"Flock {self.name} was given another flock's component. Make a new one."
                    )
                self._parts.add(component)
                added.append(component)
                self._table.add(vars(component), columns_of(type(component)))
            self._check()
        except BaseException:
            for component in added:
                self._parts.remove(component)
                self._table.remove(vars(component))
            raise
        for component in added:
            component._flock = self

    @exclusive
    def _set_width(self, component: Component, name: str, width: int) -> None:
        self._table.set_width(vars(component), name, width)

    def _prepare_to_react(self) -> None:
        self._check_body()
        self._index.tidy()
        self._table.clear()
