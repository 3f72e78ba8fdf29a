"""The world: flocks, props, resources, systems and a clock."""

import numbers
from collections.abc import Callable, Mapping
from typing import Any, NoReturn, Self, TypeVar, cast

from starlings.engine.ecs.component import Component
from starlings.engine.ecs.context import Context
from starlings.engine.ecs.entities import Entities
from starlings.engine.ecs.events import Event, Events, add_listener, remove_listener
from starlings.engine.ecs.flock import Flock, FlockSettings
from starlings.engine.ecs.prop import Prop, Resource
from starlings.engine.errors import InvalidValueError, NotFoundError, refuse_to_copy
from starlings.engine.guards import exclusive
from starlings.engine.schedule.clock import Clock, ticks_due
from starlings.engine.schedule.schedule import Schedule
from starlings.engine.schedule.scheduler import Scheduler
from starlings.engine.schedule.system import System, WorldParameter
from starlings.engine.settings.groups import table_name

R = TypeVar("R", bound=Resource)
P = TypeVar("P", bound=Prop)
E = TypeVar("E", bound=Event)


class World(WorldParameter):
    """A simulation with no behaviour of its own. `starlings.World` is one with the built-in systems."""

    def __init__(self, *, seed: int = 0, clock: Clock | None = None) -> None:
        self._context = context = Context(seed, clock or Clock())
        self._lock, self._entities = context.lock, Entities(context)
        self._scheduler = Scheduler(self, self._entities, Events(context.clock))
        self._schedule = Schedule(self._scheduler)

    def __repr__(self) -> str:
        if is_closed(self):
            return "<closed World>"
        return f"<World at {self.time:g} s: {', '.join(map(repr, self.flocks.values())) or 'no flocks'}>"

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __reduce__(self) -> NoReturn:
        refuse_to_copy()

    def __contains__(self, kind: object) -> bool:
        """Whether it has a resource."""
        return kind in self._entities.resources

    def __getitem__(self, kind: type[R]) -> R:
        """One of its resources."""
        if kind not in self:
            name = getattr(kind, "__name__", repr(kind))
            cure = (
                f"Add a [{table_name(kind)}] table to its scene, or call world.add_resource({name}())."
                if isinstance(kind, type) and issubclass(kind, Resource)
                else "For a flock, use world.flocks[name]; for a prop, world.props[name]."
            )
            raise NotFoundError(f"The world has no resource {name}. {cure}")
        return cast(R, self._entities.resources[kind])

    @property
    def seed(self) -> int:
        return self._context.seed

    @property
    def clock(self) -> Clock:
        return self._context.clock

    @property
    def time(self) -> float:
        """Simulated seconds."""
        return self._context.clock.time

    @property
    def flocks(self) -> Mapping[str, Flock]:
        return self._entities.flocks

    @property
    def props(self) -> Mapping[str, Any]:
        """Obstacles, attractors and the like, by name."""
        return self._entities.props

    @property
    def schedule(self) -> Schedule:
        return self._schedule

    def add_flock(
        self, name: str, *components: Component, dimensions: int = 3, reaction_time: float = 0.0
    ) -> Flock:
        """Add a flock with no birds yet."""
        own = FlockSettings(count=0, dimensions=dimensions, reaction_time=reaction_time)
        return self._entities.add_flock(name, components, own)

    @exclusive
    def remove_flock(self, name: str) -> None:
        """Remove a flock with its birds. Whatever hunted or followed it goes on without it."""
        self._entities.remove_flock(name)

    @exclusive
    def add_prop(self, name: str, prop: P) -> P:
        """Add a prop, and return it. Change its settings to move it."""
        self._entities.add_prop(name, prop)
        return prop

    @exclusive
    def remove_prop(self, name: str) -> None:
        _ = self.props[name]
        self._entities.remove_fixture(self._entities.props.things, name)

    @exclusive
    def add_resource(self, resource: R) -> R:
        """Add a resource, or replace the one of its class, and return it."""
        self._entities.add_resource(resource)
        return resource

    @exclusive
    def remove_resource(self, kind: type[Resource]) -> None:
        _ = self[kind]
        self._entities.remove_fixture(self._entities.resources, kind)

    @exclusive
    def add_systems(self, *systems: System) -> None:
        """Add systems and rules, which take effect from the next tick.

        One that is there already stays put.
        """
        self._scheduler.add(systems)

    def on(self, kind: type[E], listener: Callable[[E], object]) -> None:
        """Call a function with each event of a class, in order, at the end of the tick that it happens in."""
        add_listener(self._scheduler.events, kind, listener)
        self._context.restructure()

    def off(self, kind: type[E], listener: Callable[[E], object]) -> None:
        """Undo `on`."""
        remove_listener(self._scheduler.events, kind, listener)
        self._context.restructure()

    @exclusive
    def step(self, ticks: int = 1) -> None:
        """Run exactly so many ticks."""
        if not isinstance(ticks, int | numbers.Integral) or ticks < 0:
            raise InvalidValueError(
                f"step needs a whole number of ticks, 0 or more, not {ticks!r}. For seconds, use advance."
            )
        self._context.refuse_if_stepping("world.step")
        self._scheduler.step(int(ticks))

    @exclusive
    def advance(self, seconds: float) -> int:
        """Run the ticks that fall due in a frame of this length, and return how many that was.

        What is left of a tick carries over to the next call. Time beyond `clock.max_catch_up` is
        dropped, so that one slow frame does not make the next slower still.
        """
        self._context.refuse_if_stepping("world.advance")
        ticks = ticks_due(self._context.clock, seconds)
        self.step(ticks)
        return ticks

    @exclusive
    def render(self) -> None:
        """Run the `render` phase, once for each displayed frame."""
        self._context.refuse_if_busy("world.render")
        self._scheduler.render()

    @exclusive
    def close(self) -> None:
        """Free its memory and its renderers now. Arrays and components that you hold stay valid."""
        if not is_closed(self):
            self._context.refuse_if_stepping("world.close")
            try:
                self._entities.close()
            finally:
                self._scheduler.close()
                self._context.empty()


def is_closed(world: World) -> bool:
    return world._context.closed


def entities_of(world: World) -> Entities:
    """A world's flocks, props and resources, for this package's own use."""
    return world._entities


def scheduler_of(world: World) -> Scheduler:
    """A world's systems, for this package's own use."""
    return world._scheduler
