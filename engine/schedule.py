"""A world's systems: which run, in what order, on what, and for how long."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from typing import TYPE_CHECKING

from starlings.engine.errors import InvalidValueError, NotFoundError, suggest
from starlings.engine.ordering import in_order
from starlings.engine.retyping import printable
from starlings.engine.system import System

if TYPE_CHECKING:
    from starlings.engine.runner import Job
    from starlings.engine.world import World

# What the engine does for a flock before each of its reactions: check it, sort its rows, clear its forces.
UPKEEP = "(upkeep)"


class Schedule:
    """Iterate over it for the systems in their order, or print it."""

    def __init__(self, world: "World") -> None:
        self._world = world
        self._added: list[System] = []
        self._ordered: list[System] = []
        self._disabled: set[str] = set()
        self._seconds: defaultdict[str, float] | None = None
        self._wrap: Callable[[Job], Job] | None = None  # what an inspector puts round each job of a tick

    def __iter__(self) -> Iterator[System]:
        return iter([system for system in self._ordered if system.name not in self._disabled])

    def __repr__(self) -> str:
        """A table of the systems that have something to run on, or have been disabled."""
        seconds, rows = self.seconds, [["phase", "system", "runs on"]]
        if UPKEEP in seconds:
            rows.append(["sense", UPKEEP, ", ".join(self._world.flocks)])
        for system in self._ordered:
            names = ["the world" if flock is None else flock.name for flock in self._world._matches(system)]
            if names or system.name in self._disabled:
                rows.append(
                    [
                        system.phase,
                        system.name,
                        "disabled" if system.name in self._disabled else ", ".join(map(printable, names)),
                    ]
                )
        if seconds:
            rows[0].append(f"{'ms':>9} {'share':>6}")
            for row in rows[1:]:
                spent = seconds.get(row[1], 0.0)
                row.append(f"{1e3 * spent:9.2f} {spent / (sum(seconds.values()) or 1):6.0%}")
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)

    def disable(self, system: System | str) -> None:
        """Stop running a system, from the next tick. Others can still be ordered against it."""
        self._disabled.add(self._name_of(system))
        self._world._rebind()

    def enable(self, system: System | str) -> None:
        self._disabled.discard(self._name_of(system))
        self._world._rebind()

    @property
    def timed(self) -> bool:
        """Whether systems are being timed. Setting it starts again from zero."""
        return self._seconds is not None

    @timed.setter
    def timed(self, timed: bool) -> None:
        self._seconds = defaultdict(float) if timed else None
        self._world._rebind()

    @property
    def seconds(self) -> Mapping[str, float]:
        """The time spent in each system, by name, since timing began."""
        return dict(self._seconds or {})

    def _add(self, systems: tuple[System, ...]) -> None:
        for system in systems:
            if isinstance(system, list | tuple):
                raise InvalidValueError("add_systems was given a list. Write add_systems(*systems).")
            if not isinstance(system, System):
                name = getattr(system, "__name__", system)
                raise InvalidValueError(
                    f"{name} is not a system. Put @system(phase=...) above its definition."
                )
            _ = system.needs
        added = list(dict.fromkeys([*self._added, *systems]))
        self._added, self._ordered = added, in_order(added)
        self._world._rebind()

    def _name_of(self, system: System | str) -> str:
        name, running = str(getattr(system, "__name__", system)), [each.name for each in self._ordered]
        for each in self._ordered:
            if each.function is getattr(system, "function", None):
                return each.name
        for other in self._added:
            if name in other.replaces and name not in running:
                raise NotFoundError(f"System {name} has been replaced by {other.name}. Name that one.")
        if name not in running:
            raise NotFoundError(f"There is no system called {name}. {suggest(name, running)}")
        return name
