"""Pairs of worlds that should fly alike: one is the other moved, or in other units."""

import math
from typing import NamedTuple

import numpy as np

import starlings
from starlings.components import (
    Attractor,
    Bounds,
    Leadership,
    Neighbourhood,
    Perch,
    Repeller,
    Roost,
    Route,
    Social,
    Transform,
    Wind,
)
from starlings.engine.settings.groups import settings_of
from tests.hard_cases.cases import scattered, staged

COUNT, REACTIONS = 25, 20


class Move(NamedTuple):
    """A mirror in y, then a turn about z, then a tilt about x, then a shift."""

    mirror: int = 1
    turn: float = 0.0
    tilt: float = 0.0
    shift: tuple = (0.0, 0.0, 0.0)

    def vectors(self, vectors):
        (c, s), (u, v) = ((math.cos(a), math.sin(a)) for a in np.radians([self.turn, self.tilt]))
        matrix = np.array([[1, 0, 0], [0, u, -v], [0, v, u]]) @ [[c, -s, 0], [s, c, 0], [0, 0, 1]]
        axes = np.shape(vectors)[-1]
        return np.asarray(vectors, float) @ (matrix * (1, self.mirror, 1))[:axes, :axes].T

    def points(self, points):
        return self.vectors(points) + self.shift[: np.shape(points)[-1]]


STAY = Move()


def carry(world, move):
    """Move all that has a place or a direction, but the birds."""
    flock = world.flocks["birds"]
    for prop in world.props.values():
        if isinstance(prop, Attractor | Repeller):
            prop.position = tuple(move.points(prop.position))
            continue
        prop.centre, prop.heading = tuple(move.points(prop.centre)), move.mirror * prop.heading + move.turn
        if prop.heights is not None:
            quarters = round(move.turn / 90)
            prop.heights = np.rot90(prop.heights[:: move.mirror], -quarters)
            prop.size = prop.size[:: (-1) ** quarters]
    if Wind in world:
        world[Wind].velocity = tuple(move.vectors(world[Wind].velocity))
    if Route in flock:
        flock[Route].points = move.points(flock[Route].points)
    if Bounds in flock and flock[Bounds].size:
        flock[Bounds].size = tuple(abs(move.vectors(flock[Bounds].size)))
    for site in (flock[kind] for kind in (Roost, Perch) if kind in flock):
        site.centre, site.height = tuple(move.points(site.centre)), site.height + move.shift[2]


def begun(case, flat=False):
    """A world in which leaders and perches have been given out, so that no draw has a direction."""
    world, flock = staged(case, scattered(case._replace(dimensions=2) if flat else case, COUNT))
    flock[Leadership].rate, flock[Leadership].copy_rate = 0, 1e9
    if case.rule != "none":
        flock[Leadership].leading[:3] = True
    if case.rule == "relay":
        flock[Leadership].intent[:3] = 0.6, -0.9, 0.7
    if Perch in flock:
        perch = flock[Perch]
        perch.funnel_time, perch.calm, perch.settle_time = 1e9, 0, 1e9
        perch.stage[3:9], perch.spot = 1, scattered(case, COUNT, seed=1, extent=1)[0][:, :2]
        perch.perched[9:15] = True
    return world


def assert_flies_alike(case, world, twin, move=STAY, order=slice(None), banks=True):
    """In each reaction, the twin does what the world does, moved.

    It starts each from the world's state, or chaos would make rounding grow. A bird on the very edge of a
    radius may still fall on either side, so one in 200 may differ.
    """
    wrong = {name: [] for name in world.flocks}
    for _ in range(REACTIONS):
        for name, flock in world.flocks.items():
            copy_birds(flock, twin.flocks[name], move, order)
        world.step(case.ticks)
        twin.step(case.ticks)
        for name, flock in world.flocks.items():
            other = twin.flocks[name]
            rows = rows_of(flock, other, order)
            gaps = other.positions[rows] - move.points(flock.positions)
            gaps -= np.rint(gaps / other.period) * other.period if other.period else 0
            errors = [gaps, other.velocities[rows] - move.vectors(flock.velocities)]
            if banks:
                errors += [(other[Transform].bank[rows] - move.mirror * flock[Transform].bank)[:, None]]
            wrong[name] += list(abs(np.hstack(errors)).max(axis=1) > 1e-3)
    for name, birds in wrong.items():
        assert np.mean(birds) <= 0.005, f"{np.mean(birds):.1%} of the {name} differ."


def rows_of(flock, twin, order):
    """For each of the flock's rows, that of its twin. `order` pairs them by their ranks of id."""
    return np.argsort(twin.ids)[order][np.argsort(np.argsort(flock.ids))]


def copy_birds(flock, twin, move, order):
    rows, points = rows_of(flock, twin, order), move.points(flock.positions)
    twin.positions[rows] = points - (np.rint(points / twin.period) * twin.period if twin.period else 0)
    twin.velocities[rows] = move.vectors(flock.velocities)
    signed = move.mirror if Leadership in flock and flock[Leadership].rule == "relay" else 1
    for kind, names, change in (
        (Transform, ["bank"], lambda values: move.mirror * values),
        (Neighbourhood, ["reach", "count"], np.asarray),
        (Leadership, ["leading", "led", "rest"], np.asarray),
        (Leadership, ["intent"], lambda values: signed * values),
        (Perch, ["spot", "facing"], move.vectors),
    ):
        for name in names if kind in flock else ():
            getattr(twin[kind], name)[rows] = change(getattr(flock[kind], name))


def assert_symmetric(case, move, **options):
    world, twin = begun(case), begun(case)
    carry(twin, move)
    assert_flies_alike(case, world, twin, move, **options)


def in_other_units(world, length, time, mass):
    """A copy of a world that has not begun, with each setting scaled as its declared unit says."""
    sizes = {"": 1, "1": 1, "°": 1, "m": length, "s": time, "Hz": 1 / time, "kg": mass}
    sizes |= {"N": mass * length / time**2, "m²": length**2, "s²": time**2}

    def scaled(group):
        units = {name: declared.unit for name, declared in settings_of(type(group)).items()}
        if isinstance(group, Social) and group.rule == "linear":
            units |= {"separation": "m²/s²", "cohesion": "1/s²", "alignment": "1/s"}
        values = {name: getattr(group, name) for name in units}
        for name, unit in units.items():
            above, below = (
                math.prod(sizes[word] for word in side.strip("()").split())
                for side in unit.partition("/")[::2]
            )
            if above != below and values[name] is not None:
                values[name] = (np.array(values[name]) * above / below).tolist()
        return type(group)(**values)

    twin = starlings.World(step=world.clock.step * time)
    for name, flock in world.flocks.items():
        shape = {"dimensions": flock.dimensions, "reaction_time": flock.reaction_time * time}
        copy = twin.add_flock(name, *map(scaled, flock), without=Roost, **shape)
        copy.spawn(length * flock.positions, length / time * flock.velocities)
    for name, prop in world.props.items():
        twin.add_prop(name, scaled(prop))
    if Wind in world:
        twin.add_resource(scaled(world[Wind]))
    return twin
