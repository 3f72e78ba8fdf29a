"""Components: the data that systems work on."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar, TypeAlias, cast

import numpy as np
from numpy.typing import DTypeLike

from starlings.engine.errors import InvalidValueError, SettingError, StarlingsError
from starlings.engine.lanes import Array
from starlings.engine.settings import Settings

if TYPE_CHECKING:
    from starlings.engine.flock import Flock

Column: TypeAlias = Array


@dataclass(frozen=True)
class ColumnSpec:
    """The declaration of a column."""

    default: float
    width: int | None
    dtype: np.dtype[Any]
    unit: str
    help: str
    cleared: bool


def column(
    default: float = 0,
    *,
    width: int | None = None,
    dtype: DTypeLike = np.float32,
    unit: str = "",
    help: str = "",
    cleared: bool = False,
) -> Column:
    """Declare a value that each bird has: an array of shape `(n,)`, or `(n, width)`.

    New birds start at `default`. With `cleared`, all birds go back to it before each `steer` phase.
    """
    if np.dtype(dtype).kind not in "biuf":
        raise StarlingsError(f"A column cannot hold {np.dtype(dtype)}. Make its dtype a number or bool.")
    return cast(Column, ColumnSpec(default, width, np.dtype(dtype), unit, help, cleared))


class Component(Settings):
    """Part of a flock: settings that its birds share, and columns with a row for each bird.

    Assigning to a column copies the values into it.
    """

    _columns: ClassVar[dict[str, ColumnSpec]] = {}
    _flock: "Flock | None" = None

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        cls._columns = {**cls._columns, **{n: v for n, v in vars(cls).items() if isinstance(v, ColumnSpec)}}

    def __setattr__(self, name: str, value: Any) -> None:
        if name not in self._columns or self._flock is None:
            super().__setattr__(name, value)
        elif value is not (held := vars(self)[name]):
            try:
                held[...] = value
            except (TypeError, ValueError) as error:
                raise InvalidValueError(
                    f"{self._table}.{name} cannot take that value: {error}. Give numbers of shape {held.shape}."
                ) from None

    def check(self, flock: "Flock") -> None:
        """Override this to raise SettingError when the settings make no sense together or in this flock."""

    def _accept(self, name: str, value: Any) -> Any:
        if name in self._columns:
            problem = "is a column, with a value for each bird, and not a setting. Write to it from Python."
            raise SettingError(f"{self._table}.{name}", problem)
        return super()._accept(name, value)

    def _changed(self) -> None:
        if self._flock is not None:
            self._flock.check()


class Resource(Settings):
    """Something that a world has one of, such as its sky. A scene sets it in a top-level table."""


class Body(Component):
    """The columns that the engine itself needs, to spawn birds and find them. Every flock has a subclass."""

    position: Column = column(width=3, unit="m", help="Where the bird is. z is up.")
    velocity: Column = column(width=3, unit="m/s", help="Its velocity over the ground.")


def columns_of(component: type[Component]) -> dict[str, ColumnSpec]:
    return component._columns
