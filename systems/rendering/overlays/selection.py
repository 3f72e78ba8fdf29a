"""The selected bird: a ring round it, links to its neighbours, and an arrow for each force."""

from collections.abc import Sequence

import numpy as np

from starlings.components import Appearance, Flight
from starlings.engine.compute.simd import Array
from starlings.engine.compute.vectors import shortest
from starlings.engine.ecs.flock import Flock
from starlings.engine.ecs.world import World, scheduler_of
from starlings.engine.settings.groups import own_value
from starlings.systems.flight.integration import GRAVITY
from starlings.systems.rendering.overlays.forces import flight_forces, steering_forces
from starlings.systems.rendering.overlays.guides import metres_a_pixel
from starlings.systems.rendering.overlays.lines import (
    NO_LINES,
    Colour,
    arrow,
    circle,
    joined,
    segments,
    width_scale,
)
from starlings.systems.rendering.view import View

_RING, _LINK, _SHADOW = (1.0, 1.0, 1.0), (1.0, 0.95, 0.8), (0.05, 0.04, 0.08)
_RING_RADIUS, _BARB, _WEIGHT = 9.0, 9.0, 70.0  # in pixels; the last is the least length of the bird's weight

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


def force_colours(world: World, flock: Flock, names: Sequence[str]) -> dict[str, Colour]:
    """A system keeps its colour while other forces come and go."""
    steering = [
        each.name
        for each in world.schedule
        if each.phase == "steer" and flock in scheduler_of(world).matches(each)
    ]
    order = list(dict.fromkeys([*steering, *(name for name in names if name not in _OF_FLIGHT)]))
    return {name: _OF_FLIGHT.get(name) or _OF_SYSTEMS[order.index(name) % len(_OF_SYSTEMS)] for name in names}


def selection_lines(world: World, flock: Flock, row: int, view: View) -> Array:
    """All the arrows have one scale."""
    positions = flock.poses.positions()
    bird, span = (
        positions[row].astype(np.float64),
        own_value(flock[Appearance], "wingspan", row) if Appearance in flock else 0.0,
    )
    forces = steering_forces(world, flock, int(flock.ids[row])) | flight_forces(flock, row)
    if not view.parallel and (bird - view.eye) @ view.axes[2] < span:
        return NO_LINES  # The camera is in the bird, or past it.
    pixel = metres_a_pixel(bird, view) * width_scale(view.size)
    offsets = shortest(positions[flock.neighbours.lists.of(row)] - bird, flock.period)
    parts = [
        segments(bird + np.stack([0 * offsets, offsets], axis=1), _LINK, 1.2),
        segments(circle(bird, max(0.7 * span, _RING_RADIUS * pixel), view.axes[:2], 32), _RING, 1.8),
    ]
    for name, colour in force_colours(world, flock, list(forces)).items():
        reach = (
            forces[name] / (GRAVITY * own_value(flock[Flight], "mass", row)) * max(2 * span, _WEIGHT * pixel)
        )
        if np.linalg.norm(reach) > pixel:
            parts.append(segments(arrow(bird, bird + reach, view.axes[2], _BARB * pixel), colour, 2.2))
    lines = joined(parts)
    # A dark edge keeps pale lines clear against a pale sky.
    return joined([segments(lines[..., :3], _SHADOW, lines[..., 3] + 1.6, 0.5), lines])
