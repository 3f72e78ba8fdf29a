"""Small worlds that need no built-in behaviour, and a way to run code in a fresh interpreter."""

import os
import subprocess
import sys
import textwrap
from pathlib import Path

import numpy as np
import pytest

from starlings import Column, Component, StarlingsError, Tick, column, setting, system
from starlings.engine.ecs.component import Body
from starlings.engine.ecs.prop import Prop, Resource
from starlings.engine.ecs.world import World
from starlings.engine.schedule.clock import Clock

STEP = 0.125  # Exact in binary, so that sums of it can be compared exactly.


class Point(Body):
    """A body and nothing more."""


class Tag(Component):
    gain: float = setting(1.0, minimum=0.0)
    value: Column = column(7)
    laps: Column = column(dtype=np.int64)
    push: Column = column(width=3, cleared=True)


class Wind(Resource):
    speed: float = setting(2.0)


class Rock(Prop):
    size: float = setting(1.0, above=0.0)
    scares: tuple[str, ...] = setting((), names_flocks=True)


@system(phase="integrate")
def drift(point: Point, tick: Tick) -> None:
    point.position += tick.dt * point.velocity


def scattered(count, seed=0):
    return np.random.default_rng(seed).uniform(-50, 50, (count, 3)).astype(np.float32)


def small_world(*systems, count=5, seed=0, step=STEP, **options):
    """A world and its one flock, called `birds`, which has a Point and a Tag."""
    world = World(seed=seed, clock=Clock(step=step))
    flock = world.add_flock("birds", Point(), Tag(), **options)
    if count:
        flock.spawn(scattered(count), [1, 0, 0])
    world.add_systems(*systems)
    return world, flock


def by_id(flock, values):
    return values[np.argsort(flock.ids)]


def refusal(action, *arguments, **named):
    """The message of the StarlingsError that a call must raise."""
    with pytest.raises(StarlingsError) as caught:
        action(*arguments, **named)
    return str(caught.value)


def run_python(code, *folders, **environment):
    """What the code prints in a new interpreter that can import from the folders. A hang is a failure."""
    path = os.pathsep.join(map(str, [*folders, Path(__file__).parents[2]]))
    done = subprocess.run(
        [sys.executable, "-c", textwrap.dedent(code)],
        env={**os.environ, "PYTHONPATH": path, **environment},
        capture_output=True,
        text=True,
        timeout=180,
    )
    assert done.returncode == 0, done.stderr
    return done.stdout.strip()
