"""Obstacles of every kind, and flights among them."""

import numpy as np

import starlings
from starlings.components import Avoidance, Flight, Obstacle, Roost, Spawn
from tests.systems.helpers import by_id

SHAPES = {
    "sphere": {"radius": 6, "centre": (1, -2, 3)},
    "box": {"shape": "box", "size": (12, 3, 7), "heading": 30, "centre": (2, 1, -1)},
    "sheet": {"shape": "box", "size": (0.001, 14), "heading": -70},
    "drum": {"shape": "cylinder", "radius": 5, "height": 6, "centre": (-3, 0, 1)},
    "pole": {"shape": "cylinder", "radius": 2, "centre": (4, 4)},
    "plain": {"shape": "ground", "centre": (0, 0, -4)},
    "hills": {
        "shape": "ground",
        "centre": (1, 2, -8),
        "size": (16, 12),
        "heights": np.random.default_rng(0).uniform(0, 9, (5, 7)),
    },
}
# A step that suits each model, and how many times longer than a starling it takes to fly somewhere.
PACES = {"stardisplay": (0.01, 1), "boids": (0.05, 1.5), "all-leader": (0.1, 20)}
FLOCKS = [("stardisplay", 3), ("boids", 3), ("boids", 2), ("all-leader", 3)]


def flight_among(props, *components, model="boids", dimensions=3, step=None, count=0):
    """A world and its flock. The `count` birds start 40 m west of the origin, flying east."""
    world = starlings.World(step=step or PACES[model][0])
    spawn = Spawn(centre=(-40, 0, 0)[:dimensions], heading=0, spacing=2)
    flock = world.add_flock(
        "birds", spawn, *components, model=model, dimensions=dimensions, count=count, without=Roost
    )
    for number, prop in enumerate(props):
        world.add_prop(f"prop-{number}", prop)
    return world, flock


def blind_among(props, *components, **options):
    """Birds that fly straight on until they hit something."""
    world, flock = flight_among(props, Avoidance(look_ahead=0), *components, **options)
    flock[Flight].max_speed = np.inf
    for name in ("steer_socially", "control_speed", "find_neighbours", "switch_leaders"):
        world.schedule.disable(name)
    return world, flock


def tracks(world, flock, seconds):
    """Positions, by tick and then by id; and how many times birds struck something."""
    positions, strikes = [by_id(flock, flock.positions)], 0
    for _ in range(round(seconds / world.clock.step)):
        world.step(1)
        positions.append(by_id(flock, flock.positions))
        strikes += flock[Avoidance].touching.sum() if Avoidance in flock else 0
    return np.array(positions), strikes


def nearest_pass(flown, place):
    """How near the flock's middle came to a place."""
    return np.linalg.norm(np.median(flown, axis=1)[:, : len(place)] - place, axis=1).min()


def obstacle(name, **changes):
    return Obstacle(**SHAPES[name] | changes)


def unwelded(triangles, **more):
    """A mesh in which no two triangles share a vertex."""
    vertices = np.reshape(triangles, (-1, 3))
    return Obstacle(
        shape="mesh", vertices=vertices, triangles=np.arange(len(vertices)).reshape(-1, 3), **more
    )


def cuboid(low, high):
    """`(12, 3, 3)`: a box's triangles, wound both ways."""
    corners = np.array([[(low, high)[n >> axis & 1][axis] for axis in range(3)] for n in range(8)], float)
    quads = np.array([[0, 1, 3, 2], [4, 5, 7, 6], [0, 1, 5, 4], [2, 3, 7, 6], [0, 2, 6, 4], [1, 3, 7, 5]])
    return corners[quads[:, [0, 1, 2, 0, 2, 3]].reshape(-1, 3)]
