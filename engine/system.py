"""Systems: plain functions whose annotations say what they need."""

import functools
import inspect
import typing
from collections.abc import Callable, Iterable
from typing import Any, Never, TypeAlias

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
        if not hasattr(function, "__code__"):
            raise StarlingsError(
                f"@system was given {function!r}, which is not a function. Put it above a def."
            )
        functools.update_wrapper(self, function)
        self.function, self.name, self.phase, self.check = function, function.__name__, phase, check
        self.before, self.after = self._names("before", before), self._names("after", after)
        if function.__code__.co_flags & _SUSPENDS:
            raise StarlingsError(
                f"System {self.name}: its body would never run. Write it with no async or yield."
            )
        if phase not in PHASES:
            raise StarlingsError(
                f'System {self.name}: there is no phase "{phase}". {suggest(str(phase), PHASES)}'
            )

    def _names(self, argument: str, others: Others) -> tuple[str, ...]:
        several = list(others) if isinstance(others, Iterable) and not isinstance(others, str) else [others]
        for other in several:
            if not isinstance(other, System | str):
                raise StarlingsError(
                    f"System {self.name}: {argument}= takes systems or their names, and "
                    f"{getattr(other, '__name__', other)} is neither. Is its @system(phase=...) missing?"
                )
        return tuple(other.name if isinstance(other, System) else other for other in several)

    def __call__(self, *arguments: Any, **named: Any) -> None:
        self.function(*arguments, **named)

    def __repr__(self) -> str:
        return f"<System {self.name} in {self.phase}>"

    @functools.cached_property
    def needs(self) -> list[type]:
        """The type of each parameter. They are read on first use, so a component may be defined below."""
        try:
            hints = typing.get_type_hints(self.function)
        except (NameError, AttributeError) as error:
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
_SUSPENDS = inspect.CO_GENERATOR | inspect.CO_COROUTINE | inspect.CO_ASYNC_GENERATOR


def system(
    *misplaced: Never, phase: str = "", before: Others = (), after: Others = (), check: bool = True
) -> Callable[[Callable[..., None]], System]:
    """Make a function a system, to run in a phase on every flock that has the components it asks for.

    `before` and `after` take other systems, or their names. Otherwise the systems of a phase run in the
    order in which they were added. After each run, the columns of its components are checked for NaN
    and infinity; `check=False` saves that time.
    """
    if len(misplaced) or not phase:
        raise StarlingsError(
            f'@system needs a phase, as in @system(phase="steer"). The phases are {", ".join(PHASES)}.'
        )
    return lambda function: System(function, phase, before, after, check)
