"""Systems: plain functions whose annotations say what they need."""

import functools
import inspect
import typing
from collections.abc import Callable, Iterable
from typing import Any, TypeAlias

from starlings.engine.clock import Tick
from starlings.engine.component import Component, Resource
from starlings.engine.errors import StarlingsError, suggest
from starlings.engine.flock import Flock
from starlings.engine.random import Random
from starlings.engine.spatial.neighbours import Neighbours

REACTION_PHASES = ("sense", "steer", "lead")
TICK_PHASES = ("bank", "integrate", "observe")
PHASES = (*REACTION_PHASES, *TICK_PHASES, "render")

Others: TypeAlias = "System | str | Iterable[System | str]"


class System:
    """A function with its place in the schedule. Calling it calls the function."""

    def __init__(
        self, function: Callable[..., None], phase: str, before: Others, after: Others, check: bool
    ) -> None:
        functools.update_wrapper(self, function)
        self.function, self.name, self.phase, self.check = function, function.__name__, phase, check
        self.before, self.after = _names(before), _names(after)
        if phase not in PHASES:
            raise StarlingsError(
                f'System {self.name}: there is no phase "{phase}". {suggest(str(phase), PHASES)}'
            )

    def __call__(self, *arguments: Any, **named: Any) -> None:
        self.function(*arguments, **named)

    def __repr__(self) -> str:
        return f"<System {self.name} in {self.phase}>"

    @functools.cached_property
    def needs(self) -> list[type]:
        """The type of each parameter. They are read on first use, so a component may be defined below."""
        try:
            hints = typing.get_type_hints(self.function)
        except NameError as error:
            raise StarlingsError(f"System {self.name}: in its annotations, {error}. Import it.") from None
        needs = []
        for name, parameter in inspect.signature(self.function).parameters.items():
            kind = hints.get(name)
            if not (isinstance(kind, type) and issubclass(kind, _PROVIDED)):
                said = f"is annotated as {getattr(kind, '__name__', kind)}" if kind else "has no annotation"
                raise StarlingsError(
                    f"System {self.name}: parameter {name} {said}. "
                    "Annotate it with a component, a resource, Tick, Flock, Neighbours or Random."
                )
            if parameter.kind > parameter.POSITIONAL_OR_KEYWORD:
                raise StarlingsError(
                    f"System {self.name}: make {name} an ordinary parameter, with no * before it."
                )
            needs.append(kind)
        return needs

    @property
    def per_flock(self) -> bool:
        """Whether it runs for each flock that suits it, or else once for the world."""
        return any(not issubclass(kind, Resource | Tick) for kind in self.needs)


_PROVIDED = (Component, Resource, Tick, Flock, Neighbours, Random)


def _names(others: Others) -> tuple[str, ...]:
    several = [others] if isinstance(others, System | str) else others
    return tuple(other.name if isinstance(other, System) else other for other in several)


def system(
    *, phase: str, before: Others = (), after: Others = (), check: bool = True
) -> Callable[[Callable[..., None]], System]:
    """Make a function a system, to run in a phase on every flock that has the components it asks for.

    `before` and `after` take other systems, or their names. Otherwise the systems of a phase run in the
    order in which they were added. After each run, the columns of its components are checked for NaN
    and infinity; `check=False` saves that time.
    """
    return lambda function: System(function, phase, before, after, check)
