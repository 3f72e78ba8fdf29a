"""Run systems: bind each to its arguments once, and name it when it goes wrong."""

from time import perf_counter
from typing import TYPE_CHECKING, Any, Protocol

import numpy as np

from starlings.engine.clock import Tick
from starlings.engine.component import Body, Component, columns_of
from starlings.engine.errors import StarlingsError, describe_failure
from starlings.engine.events import Events
from starlings.engine.finite import LARGEST, first_bad_row
from starlings.engine.flock import Flock
from starlings.engine.prop import Prop, Resource
from starlings.engine.random import Random
from starlings.engine.schedule import UPKEEP
from starlings.engine.settings import table_name
from starlings.engine.spatial.neighbours import Neighbours
from starlings.engine.system import PHASES, REACTION_PHASES, System

if TYPE_CHECKING:
    from starlings.engine.world import World


class Job(Protocol):
    name: str

    def run(self, tick: Tick) -> None: ...


class Binding:
    """One system, ready to run on one flock or on the world."""

    def __init__(self, system: System, world: "World", flock: Flock | None) -> None:
        self.name, self._system, self._flock, self._seed = system.name, system, flock, world.seed
        self._every = flock._reaction_ticks if flock is not None and system.phase in REACTION_PHASES else 1
        kinds = [need.kind for need in system.needs]
        self._arguments = [_constant_argument(kind, world, flock) for kind in kinds]
        self._changing = [(place, kind) for place, kind in enumerate(kinds) if kind in (Tick, Random)]
        given = {id(argument) for argument in self._arguments}
        self._checked = [
            (each, component)
            for each in (world.flocks.values() if system.check else ())
            for component in each
            if given & {id(component), id(each), id(world)}
        ]

    def run(self, tick: Tick) -> None:
        if tick.number % self._every:
            return
        flock, arguments = self._flock, self._arguments
        for place, kind in self._changing:
            if kind is Tick:
                arguments[place] = tick if self._every == 1 else Tick(tick.dt * self._every, *tick[1:])
            elif flock is not None:
                arguments[place] = Random(self._seed, self.name, tick.number, flock.ids)
        try:
            result = self._system.function(*arguments)
        except Exception as error:
            if isinstance(error, StarlingsError) and self._system._built_in:
                raise StarlingsError(f"{self._place(flock)}: {error}") from error
            source = self._system.function.__code__.co_filename
            raise StarlingsError(f"{self._place(flock)}: {describe_failure(error, source)}") from error
        if isinstance(result, np.ndarray):
            raise StarlingsError(
                f"{self._place(flock)}: it returned an array, which nothing reads. "
                "Write to a column instead, as in flight.steering_force += force."
            )
        for owner, component in self._checked:
            self._check(owner, component)

    def _place(self, flock: Flock | None) -> str:
        return f"System {self.name}" + ("" if flock is None else f", on flock {flock.name}")

    def _check(self, flock: Flock, component: Component) -> None:
        for name in columns_of(type(component)):
            values = getattr(component, name)
            row = first_bad_row(values, LARGEST if isinstance(component, Body) else float("inf"))
            if row is not None:
                raise StarlingsError(
                    f"{self._place(flock)}: it left {table_name(type(component))}.{name} "
                    f"at {values[row].tolist()} for bird {flock.ids[row]}. "
                    "Values must stay finite: look for a division by zero."
                )


def _constant_argument(kind: type, world: "World", flock: Flock | None) -> Any:
    if issubclass(kind, Resource):
        return world._entities.resources.get(kind)
    if issubclass(kind, Prop):
        return world._entities.props_of(kind) or None
    if kind in (Tick, Random):
        return None
    if kind is Events:
        return world._events
    if flock is not None and issubclass(kind, Component):
        return flock._parts.get(kind)
    if flock is not None and kind in (Flock, Neighbours):
        return flock if kind is Flock else flock.neighbours
    return world


class _Upkeep:
    name = UPKEEP

    def __init__(self, flock: Flock) -> None:
        self._flock = flock

    def run(self, tick: Tick) -> None:
        if not tick.number % self._flock._reaction_ticks:
            self._flock._prepare_to_react()


class _Timed:
    def __init__(self, job: Job, seconds: dict[str, float]) -> None:
        self.name, self._job, self._seconds = job.name, job, seconds

    def run(self, tick: Tick) -> None:
        started = perf_counter()
        self._job.run(tick)
        self._seconds[self.name] += perf_counter() - started


class PhaseRunner:
    """An esper processor: the jobs of one phase."""

    def __init__(self, phase: str, jobs: list[Job]) -> None:
        self._renders, self._jobs = phase == "render", jobs

    def process(self, tick: Tick, rendering: bool) -> None:
        if rendering is self._renders:
            for job in self._jobs:
                job.run(tick)


# esper tells processors apart by their class.
_PROCESSORS = {phase: type(f"{phase.title()}Runner", (PhaseRunner,), {}) for phase in PHASES}


def bind(world: "World") -> None:
    """Match systems to flocks, and give esper a processor for each phase that has any."""
    entities, seconds = world._entities, world.schedule._seconds
    jobs: dict[str, list[Job]] = {phase: [] for phase in PHASES}
    jobs["sense"] += [_Upkeep(flock) for flock in world.flocks.values()]
    for system in world.schedule:
        jobs[system.phase] += [Binding(system, world, flock) for flock in world._matches(system)]
    for priority, phase in enumerate(reversed(PHASES)):
        entities.esper.remove_processor(_PROCESSORS[phase])
        if world.schedule._wrap is not None and phase != "render":
            jobs[phase] = list(map(world.schedule._wrap, jobs[phase]))
        if jobs[phase]:
            timed = jobs[phase] if seconds is None else [_Timed(job, seconds) for job in jobs[phase]]
            entities.esper.add_processor(_PROCESSORS[phase](phase, timed), priority)
