"""Worlds for every mixture of model, dimensions, neighbourhood, leadership and behaviour."""

from typing import NamedTuple

import numpy as np
import pytest

import starlings
from starlings.components import (
    Attractor,
    Avoid,
    Bounds,
    Budget,
    Escape,
    Flight,
    Follow,
    Hunt,
    Leadership,
    Neighbourhood,
    Obstacle,
    Perch,
    Repeller,
    Roost,
    Route,
    Social,
    Wind,
)
from starlings.engine.ecs.component import columns_of
from tests.systems.helpers import by_id

# Each model's step, reaction time and cruise speed.
MODELS = {"stardisplay": (0.01, 0.05, 10.0), "boids": (0.05, 0.05, 8.0), "all-leader": (0.1, 0.1, 0.5)}
KINDS = ["adaptive", "nearest", "metric"]
RULES = ["none", "shoot-off", "all-leader", "relay"]
BEHAVIOURS = [
    *("none", "roost", "box", "sphere", "wrap", "obstacles", "ground", "targets"),
    *("route", "wind", "gusts", "avoid", "follow", "falcon", "perch"),
]
HILLS = np.random.default_rng(0).uniform(0, 3, (4, 5))


class Case(NamedTuple):
    model: str = "boids"
    dimensions: int = 3
    kind: str = "nearest"
    rule: str = "none"
    behaviour: str = "none"

    def __str__(self):
        return "-".join(map(str, self))

    @property
    def speed(self):
        return MODELS[self.model][2]

    @property
    def ticks(self):
        """In a reaction."""
        step, reaction_time, _ = MODELS[self.model]
        return round(reaction_time / step)


def mixtures(behaviours=BEHAVIOURS, *, models=MODELS, dimensions=(2, 3), kinds=KINDS, rules=RULES):
    """Run a test on a few cases, among which every choice is found. Its name decides how they are mixed."""
    choices = [list(each) for each in (models, dimensions, kinds, rules, behaviours)]

    def parametrize(test):
        return pytest.mark.parametrize("case", dealt(choices, test.__name__), ids=str)(test)

    return parametrize


def dealt(choices, name):
    random, count = np.random.default_rng(list(name.encode())), max(6, *map(len, choices))
    hands = [[each[n % len(each)] for n in random.permutation(count)] for each in choices]
    return sorted(set(map(Case, *hands)))


def but(*left_out):
    return [behaviour for behaviour in BEHAVIOURS if behaviour not in left_out]


def scattered(case, count, seed=0, extent=10.0):
    """Birds about the origin, flying roughly along x."""
    random = np.random.default_rng(seed)
    positions = random.uniform(-extent / 2, extent / 2, (count, 3))
    velocities = case.speed * (random.normal(0, 0.25, (count, 3)) + np.eye(3)[0])
    positions[:, case.dimensions :] = velocities[:, case.dimensions :] = 0
    return positions, velocities


def parts_of(case):
    """The flock's components, and the world's props and wind. All are near enough to the origin to act."""
    axes, deep = slice(case.dimensions), case.dimensions == 3
    eager = {"shoot-off": {"strength": 5.0}, "none": {}}.get(case.rule, {"rate": 0.5})
    parts = [Neighbourhood(kind=case.kind), Leadership(rule=case.rule, **eager), Budget()]
    props, wind = [], None
    match case.behaviour:
        case "roost":
            parts += [Roost(centre=(-9, 4), radius=3, horizontal_pull=0.03, **{"height": 4} if deep else {})]
        case "box" | "wrap":
            parts += [Bounds(kind=case.behaviour, size=(11, 14, 12)[axes])]
        case "sphere":
            parts += [Bounds(kind="sphere", radius=6)]
        case "obstacles":
            props += [Obstacle(centre=(7, 1, 0.5), radius=3)]
            props += [Obstacle(shape="box", centre=(2, -5, 1), size=(6, 1, 4), heading=20)]
            props += [Obstacle(shape="cylinder", centre=(3, 5, -1), radius=1, height=7)]
        case "ground":
            props += [Obstacle(shape="ground", centre=(5, 1, -6), size=(30, 20), heights=HILLS)]
        case "targets":
            props += [Attractor(position=(-5, 20, 6)), Repeller(position=(9, -2), reach=12)]
        case "route":
            parts += [Route(points=[(3, 2, 1), (15, 8, 3), (0, 40, -5)], arrival_radius=4)]
        case "wind" | "gusts":
            gusts = 0.2 * case.speed * (case.behaviour == "gusts")
            wind = Wind(velocity=tuple(case.speed * np.array([-0.1, 0.3, 0.05])), gusts=gusts, gust_size=10)
        case "avoid":
            parts += [Avoid(flocks=["others"])]
        case "follow":
            parts += [Follow(flocks=["others"])]
        case "falcon":
            parts += [Escape()]
        case "perch":
            site = {"centre": (6, 2), "radius": 4} | ({"height": -6} if deep else {})
            parts += [Perch(dusk=0, funnel_time=2, settle_time=0.5, **site)]
    return parts, props, wind


def staged(case, birds, *components, noise=0.0, others_first=False):
    """A world, and its flock of the given birds. `components` replace the case's own."""
    step, reaction_time, _ = MODELS[case.model]
    world, (parts, props, wind) = starlings.World(step=step), parts_of(case)
    parts = {type(part): part for part in (Flight(noise=noise), *parts, *components)}
    shape = {"dimensions": case.dimensions, "reaction_time": reaction_time}

    def add_birds():
        world.add_flock("birds", *parts.values(), model=case.model, without=Roost, **shape)

    def add_others():
        if case.behaviour == "falcon":
            world.add_flock("others", Hunt(height=5, despawns=False), model="falcon", **shape)
        elif case.behaviour in ("avoid", "follow"):
            watching = Avoid(flocks=["birds"]), Social(cohesion=0.5)
            world.add_flock("others", *watching, model="boids", **shape)

    for add in (add_others, add_birds) if others_first else (add_birds, add_others):
        add()
    world.flocks["birds"].spawn(*birds)
    if "others" in world.flocks:
        positions, velocities = scattered(case._replace(model="boids"), 3, seed=99, extent=4)
        world.flocks["others"].spawn(np.add(positions, (-7, 3, 6 * (case.dimensions - 2))), velocities)
    for number, prop in enumerate(props):
        world.add_prop(f"prop-{number}", prop)
    if wind:
        world.add_resource(wind)
    return world, world.flocks["birds"]


def columns(world):
    """A copy of every column of every flock, in order of id."""
    return {
        (flock.name, type(part).__name__, name): by_id(flock, getattr(part, name))
        for flock in world.flocks.values()
        for part in flock
        for name in columns_of(type(part))
    }


def assert_finite(world):
    for name, values in columns(world).items():
        assert np.isfinite(values).all(), name
    for flock in world.flocks.values():
        assert not flock.positions[:, flock.dimensions :].any()


def assert_same_bits(actual, expected):
    """Of two results of `columns`."""
    assert actual.keys() == expected.keys()
    for name, values in expected.items():
        assert np.array_equal(actual[name], values), name
