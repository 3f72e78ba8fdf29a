"""How a state names classes and systems. A name only picks among those that the program has offered."""

import sys
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from starlings.engine.errors import StarlingsError
from starlings.engine.scene.plugins import Registry
from starlings.engine.schedule.system import System, is_built_in
from starlings.files.state.fields import Fields

ROLES = "component", "resource", "prop", "system"


def name_of(thing: type | System) -> dict[str, str]:
    """`plugin` tells a program's own Wind from ours. Its text serves only to say where to look."""
    name = thing.name if isinstance(thing, System) else thing.__name__
    if is_built_in(thing):
        return {"name": name}
    file = getattr(sys.modules.get(thing.__module__), "__file__", None)
    where = Path(file).name if isinstance(file, str) and Path(file).stem != "__init__" else thing.__module__
    return {"name": name, "plugin": where.encode(errors="replace").decode()}


class Offered:
    """What a state may name: the built-ins, and what the plugins hold."""

    def __init__(self, built_in: Registry, plugins: Registry) -> None:
        self.built_in_systems = built_in.systems
        self.plugin_systems = [system for system in plugins.systems if system not in built_in.systems]
        self._things: dict[tuple[str, str, bool], Any] = {}
        for registry in (built_in, plugins):
            groups: tuple[Iterable[Any], ...] = (
                registry.components.values(),
                registry.resources.values(),
                registry.props.values(),
                registry.systems,
            )
            for role, things in zip(ROLES, groups, strict=True):
                self._things |= {(role, name_of(it)["name"], is_built_in(it)): it for it in things}

    def find(self, role: str, entry: Fields) -> Any:
        return self._things.get((role, entry.get("name", str), "plugin" not in entry))

    def require(self, entries: Iterable[tuple[str, Fields]], version: str) -> None:
        """Tell of all that is missing at once."""
        missing: dict[str, dict[str, None]] = {}
        for role, entry in entries:
            if self.find(role, entry) is None:
                thing = f"the {role} {shown(entry.get('name', str))}"
                if "plugin" not in entry:
                    raise too_new(thing, version)
                missing.setdefault(shown(entry.get("plugin", str)), {})[thing] = None
        if missing:
            lists = "; and ".join(f"{', '.join(things)}, from {where}" for where, things in missing.items())
            raise StarlingsError(
                f"it needs {lists}. A state holds no code, so give that with --plugin; "
                "in Python, give the files, modules, classes or systems as plugins=. "
                "If it has been renamed, give it its old name."
            )


def too_new(thing: str, version: str) -> StarlingsError:
    return StarlingsError(
        f"it has {thing}, which this release lacks. Upgrade starlings: it was saved by {shown(version)}."
    )


def shown(text: str) -> str:
    """A file's text, fit for a message."""
    return "".join(letter if letter.isprintable() else "?" for letter in text[:80])
