"""Values of every wrong kind, given to the calls that games and directors use.

Each is taken, or is refused with a StarlingsError that changes nothing. Either way the world flies on.
"""

import math
import warnings

import numpy as np
import pygame
import pytest

import starlings
from starlings import StarlingsError
from starlings.components import Flight, Target
from starlings.rendering import SurfaceRenderer
from tests.engine.ecs.test_snapshot import bits

JUNK = [
    *(None, True, "", "x", b"x", object(), {}, {"a": 1}, 0, -1, 10**30, 1e30, math.nan, math.inf),
    *([], [[]], [1], [1, 2], ["a", "b", "c"], [[1, 2], [3]], [[0, 0, 0]], [[math.nan] * 3], np.zeros((0, 3))),
    *(np.ones(7), np.ones((2, 2, 2)), np.full((3, 3), 1e30), np.zeros((3, 3)), np.ones(3, complex)),
]
MESH = {"shape": "mesh", "vertices": np.eye(3), "triangles": [[0, 1, 2]]}
TABLES = {
    "flocks.a.flight": ({}, "cruise_speed min_speed max_speed noise_time"),
    "flocks.a.formation": ({"points": np.eye(3)}, "points size centre heading strength gather_time"),
    "flocks.b.formation": ({}, "text image file font"),
    "flocks.a.emitter": ({}, "position direction rate lifetime limit"),
    "flocks.a.target": ({}, "position turn_rate"),
    "flocks.a.perch": ({}, "points"),
    "flocks.a.bounds": ({}, "centre"),
    "flocks.a": ({}, "count model formation"),
    "flocks.new": ({"model": "boids", "count": 2}, "count dimensions reaction_time"),
    "obstacles.mesh": (MESH, "vertices triangles scale tilt file"),
    "obstacles.polygon": ({"shape": "polygon"}, "points"),
    "obstacles.tiles": ({"shape": "tiles", "tiles": np.eye(2), "size": [9, 9]}, "tiles size"),
    "sky": ({}, "image"),
}


def surface(world):
    return SurfaceRenderer(world, pygame.Surface((16, 16)))


def setting(table, base, name):
    return lambda world, a, junk: world.apply({table: {**base, name: junk}})


CALLS = {
    "values": lambda world, a, junk: a.spawn([0, 0, 0], [8, 0, 0], values=junk),
    "a setting's values": lambda world, a, junk: a.spawn(np.eye(3), [8, 0, 0], values={"flight.mass": junk}),
    "a column's values": lambda world, a, junk: a.spawn(
        np.eye(3), [8, 0, 0], values={"transform.bank": junk}
    ),
    "per bird": lambda world, a, junk: setattr(a[Flight], "mass", junk),
    "points per bird": lambda world, a, junk: setattr(a[Target], "position", junk),
    "between": lambda world, a, junk: setattr(a[Flight], "mass", {"between": junk}),
    "listed": lambda world, a, junk: setattr(a[Flight], "mass", {"ids": junk, "values": [1], "others": 1}),
    "transfer": lambda world, a, junk: a.transfer(junk, world.flocks["b"]),
    "transfer to": lambda world, a, junk: a.transfer(a.ids[:1], junk),
    "rewind": lambda world, a, junk: world.rewind(junk),
    "apply": lambda world, a, junk: world.apply(junk),
    "apply's key": lambda world, a, junk: world.apply({junk if junk.__hash__ else 0: 1}),
    "bird": lambda world, a, junk: world.bird(junk),
    "nearest": lambda world, a, junk: world.nearest(junk),
    "flocks": lambda world, a, junk: world.within([0, 0, 0], 5.0, flocks=junk),
    "nearest_in": lambda world, a, junk: a.nearest_in(junk, 5.0),
    "reach": lambda world, a, junk: a.nearest_in([world.flocks["b"]], junk),
    "scale": lambda world, a, junk: a.poses.matrices(scale=junk),
    "angles": lambda world, a, junk: a.poses.angles(np.array(junk) if isinstance(junk, np.ndarray) else junk),
    "sprite": lambda world, a, junk: surface(world).use_sprite(a, junk),
    "scroll": lambda world, a, junk: surface(world).scroll_to(junk),
    "units": lambda world, a, junk: starlings.World(units_per_metre=junk),
    "restore": lambda world, a, junk: starlings.restore(junk),
    "timeline": lambda world, a, junk: starlings.load("boids", overrides={"timeline": [junk]}),
    "cue": lambda world, a, junk: starlings.load(
        "boids", overrides={"timeline": [{"at": 0, "over": 1, "camera": {"zoom": 2}, "from": junk}]}
    ),
} | {
    f"{table}.{name}": setting(table, base, name)
    for table, (base, names) in TABLES.items()
    for name in names.split()
}


@pytest.mark.parametrize("call", CALLS)
def test_junk_is_taken_or_refused_whole(call):
    world = starlings.World(step=0.02)
    flock = world.add_flock("a", Target(), model="boids", count=5)
    world.add_flock("b", model="boids", count=5)
    start, refusals, crashes = world.snapshot(), 0, []
    for junk in JUNK:
        world.rewind(start)
        before = bits(world)
        try:
            with warnings.catch_warnings(action="ignore", category=UserWarning):
                CALLS[call](world, flock, junk)
        except StarlingsError:
            refusals += 1
            assert bits(world) == before, junk
        except Exception as error:
            crashes.append((junk, error))
        world.step(2)
        assert all(np.isfinite(each.positions).all() for each in world.flocks.values()), junk
    assert (crashes, refusals > len(JUNK) / 3) == ([], True)
