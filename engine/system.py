"""Systems: plain functions whose annotations say what they need."""

import functools
import inspect
import types
import typing
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple, Never, TypeAlias

from starlings.engine.clock import Tick
from starlings.engine.component import Component
from starlings.engine.errors import StarlingsError, suggest
from starlings.engine.events import Events
from starlings.engine.flock import Flock
from starlings.engine.prop import Prop, Resource
from starlings.engine.random import Random
from starlings.engine.spatial.neighbours import Neighbours

REACTION_PHASES = ("sense", "steer", "lead")
TICK_PHASES = ("bank", "integrate", "observe")
PHASES = (*REACTION_PHASES, *TICK_PHASES, "render")

Others: TypeAlias = "System | str | Iterable[System | str]"


class Need(NamedTuple):
    """What one parameter asks for."""

    kind: type
    optional: bool = False  # It takes None, and so does not decide where the system runs.


class System:
    """A function with its place in the schedule. Calling it calls the function."""

    def __init__(
        self,
        function: Callable[..., None],
        phase: str,
        before: Others,
        after: Others,
        check: bool,
        replaces: Others,
    ) -> None:
        if not hasattr(function, "__code__"):
            raise StarlingsError(
                f"@system was given {function!r}, which is not a function. Put it above a def."
            )
        functools.update_wrapper(self, function)
        self.function, self.name, self.phase, self.check = function, function.__name__, phase, check
        self._built_in = is_built_in(function)
        self._built_ins_named: set[str] = set()  # those of the others that were given as built-in systems
        self.before, self.after = self._names("before", before), self._names("after", after)
        self.replaces = self._names("replaces", replaces)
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
        self._built_ins_named |= {s.name for s in several if isinstance(s, System) and s._built_in}
        return tuple(other.name if isinstance(other, System) else other for other in several)

    def __call__(self, *arguments: Any, **named: Any) -> None:
        self.function(*arguments, **named)

    def __repr__(self) -> str:
        return f"<System {self.name} in {self.phase}>"

    @functools.cached_property
    def needs(self) -> list[Need]:
        """What each parameter asks for. They are read on first use, so a component may be defined below."""
        try:
            hints = typing.get_type_hints(self.function)
        except (NameError, AttributeError) as error:
            raise StarlingsError(f"System {self.name}: in its annotations, {error}. Import it.") from None
        needs = []
        for name, parameter in inspect.signature(self.function).parameters.items():
            kind = hints.get(name)
            if (need := _need(kind)) is None:
                shown = kind.__name__ if isinstance(kind, type) else kind
                said = f"is annotated as {shown}" if kind else "has no annotation"
                if _is(kind, Prop):
                    cure = f"A world may have many, so write list[{shown}]."
                elif isinstance(kind, type) and kind.__module__ == self.function.__module__:
                    cure = f"If that is a component, declare it as class {shown}(Component)."
                else:
                    cure = (
                        "Annotate it with a component, a resource, a list of props, "
                        "Tick, Flock, Neighbours, Random, Events or World."
                    )
                raise StarlingsError(f"System {self.name}: parameter {name} {said}. {cure}")
            if parameter.kind > parameter.POSITIONAL_OR_KEYWORD:
                raise StarlingsError(
                    f"System {self.name}: make {name} an ordinary parameter, with no * before it."
                )
            needs.append(need)
        return needs

    @property
    def per_flock(self) -> bool:
        """Whether it runs for each flock that suits it, or else once for the world."""
        return any(issubclass(need.kind, _OF_A_FLOCK) for need in self.needs)


def is_built_in(thing: object) -> bool:
    """Whether a class, a function or a module comes with this package."""
    module = thing.__name__ if isinstance(thing, types.ModuleType) else thing.__module__
    return str(module).partition(".")[0] == "starlings"


def _is(kind: object, bases: type | tuple[type, ...]) -> bool:
    return isinstance(kind, type) and issubclass(kind, bases)


def _need(annotation: Any) -> Need | None:
    from starlings.engine.world import World  # which imports this module

    origin, inner = typing.get_origin(annotation), typing.get_args(annotation)
    if origin in (types.UnionType, typing.Union) and len(inner) == 2 and types.NoneType in inner:
        need = _need(inner[inner[0] is types.NoneType])
        return Need(need.kind, True) if need and _is(need.kind, (Component, Resource, Prop)) else None
    if origin is list:
        return Need(inner[0]) if inner and _is(inner[0], Prop) else None
    return Need(annotation) if _is(annotation, (*_OF_A_FLOCK, Resource, Tick, Events, World)) else None


_OF_A_FLOCK = (Component, Flock, Neighbours, Random)
_SUSPENDS = inspect.CO_GENERATOR | inspect.CO_COROUTINE | inspect.CO_ASYNC_GENERATOR


def system(
    *misplaced: Never,
    phase: str = "",
    before: Others = (),
    after: Others = (),
    replaces: Others = (),
    check: bool = True,
) -> Callable[[Callable[..., None]], System]:
    """Make a function a system, to run in a phase on every flock that has the components it asks for.

    `before` and `after` take other systems, or their names. Otherwise the systems of a phase run in the
    order in which they were added. One that `replaces` another takes its place in that order, and the
    other no longer runs. After each run, the columns of its components are checked for NaN and infinity;
    `check=False` saves that time.
    """
    if len(misplaced) or not phase:
        raise StarlingsError(
            f'@system needs a phase, as in @system(phase="steer"). The phases are {", ".join(PHASES)}.'
        )
    return lambda function: System(function, phase, before, after, check, replaces)
