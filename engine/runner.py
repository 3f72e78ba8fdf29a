"""Run systems: bind each to its arguments once, and name it when it goes wrong."""

from typing import TYPE_CHECKING, Any

from starlings.engine.clock import Tick
from starlings.engine.component import Body, Component, Resource, columns_of
from starlings.engine.errors import StarlingsError, describe_failure
from starlings.engine.finite import LARGEST, first_bad_row
from starlings.engine.flock import Flock
from starlings.engine.random import Random
from starlings.engine.settings import table_name
from starlings.engine.spatial.neighbours import Neighbours
from starlings.engine.system import REACTION_PHASES, System

if TYPE_CHECKING:
    from starlings.engine.world import World


class Binding:
    """One system, ready to run on one flock or on the world."""

    def __init__(self, system: System, world: "World", flock: Flock | None) -> None:
        self._system, self._flock, self._seed = system, flock, world.seed
        self._every = flock._reaction_ticks if flock is not None and system.phase in REACTION_PHASES else 1
        self._arguments = [_constant_argument(kind, world, flock) for kind in system.needs]
        self._changing = [(place, kind) for place, kind in enumerate(system.needs) if kind in (Tick, Random)]
        self._checked: list[Component] = []
        if system.check and flock is not None:
            self._checked = [c for c in flock if type(c) in system.needs or Flock in system.needs]

    def run(self, tick: Tick) -> None:
        if tick.number % self._every:
            return
        flock, arguments = self._flock, self._arguments
        for place, kind in self._changing:
            if kind is Tick:
                arguments[place] = tick if self._every == 1 else Tick(tick.dt * self._every, *tick[1:])
            elif flock is not None:
                arguments[place] = Random(self._seed, self._system.name, tick.number, flock.ids)
        try:
            self._system.function(*arguments)
        except StarlingsError as error:
            raise StarlingsError(f"{self._place()}: {error}") from error
        except Exception as error:
            source = self._system.function.__code__.co_filename
            raise StarlingsError(f"{self._place()}: {describe_failure(error, source)}") from error
        if flock is not None:
            for component in self._checked:
                self._check(flock, component)

    def _place(self) -> str:
        on_flock = "" if self._flock is None else f", on flock {self._flock.name}"
        return f"System {self._system.name}{on_flock}"

    def _check(self, flock: Flock, component: Component) -> None:
        for name in columns_of(type(component)):
            values = getattr(component, name)
            row = first_bad_row(values, LARGEST if isinstance(component, Body) else float("inf"))
            if row is not None:
                raise StarlingsError(
                    f"{self._place()}: it left {table_name(type(component))}.{name} "
                    f"at {values[row].tolist()} for bird {flock.ids[row]}. "
                    "Values must stay finite: look for a division by zero."
                )


def _constant_argument(kind: type, world: "World", flock: Flock | None) -> Any:
    if issubclass(kind, Resource):
        return world[kind]
    if flock is None:
        return None
    return (
        flock[kind] if issubclass(kind, Component) else {Flock: flock, Neighbours: flock.neighbours}.get(kind)
    )


class PhaseRunner:
    """An esper processor: the bound systems of one phase."""

    def __init__(self, phase: str, bindings: list[Binding], flocks: list[Flock]) -> None:
        self._renders, self._bindings = phase == "render", bindings
        self._to_prepare = flocks if phase == "sense" else []
        self._to_clear = flocks if phase == "steer" else []

    def process(self, tick: Tick, rendering: bool) -> None:
        if rendering is not self._renders:
            return
        for flock in self._to_prepare:
            if not tick.number % flock._reaction_ticks:
                flock._prepare_to_react()
        for flock in self._to_clear:
            if not tick.number % flock._reaction_ticks:
                flock._table.clear()
        for binding in self._bindings:
            binding.run(tick)
