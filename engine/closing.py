"""Take a world apart, so that its memory is freed at once and what is left of it says why it is empty."""

import functools
from typing import TYPE_CHECKING, Any

from starlings.engine.errors import StarlingsError
from starlings.engine.prop import State

if TYPE_CHECKING:
    from starlings.engine.world import World


class _Closed:
    """What a closed thing becomes. Changing its class means that an open one pays for no check."""

    _lost: frozenset[str]

    def __getattr__(self, name: str) -> Any:
        if name not in self._lost:
            raise AttributeError(name)
        raise StarlingsError("This world has been closed. Copy what you need before that, or make a new one.")

    def __repr__(self) -> str:
        return f"<closed {type(self).__name__}>"


def is_closed(thing: object) -> bool:
    return isinstance(thing, _Closed)


def take_apart(world: "World") -> None:
    """Break every cycle. Components, props and arrays that are held elsewhere keep their values."""
    try:
        for fixture in world._fixtures():
            if isinstance(fixture, State):
                fixture._release()
    finally:
        for fixture in world._fixtures():
            fixture._world = None
        for flock in world.flocks.values():
            for component in flock:
                component._flock = None
            for part in (flock._table, flock._index, flock.neighbours, flock.poses):
                _empty(part)
            _empty(flock, "_name")
        vars(world._entities.esper).clear()
        for piece in (world.flocks, world.props, world._schedule, world._events, world):
            _empty(piece)


def _empty(thing: object, *kept: str) -> None:
    attributes, kind = vars(thing), type(thing)
    lost = attributes["_lost"] = frozenset(attributes).difference(kept)
    thing.__class__ = _closed(kind)  # type: ignore[arg-type]
    for name in lost:
        del attributes[name]


@functools.cache
def _closed(kind: type) -> type:
    # Its own class comes first, since only then is Python sure to find the two laid out alike.
    return type(kind)(kind.__name__, (kind, _Closed), {"__repr__": _Closed.__repr__})
