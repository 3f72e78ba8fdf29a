"""Settings: each is declared once, with its unit, range and help, and is checked whenever it is set."""

import inspect
import math
import numbers
import re
import sys
import types
import typing
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, ClassVar, TypeAlias, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

from starlings.engine.errors import SettingError, StarlingsError, suggest

T = TypeVar("T")

Grid: TypeAlias = NDArray[np.float64]  # rows of numbers, all of one length

_LARGEST = 1e30  # Kernels work in float32.
_NAMES = {float: "a number", int: "a whole number", bool: "true or false", str: "text in quotes"}


@dataclass(frozen=True)
class Setting:
    """The declaration of a setting."""

    default: Any
    unit: str = ""
    help: str = ""
    minimum: float | None = None
    above: float | None = None
    maximum: float | None = None
    choices: Sequence[str] = ()
    when: Mapping[str, Sequence[Any]] = field(default_factory=dict)
    names_flocks: bool = False
    kind: type = float  # for a tuple or a grid, that of its items
    lengths: tuple[int, ...] = ()  # those that a tuple may have
    form: str = "one"  # or "tuple", "list" (of any length) or "grid"

    @property
    def range(self) -> str:
        """The allowed values in words, or nothing if all are."""
        if self.choices:
            return "one of " + ", ".join(f'"{choice}"' for choice in self.choices)
        bounds = {"at least": self.minimum, "above": self.above, "at most": self.maximum}
        return " and ".join(
            f"{words} {bound:,.15g}" for words, bound in bounds.items() if bound not in (None, math.inf)
        )

    def accept(self, key: str, value: Any) -> Any:
        """The value in the setting's own type. Raises SettingError if it is not allowed."""
        if value is None and self.default is None:
            return None
        if self.form == "one":
            return self._accept_one(key, value)
        if self.form == "grid":
            return self._accept_grid(key, value)
        value = value.tolist() if isinstance(value, np.ndarray) else value
        if self.form == "list":
            return tuple(
                self._accept_one(key, item)
                for item in (value if isinstance(value, list | tuple) else [value])
            )
        if not _is_vector(value) or len(value) not in self.lengths:
            wanted = " or ".join(map(str, self.lengths))
            hint = " Put them in square brackets, with no quotes." if isinstance(value, str) else ""
            raise SettingError(key, f"must be a list of {wanted} numbers, not {_show(value)}.{hint}")
        return tuple(self._accept_one(key, item) for item in value)

    def _accept_grid(self, key: str, value: Any) -> Grid:
        try:
            grid = np.array(value)
        except ValueError:
            raise SettingError(
                key, "has rows of different lengths. Give each the same number of values."
            ) from None
        if grid.ndim != 2 or not grid.size:
            raise SettingError(
                key, f"must be rows of numbers, such as [[0, 0], [10, 5]], not {_show(value)}."
            )
        if not (isinstance(value, np.ndarray) and grid.dtype.kind in "iuf"):
            grid = np.array([[self._accept_one(key, item) for item in row] for row in value])
        for extreme in (grid.min(), grid.max()):
            self._accept_one(key, extreme)
        grid = np.ascontiguousarray(grid, np.float64)
        grid.flags.writeable = False  # A change must come through an assignment, to be checked.
        return grid

    def _accept_one(self, key: str, value: Any) -> Any:
        if isinstance(value, np.generic):
            value = value.item()
        if self.kind is int and isinstance(value, float) and value.is_integer():
            value = int(value)
        wanted = {float: numbers.Real, int: numbers.Integral}.get(self.kind, self.kind)
        if not isinstance(value, wanted) or (isinstance(value, bool) and self.kind is not bool):
            kind = self.range if self.choices else _NAMES[self.kind]
            raise SettingError(key, f"must be {kind}, not {_show(value)}.{self._retyping_hint(value)}")
        if self.choices and value not in self.choices:
            raise SettingError(key, f"cannot be {_show(value)}. {suggest(str(value), self.choices)}")
        if self.kind in (int, float):
            self._check_range(key, value)
        return self.kind(value)

    def _check_range(self, key: str, value: Any) -> None:
        if (
            (self.minimum is not None and value < self.minimum)
            or (self.above is not None and value <= self.above)
            or (self.maximum is not None and value > self.maximum)
        ):
            raise SettingError(key, f"must be {self.range} {self.unit}".rstrip() + f", not {_show(value)}.")
        if not abs(value) <= _LARGEST and not value == self.maximum == math.inf:
            raise SettingError(
                key, f"must be a finite number of size below {_LARGEST:g}, not {_show(value)}."
            )

    def _retyping_hint(self, value: Any) -> str:
        if not isinstance(value, str) or self.kind is str:
            return ""
        if re.fullmatch(r"\s*[-+]?\d+,\d+\s*", value):
            return " Write it without quotes or commas, with a point before any decimals."
        if re.fullmatch(r"\s*([-+]?[\d._]+(e[-+]?\d+)?|true|false)\s*", value, re.IGNORECASE):
            return f" Write {value.strip().lower()} without quotes."
        return ""


