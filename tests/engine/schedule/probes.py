"""A flock with columns for compiled systems to write their answers in."""

import numpy as np

import starlings
from starlings import (
    Column,
    Component,
    column,
    setting,
)
from starlings.components import Bounds, Neighbourhood, Spawn
from starlings.systems import integrate

SIDE = 12.0


class Probe(Component):
    gain: float = setting(2.0, minimum=0.0)
    mode: str = setting("add", choices=["add", "take"])
    number: Column = column()
    whole: Column = column(dtype=np.int32)
    flag: Column = column(dtype=bool)
    way: Column = column(width=3)
    wide: Column = column(width=5)


def probed(*systems, count=100, dimensions=3, wrapped=True, still=True):
    """Some birds with about eight neighbours each. Unless they may fly, they stay where they are."""
    size = (SIDE,) * dimensions
    radius = SIDE * (2 / max(count, 20)) ** (1 / dimensions)
    world = starlings.World(plugins=systems, step=0.02)
    flock = world.add_flock(
        "birds",
        Probe(),
        Neighbourhood(kind="metric", radius=radius),
        Bounds(kind="wrap", size=size) if wrapped else Bounds(),
        Spawn(shape="box", size=size, disorder=1.0),
        model="none",
        count=count,
        dimensions=dimensions,
    )
    if still:
        world.schedule.disable(integrate)
    return world, flock, flock[Probe]
