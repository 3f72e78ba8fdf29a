"""The world: flocks, props, resources, systems and a clock."""

import numbers
import threading
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any, NoReturn, Self, TypeVar, cast

import numpy as np

from starlings.engine.arguments import require
from starlings.engine.clock import Clock, Tick
from starlings.engine.closing import is_closed, take_apart
from starlings.engine.component import Component
from starlings.engine.entities import Entities
from starlings.engine.errors import InvalidValueError, NotFoundError, SettingError, StarlingsError
from starlings.engine.events import Event, Events
from starlings.engine.flock import Flock, FlockSettings
from starlings.engine.guards import exclusive
from starlings.engine.lanes import Array
from starlings.engine.prop import Fixture, Prop, Resource
from starlings.engine.runner import bind
from starlings.engine.schedule import Schedule
from starlings.engine.settings import Settings, settings_of, table_name
from starlings.engine.system import System

R = TypeVar("R", bound=Resource)
P = TypeVar("P", bound=Prop)
E = TypeVar("E", bound=Event)


class World:
    """A simulation with no behaviour of its own. `starlings.World` is one with the built-in systems."""

    def __init__(self, *, seed: int = 0, clock: Clock | None = None) -> None:
        self._seed, self._clock, self._lock = seed, clock or Clock(), threading.RLock()
        self._entities, self._schedule, self._events = Entities(), Schedule(self), Events(self._clock)
        self._flocks = self._entities.flocks._things
        self._flock_names: set[str] = set()  # those of removed flocks too
        self._bound = self._refreshed = False
        self._busy = self._stepping = False
        self._next_id = 0
        self._rendered_at = 0.0

    def __repr__(self) -> str:
        return f"<World at {self.time:g} s: {', '.join(map(repr, self._flocks.values())) or 'no flocks'}>"

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __reduce__(self) -> NoReturn:
        raise InvalidValueError(
            "A world cannot be pickled or copied, nor can its flocks and birds. "
            "Use world.save(path) and starlings.restore(path), or copy its columns."
        )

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
        return self._seed

    @property
    def clock(self) -> Clock:
        return self._clock

    @property
    def time(self) -> float:
        """Simulated seconds."""
        return self._clock.time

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
        return self._add_flock(
            name, components, FlockSettings(dimensions=dimensions, reaction_time=reaction_time)
        )

    @exclusive
    def remove_flock(self, name: str) -> None:
        """Remove a flock with its birds. Whatever hunted or followed it goes on without it."""
        self._refuse_if_busy("world.remove_flock")
        flock = self.flocks[name]
        flock.despawn(flock.ids)
        flock._removed = True
        del self._flocks[name]
        self._rebind()

    @exclusive
    def add_prop(self, name: str, prop: P) -> P:
        """Add a prop, and return it. Change its settings to move it."""
        self._entities.props._require_free(name)
        require(prop, Prop, "add_prop")
        self._install(prop)
        self._entities.props._things[name] = prop
        return prop

    @exclusive
    def remove_prop(self, name: str) -> None:
        self.props[name]._world = None
        del self._entities.props._things[name]
        self._rebind()

    @exclusive
    def add_resource(self, resource: R) -> R:
        """Add a resource, or replace the one of its class, and return it."""
        require(resource, Resource, "add_resource")
        if (old := self._entities.resources.get(type(resource))) is not resource:
            self._install(resource)
            self._entities.resources[type(resource)] = resource
            if old is not None:
                old._world = None
        return resource

    @exclusive
    def remove_resource(self, kind: type[Resource]) -> None:
        self[kind]._world = None
        del self._entities.resources[kind]
        self._rebind()

    @exclusive
    def add_systems(self, *systems: System) -> None:
        """Add systems, which take effect from the next tick. One that is already there stays where it is."""
        self._schedule._add(systems)

    def on(self, kind: type[E], listener: Callable[[E], object]) -> None:
        """Call a function with each event of a class, in order, at the end of the tick that it happens in."""
        self._events._listen(kind, listener)

    def off(self, kind: type[E], listener: Callable[[E], object]) -> None:
        """Undo `on`."""
        self._events._ignore(kind, listener)

    @exclusive
    def step(self, ticks: int = 1) -> None:
        """Run exactly so many ticks."""
        if not isinstance(ticks, numbers.Integral) or ticks < 0:
            raise InvalidValueError(
                f"step needs a whole number of ticks, 0 or more, not {ticks!r}. For seconds, use advance."
            )
        self._refuse_if_stepping("world.step")
        clock, self._stepping = self._clock, True
        try:
            for left in range(ticks, 0, -1):
                self._process(Tick(clock.step, clock.time, clock.ticks), rendering=False, shown=left == 1)
                clock._count_tick()
                self._events._deliver()
        finally:
            self._stepping = False

    @exclusive
    def advance(self, seconds: float) -> int:
        """Run the ticks that fall due in a frame of this length, and return how many that was.

        What is left of a tick carries over to the next call. Time beyond `clock.max_catch_up` is
        dropped, so that one slow frame does not make the next slower still.
        """
        self._refuse_if_stepping("world.advance")
        ticks = self._clock._ticks_due(seconds)
        self.step(ticks)
        return ticks

    @exclusive
    def render(self) -> None:
        """Run the `render` phase, once for each displayed frame."""
        self._refuse_if_busy("world.render")
        clock = self._clock
        shown, before = clock.time - clock._lag, self._rendered_at
        self._rendered_at = shown
        self._process(Tick(max(shown - before, 0.0), clock.time, clock.ticks, clock._lag), rendering=True)

    def close(self) -> None:
        """Free its memory and its renderers now. Arrays and components that you hold stay valid."""
        if not is_closed(self):
            self._close()

    @exclusive
    def _close(self) -> None:
        self._refuse_if_stepping("world.close")
        take_apart(self)

    @exclusive
    def _add_flock(
        self, name: str, components: Iterable[Component], own: FlockSettings, without: Iterable[type] = ()
    ) -> Flock:
        self._refuse_if_busy("world.add_flock")
        self._entities.flocks._require_free(name)
        flock = Flock(self, name, components, own)
        flock._parts.refused.update(without)
        for fixture in self._fixtures():
            _equip(flock, fixture)
        self._flocks[name] = flock
        self._flock_names.add(name)
        self._rebind()
        return flock

    def _fixtures(self) -> list[Fixture]:
        return [*self._entities.resources.values(), *self.props.values()]

    def _install(self, fixture: Fixture) -> None:
        if fixture._world is not None:
            raise InvalidValueError(f"That {type(fixture).__name__} is in a world already. Make a new one.")
        fixture.check()
        for flock in self._flocks.values():
            _equip(flock, fixture)
        fixture._world = self
        self._rebind()

    def _process(self, tick: Tick, rendering: bool, shown: bool = False) -> None:
        if not self._bound:
            for key, problem in self._misnamed_flocks():
                raise SettingError(".".join(key), problem)
            bind(self)
            self._bound = True
        # Only the last tick of a frame is drawn from, so only it need be measured.
        posed = [flock.poses for flock in self._flocks.values() if flock.poses._change] if shown else ()
        self._busy = True
        try:
            for poses in posed:
                poses._before_tick()
            self._entities.esper.process(tick, rendering)
            for poses in posed:
                poses._after_tick()
        finally:
            self._busy = False
            for flock in self._flocks.values():
                flock._settle()

    def _rebind(self) -> None:
        self._bound = self._refreshed = False

    def _matches(self, system: System) -> list[Flock | None]:
        if not self._refreshed:
            self._entities.refresh()
            self._refreshed = True
        return self._entities.matches(system)

    @exclusive
    def _setting_changed(self, group: Settings, name: str) -> None:
        if settings_of(type(group))[name].names_flocks:
            self._bound = False

    def _misnamed_flocks(self) -> Iterator[tuple[tuple[str, ...], str]]:
        return self._entities.misnamed(self._flock_names)

    def _refuse_if_busy(self, action: str) -> None:
        if self._busy:
            raise StarlingsError(
                f"{action} cannot be called while systems are running. Call it between ticks."
            )

    def _refuse_if_stepping(self, action: str) -> None:
        self._refuse_if_busy(action)
        if self._stepping:
            raise StarlingsError(f"{action} cannot be called from a listener. Call it from the main loop.")

    def _new_ids(self, count: int) -> Array:
        self._next_id += count
        return np.arange(self._next_id - count, self._next_id, dtype=np.int64)


def _equip(flock: Flock, fixture: Fixture) -> None:
    for kind in fixture.brings:
        if kind not in flock and kind not in flock._parts.refused:
            flock.add(kind())
