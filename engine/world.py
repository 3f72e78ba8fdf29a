"""The world: flocks, resources, systems and a clock."""

import importlib.util
import numbers
from collections.abc import Iterator, Mapping
from types import ModuleType
from typing import TypeVar, cast

import numpy as np

from starlings.engine.clock import Clock, Tick
from starlings.engine.component import Component, Resource
from starlings.engine.errors import InvalidValueError, NotFoundError, StarlingsError, suggest
from starlings.engine.flock import Flock, FlockSettings
from starlings.engine.lanes import Array
from starlings.engine.runner import Binding, PhaseRunner
from starlings.engine.schedule import in_order
from starlings.engine.system import PHASES, System

R = TypeVar("R", bound=Resource)


def _private_esper() -> ModuleType:
    """A copy of esper for one world. esper's state is in module globals, and a host may be using those."""
    spec = importlib.util.find_spec("esper")
    if spec is None or spec.loader is None:
        raise ModuleNotFoundError("No module named 'esper'", name="esper")
    module, spare = (importlib.util.module_from_spec(spec) for _ in range(2))
    spec.loader.exec_module(module)
    # `typing.overload` holds on to the copy that ran last, which would keep a dropped world in memory.
    spec.loader.exec_module(spare)
    return module


def _require(value: object, kind: type, action: str) -> None:
    if isinstance(value, type) and issubclass(value, kind):
        raise InvalidValueError(f"{action} was given the class {value.__name__}. Write {value.__name__}().")
    if not isinstance(value, kind):
        raise InvalidValueError(
            f"{action} was given {value!r}, which is not a {kind.__name__.lower()}. "
            f"Give an instance of a subclass of {kind.__name__}."
        )


class Flocks(Mapping[str, Flock]):
    """A world's flocks by name."""

    def __init__(self, flocks: dict[str, Flock]) -> None:
        self._flocks = flocks

    def __getitem__(self, name: str) -> Flock:
        if name not in self._flocks:
            raise NotFoundError(f'There is no flock called "{name}". {suggest(str(name), self._flocks)}')
        return self._flocks[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._flocks)

    def __len__(self) -> int:
        return len(self._flocks)

    def __repr__(self) -> str:
        return repr(self._flocks)


class World:
    """A simulation. `starlings.load` makes one from a scene."""

    def __init__(self, *, seed: int = 0, clock: Clock | None = None) -> None:
        self._seed, self._clock = seed, clock or Clock()
        self._esper = _private_esper()
        self._resources: int = self._esper.create_entity()
        self._flocks: dict[str, Flock] = {}
        self._systems: list[System] = []
        self._bound = False
        self._busy = False
        self._next_id = 0
        self._rendered_at = 0.0

    def __repr__(self) -> str:
        return f"<World at {self.time:g} s: {', '.join(map(repr, self._flocks.values())) or 'no flocks'}>"

    def __getitem__(self, kind: type[R]) -> R:
        """One of its resources."""
        resource = self._esper.try_component(self._resources, kind)
        if resource is None:
            name = getattr(kind, "__name__", repr(kind))
            raise NotFoundError(f"The world has no resource {name}. For a flock, use world.flocks[name].")
        return cast(R, resource)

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
        return Flocks(self._flocks)

    @property
    def systems(self) -> tuple[System, ...]:
        """The systems, in the order in which they run."""
        return tuple(self._systems)

    def add_flock(
        self, name: str, *components: Component, dimensions: int = 3, reaction_time: float = 0.0
    ) -> Flock:
        """Add a flock with no birds yet."""
        self._refuse_if_busy("add_flock")
        if name in self._flocks:
            raise InvalidValueError(f'There is already a flock called "{name}". Choose another name.')
        for component in components:
            _require(component, Component, "add_flock")
        flock = Flock(
            self, name, components, FlockSettings(dimensions=dimensions, reaction_time=reaction_time)
        )
        self._esper.create_entity(flock, *components)
        self._flocks[name], self._bound = flock, False
        return flock

    def add_resource(self, resource: Resource) -> None:
        """Add a resource, or replace the one of its class. Systems that ask for it can then run."""
        _require(resource, Resource, "add_resource")
        self._esper.add_component(self._resources, resource)
        self._bound = False

    def add_systems(self, *systems: System) -> None:
        """Add systems, which take effect from the next tick. One that is already there stays where it is."""
        for system in systems:
            if not isinstance(system, System):
                name = getattr(system, "__name__", system)
                raise InvalidValueError(
                    f"{name} is not a system. Put @system(phase=...) above its definition."
                )
            _ = system.needs
        self._systems, self._bound = in_order([*self._systems, *systems]), False

    def step(self, ticks: int = 1) -> None:
        """Run exactly so many ticks."""
        if not isinstance(ticks, numbers.Integral) or ticks < 0:
            raise InvalidValueError(
                f"step needs a whole number of ticks, 0 or more, not {ticks!r}. For seconds, use advance."
            )
        clock = self._clock
        for _ in range(ticks):
            self._process(Tick(clock.step, clock.time, clock.ticks), rendering=False)
            clock.count_tick()

    def advance(self, seconds: float) -> int:
        """Run the ticks that fall due in a frame of this length, and return how many that was.

        What is left of a tick carries over to the next call. Time beyond `clock.max_catch_up` is
        dropped, so that one slow frame does not make the next slower still.
        """
        self._refuse_if_busy("advance")
        ticks = self._clock.ticks_due(seconds)
        self.step(ticks)
        return ticks

    def render(self) -> None:
        """Run the `render` phase, once for each displayed frame."""
        clock = self._clock
        shown, before = clock.time - clock.lag, self._rendered_at
        self._rendered_at = shown
        self._process(Tick(max(shown - before, 0.0), clock.time, clock.ticks, clock.lag), rendering=True)

    def _process(self, tick: Tick, rendering: bool) -> None:
        self._refuse_if_busy("render" if rendering else "step")
        if not self._bound:
            self._bind()
        self._busy = True
        try:
            self._esper.process(tick, rendering)
        finally:
            self._busy = False
            for flock in self._flocks.values():
                flock._settle()

    def _bind(self) -> None:
        """Match systems to flocks, and give esper a processor for each phase."""
        for priority, phase in enumerate(reversed(PHASES)):
            bindings = [b for system in self._systems if system.phase == phase for b in self._matches(system)]
            processor = _PROCESSORS[phase]
            self._esper.remove_processor(processor)
            if bindings or phase in ("sense", "steer"):
                self._esper.add_processor(processor(phase, bindings, list(self._flocks.values())), priority)
        self._bound = True

    def _matches(self, system: System) -> list[Binding]:
        if not self._esper.has_components(
            self._resources, *(k for k in system.needs if issubclass(k, Resource))
        ):
            return []
        if not system.per_flock:
            return [Binding(system, self, None)]
        matches = self._esper.get_components(Flock, *(k for k in system.needs if issubclass(k, Component)))
        return [Binding(system, self, found[0]) for _, found in sorted(matches, key=lambda match: match[0])]

    def _refuse_if_busy(self, action: str) -> None:
        if self._busy:
            raise StarlingsError(
                f"world.{action} cannot be called while systems are running. Call it between ticks."
            )

    def _new_ids(self, count: int) -> Array:
        self._next_id += count
        return np.arange(self._next_id - count, self._next_id, dtype=np.int64)


# esper tells processors apart by their class.
_PROCESSORS = {phase: type(f"{phase.title()}Runner", (PhaseRunner,), {}) for phase in PHASES}
