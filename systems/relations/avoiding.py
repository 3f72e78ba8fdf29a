"""Keeping away from other flocks."""

import numpy as np

from starlings.components.flight import Flight
from starlings.components.relations import Avoid
from starlings.engine.clock import Tick
from starlings.engine.flock import Flock
from starlings.engine.system import system
from starlings.engine.world import World
from starlings.systems.relations.strangers import flocks_called, strangers_within
from starlings.systems.relations.turning import turn_towards
from starlings.systems.vectors.rows import nonzero_length


@system(phase="steer", check=False)
def avoid_flocks(avoid: Avoid, flight: Flight, flock: Flock, world: World, tick: Tick) -> None:
    """Turn away from the nearest stranger, the harder the nearer it is."""
    rows, offsets = strangers_within(avoid.distance, flock, flocks_called(avoid.flocks, world))
    if len(rows):
        gaps = nonzero_length(offsets)
        urgency = np.minimum(2 * (1 - gaps / avoid.distance), 1)
        turn_towards(flock, rows, -urgency * offsets / gaps, avoid.turn_rate, tick.dt)