def _is_vector(value: Any) -> bool:
    """pygame's and PyGLM's vectors are not registered as sequences."""
    indexed = hasattr(value, "__len__") and hasattr(value, "__getitem__")
    return indexed and not isinstance(value, str | bytes | Mapping | type)


def _show(value: Any) -> str:
    if isinstance(value, int) and value.bit_length() > 200:  # Python refuses to print the very longest.
        return "a number that long"
    text = "a table" if isinstance(value, dict) else f'"{value}"' if isinstance(value, str) else str(value)
    return text.lower() if isinstance(value, bool) else text if len(text) < 60 else text[:57] + "..."


def setting(
    default: T,
    *,
    unit: str = "",
    help: str = "",
    minimum: float | None = None,
    above: float | None = None,
    maximum: float | None = None,
    choices: Sequence[str] = (),
    when: Mapping[str, Sequence[Any]] | None = None,
    names_flocks: bool = False,
) -> T:
    """Declare a value that a whole flock shares and that scenes can set.

    Annotate it as `float`, `int`, `bool`, `str`, `Grid` or a tuple; `tuple[float, ...]` is a point of
    two or three, and `tuple[str, ...]` a list of any length.

    `minimum` and `maximum` are inclusive and `above` is exclusive; `maximum=math.inf`
    allows infinity itself. `when={"kind": ["metric"]}` says that the setting has an effect only while
    another has one of those values, so that a scene which sets it in vain can be told. With
    `names_flocks`, a misspelt flock is an error.
    """
    return cast(T, Setting(default, unit, help, minimum, above, maximum, choices, when or {}, names_flocks))


def _with_kind(owner: type, name: str, declared: Setting) -> Setting:
    annotation = inspect.get_annotations(owner).get(name, type(declared.default))
    if isinstance(annotation, str):  # The module has `from __future__ import annotations`.
        holder = types.SimpleNamespace(__annotations__={name: annotation})
        try:
            annotation = typing.get_type_hints(holder, vars(sys.modules.get(owner.__module__, typing)))[name]
        except (NameError, AttributeError, SyntaxError):
            annotation = None
    if typing.get_origin(annotation) in (types.UnionType, typing.Union):
        annotation = next(kind for kind in typing.get_args(annotation) if kind is not types.NoneType)
    lengths: tuple[int, ...] = ()
    form = "one"
    if annotation == Grid:
        annotation, form = float, "grid"
    elif annotation == tuple[str, ...]:
        annotation, form = str, "list"
    elif typing.get_origin(annotation) is tuple:
        items = typing.get_args(annotation)
        annotation, lengths, form = items[0], (2, 3) if items[-1] is ... else (len(items),), "tuple"
    if annotation not in _NAMES:
        raise StarlingsError(
            f"{owner.__name__}.{name} has a type that a scene cannot hold. "
            "Annotate it as float, int, bool, str, Grid, or a tuple of floats or of str."
        )
    declared = replace(declared, kind=annotation, lengths=lengths, form=form)
    return replace(
        declared, default=declared.accept(f"The default of {owner.__name__}.{name}", declared.default)
    )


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
    _given: frozenset[str] = frozenset()  # the settings that are not just their defaults

    def __init_subclass__(cls) -> None:
        cls._table = re.sub(r"(?<=[a-z0-9])(?=[A-Z])", "_", cls.__name__).lower()
        for name, value in list(vars(cls).items()):
            if isinstance(value, Setting):
                setattr(cls, name, _with_kind(cls, name, value))
        cls._settings = declared_in(cls, Setting)
        for name, declared in cls._settings.items():
            for switch in declared.when:
                if switch not in cls._settings and switch != "dimensions":
                    raise StarlingsError(
                        f"{cls.__name__}.{name} depends on {switch}, which is not a setting. "
                        + suggest(switch, cls._settings)
                    )

    def __init__(self, /, **values: Any) -> None:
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
                raise SettingError(
                    key, f"is not a setting. To make it one, write {name} = setting({plain!r})."
                )
            raise SettingError(key, f"is not a setting. {self._suggest(name)}")
        return self._settings[name].accept(key, value)

    def _suggest(self, name: str) -> str:
        return suggest(name, self._settings)

    def _changed(self, name: str) -> None:
        """Raise SettingError if the settings no longer make sense together."""


def table_name(group: type[Settings]) -> str:
    """What scenes call a group of settings: `WindGust` is `wind_gust`."""
    return group._table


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
