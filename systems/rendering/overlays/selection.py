"""The selected bird: a ring round it, links to its neighbours, and an arrow for each force."""

from collections.abc import Iterable

from starlings.engine.flock import Flock
from starlings.engine.world import World

Colour = tuple[float, float, float]

_OF_FLIGHT: dict[str, Colour] = {
    "lift": (0.25, 0.6, 1.0),
    "drag": (0.62, 0.42, 0.25),
    "thrust": (0.1, 0.85, 0.85),
    "weight": (0.55, 0.55, 0.62),
}
_OF_SYSTEMS: tuple[Colour, ...] = (
    (0.95, 0.2, 0.2),
    (0.2, 0.8, 0.3),
    (1.0, 0.85, 0.1),
    (0.9, 0.3, 0.95),
    (1.0, 0.55, 0.1),
    (0.55, 0.4, 1.0),
    (0.7, 0.95, 0.3),
    (1.0, 0.6, 0.7),
)


def find(world: World, selected: tuple[str, int] | None) -> tuple[Flock, int] | None:
    """A bird's flock and row, unless it has gone."""
    if selected is None or selected[0] not in world.flocks:
        return None
    flock = world.flocks[selected[0]]
    row = int(flock.rows([selected[1]])[0])
    return (flock, row) if row >= 0 else None


def force_colours(world: World, flock: Flock, names: Iterable[str]) -> dict[str, Colour]:
    """A system keeps its colour while other forces come and go."""
    steering = [
        each.name for each in world.schedule if each.phase == "steer" and flock in world._matches(each)
    ]
    order = list(dict.fromkeys([*steering, *(name for name in names if name not in _OF_FLIGHT)]))
    return {name: _OF_FLIGHT.get(name) or _OF_SYSTEMS[order.index(name) % len(_OF_SYSTEMS)] for name in names}
