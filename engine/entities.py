"""A world's entities, held by esper: one for each flock, one for each prop, and one for the resources."""

import importlib.util
from collections.abc import Iterable, Iterator, Mapping
from types import ModuleType
from typing import Any, TypeVar

from starlings.engine.component import Component
from starlings.engine.errors import InvalidValueError, NotFoundError, suggest
from starlings.engine.flock import Flock
from starlings.engine.prop import Prop, Resource, plural_name
from starlings.engine.settings import Settings, flocks_named, table_name
from starlings.engine.system import System

T = TypeVar("T")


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


class Named(Mapping[str, T]):
    """Flocks or props by name, in the order in which they were added."""

    def __init__(self, noun: str) -> None:
        self._noun = noun
        self._things: dict[str, T] = {}

    def __getitem__(self, name: str) -> T:
        if not isinstance(name, str):
            raise NotFoundError(f"Give the {self._noun}'s name, not a {type(name).__name__}.")
        if name not in self._things:
            raise NotFoundError(
                f'There is no {self._noun} called "{name}". {suggest(str(name), self._things)}'
            )
        return self._things[name]

    def __contains__(self, name: object) -> bool:
        return name in self._things

    def __iter__(self) -> Iterator[str]:
        return iter(list(self._things))  # so that a loop can remove them

    def __len__(self) -> int:
        return len(self._things)

    def __repr__(self) -> str:
        return repr(self._things)

    def _require_free(self, name: str) -> None:
        if not isinstance(name, str):
            raise InvalidValueError(f'A {self._noun} needs a name first, such as "first", not {name!r}.')
        if name in self._things:
            raise InvalidValueError(f'There is already a {self._noun} called "{name}". Choose another name.')


class Entities:
    """Flocks, props and resources, and which systems they suit."""

    def __init__(self) -> None:
        self.esper = _private_esper()
        self.flocks: Named[Flock] = Named("flock")
        self.props: Named[Any] = Named("prop")
        self.resources: dict[type, Resource] = {}

    def refresh(self) -> None:
        """Give esper the entities as they now are. Each part answers to its base classes too."""
        self.esper.clear_database()
        self._create(self.resources.items())
        for flock in self.flocks.values():
            self._create([(Flock, flock), *flock._parts.by_kind.items()])
        for prop in self.props.values():
            self._create((kind, prop) for kind in type(prop).__mro__ if issubclass(kind, Prop))

    def matches(self, system: System) -> list[Flock | None]:
        """The flocks that a system runs on; None stands for the world."""
        needed = [need.kind for need in system.needs if not need.optional]
        if not all(self.esper.get_component(kind) for kind in needed if issubclass(kind, Resource | Prop)):
            return []
        if not system.per_flock:
            return [None]
        found = self.esper.get_components(Flock, *(kind for kind in needed if issubclass(kind, Component)))
        return [parts[0] for _, parts in sorted(found, key=lambda match: match[0])]

    def props_of(self, kind: type[Prop]) -> list[Prop]:
        return [prop for _, prop in sorted(self.esper.get_component(kind), key=lambda match: match[0])]

    def misnamed(self, known: set[str]) -> Iterator[tuple[tuple[str, ...], str]]:
        """The key of each setting that names a flock which is not known, and what to say."""
        groups: dict[tuple[str, ...], Settings] = {
            (table_name(kind),): group for kind, group in self.resources.items()
        }
        groups |= {(plural_name(type(prop)), name): prop for name, prop in self.props.items()}
        groups |= {
            ("flocks", name, table_name(type(part))): part
            for name, flock in self.flocks.items()
            for part in flock
        }
        for key, group in groups.items():
            for setting, name in flocks_named(group):
                if name not in known:
                    yield (
                        (*key, setting),
                        f'names "{name}", which is not a flock. {suggest(name, self.flocks)}',
                    )

    def _create(self, parts: Iterable[tuple[type, object]]) -> None:
        entity = self.esper.create_entity()
        for kind, part in parts:
            self.esper.add_component(entity, part, type_alias=kind)
