"""Settings: each is declared once, with its unit, range and help, and is checked whenever it is set."""

import re
from collections.abc import Mapping
from dataclasses import is_dataclass
from typing import TYPE_CHECKING, Any, ClassVar, Never, Self, TypeVar

from starlings.engine.declaration import Grid as Grid
from starlings.engine.declaration import Setting as Setting
from starlings.engine.declaration import setting as setting
from starlings.engine.declaration import with_kind
from starlings.engine.errors import InvalidValueError, SettingError, StarlingsError, suggest

T = TypeVar("T")
S = TypeVar("S", bound="Settings")


def declared_in(owner: type, kind: type[T]) -> dict[str, T]:
    """The declarations of one kind in a class and all its bases, those of the bases first."""
    names = [
        name for base in reversed(owner.__mro__) for name, v in vars(base).items() if isinstance(v, kind)
    ]
    for name in names:
        if not isinstance(getattr(owner, name), kind):
            raise StarlingsError(
                f"{owner.__name__}.{name} hides the one that it inherits. "
                "Declare it in the same way, or rename it."
            )
    return {name: getattr(owner, name) for name in names}


class Settings:
    """A group of settings: one table of a scene."""

    _table: ClassVar[str]
    _settings: ClassVar[dict[str, Setting]] = {}
    _plain: ClassVar[bool] = False  # whether it holds any attributes, and not settings
    _given: frozenset[str] = frozenset()  # the settings that are not just their defaults

    def __new__(cls, /, *_: Any, **__: Any) -> Self:
        refuse_dataclass(cls)
        return super().__new__(cls)

    def __init_subclass__(cls) -> None:
        cls._table = re.sub(r"(?<=[a-z0-9])(?=[A-Z])", "_", cls.__name__).lower()
        for name, value in list(vars(cls).items()):
            if isinstance(value, Setting):
                setattr(cls, name, with_kind(cls, name, value))
        cls._settings = declared_in(cls, Setting)
        for name, declared in cls._settings.items():
            for switch in declared.when:
                if switch not in cls._settings and switch != "dimensions":
                    raise StarlingsError(
                        f"{cls.__name__}.{name} depends on {switch}, which is not a setting. "
                        + suggest(switch, cls._settings)
                    )

    def __init__(self, /, *misplaced: Never, **values: Any) -> None:
        if len(misplaced):
            name, first = type(self).__name__, next(iter(self._settings), None)
            cure = f"Write {name}({first}=...)." if first else f"It has none, so write {name}()."
            raise InvalidValueError(f"{name} takes its settings by name, not by position. {cure}")
        vars(self).update({name: declared.default for name, declared in self._settings.items()})
        for name, value in values.items():
            vars(self)[name] = self._accept(name, value)
        self._given = frozenset(values)

    if not TYPE_CHECKING:  # A type checker that saw this would let any misspelt name be assigned.

        def __setattr__(self, name, value):
            self._assign(name, value)

    def _assign(self, name: str, value: Any) -> None:
        if name.startswith("_"):
            vars(self)[name] = value
            return
        value = self._accept(name, value)
        before, vars(self)[name] = vars(self)[name], value
        try:
            self._changed(name)
        except StarlingsError:
            vars(self)[name] = before
            raise
        self._given |= {name}

    def __repr__(self) -> str:
        values = ", ".join(f"{name}={getattr(self, name)!r}" for name in self._settings)
        return f"{type(self).__name__}({values})"

    def _accept(self, name: str, value: Any) -> Any:
        key = f"{self._table}.{name}"
        if name not in self._settings:
            plain = None if name.startswith("_") else getattr(type(self), name, None)
            if isinstance(plain, int | float | str | tuple):
                cure = f"{name} = setting({plain!r}); or kept({plain!r}), for what only systems change"
                raise SettingError(key, f"is not a setting. To make it one, write {cure}.")
            raise SettingError(key, f"is not a setting. {suggest(name, self._known())}")
        return self._settings[name].accept(key, value)

    def _known(self) -> list[str]:
        """The names that a wrong one may have been meant for."""
        return list(self._settings)

    def _changed(self, name: str) -> None:
        """Raise SettingError if the settings no longer make sense together."""


def refuse_dataclass(group: type[Settings]) -> None:
    """A dataclass's `__init__` would put the declarations in place of their values."""
    if is_dataclass(group) and not group._plain:
        raise StarlingsError(
            f"Class {group.__name__} cannot be a dataclass. Remove @dataclass, "
            "and give each field a setting(...) or a column(...)."
        )


def table_name(group: type[Settings]) -> str:
    """What scenes call a group of settings: `WindGust` is `wind_gust`."""
    return group._table


def copy_of(group: S) -> S:
    """A new group with the same settings, which belongs to no flock or world."""
    return type(group)(**{name: getattr(group, name) for name in group._settings})


def fill_in(group: Settings, values: Mapping[str, Any]) -> None:
    """Take these values for the settings that the group has not been given."""
    vars(group).update(
        {name: group._accept(name, v) for name, v in values.items() if name not in group._given}
    )


def flocks_named(group: Settings) -> list[tuple[str, str]]:
    """Each flock that the group names, after the setting that names it."""
    named = {
        name: getattr(group, name) for name, declared in group._settings.items() if declared.names_flocks
    }
    return [(name, flock) for name, v in named.items() if v for flock in ([v] if isinstance(v, str) else v)]


def settings_of(group: type[Settings]) -> Mapping[str, Setting]:
    return group._settings
