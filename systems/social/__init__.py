"""Social steering: separation, cohesion and alignment, by either rule, now or after a delay."""

import math

import numpy as np

from starlings.components import Air, Flight, Neighbourhood, Social
from starlings.engine.clock import Tick
from starlings.engine.flock import Flock
from starlings.engine.system import system
from starlings.systems.airspeed import air_velocities
from starlings.systems.social.delay import delayed
from starlings.systems.social.directional import steer_by_directions
from starlings.systems.social.linear import steer_linearly
from starlings.systems.social.sight import Forces, Sight


@system(phase="steer", check=False)
def steer_socially(
    flight: Flight, neighbourhood: Neighbourhood, social: Social, air: Air | None, flock: Flock, tick: Tick
) -> None:
    """Keep apart from, close to and in line with the neighbours."""
    cone = math.cos(math.radians(social.field_of_view / 2)) if social.field_of_view < 360 else -2.0
    birds = flock.ids, flock.positions, air_velocities(air, flock)
    sight = Sight(
        flock._index.links,
        *birds,
        cone,
        flock.dimensions == 2,
        social.ignored,
        bool(np.count_nonzero(social.ignored)),
    )
    grain = flock._index.grain

    def steer(forces: Forces) -> None:
        if social.rule == "linear":
            steer_linearly(social, flight.mass, tick.dt, sight, flock.period, forces, grain)
        else:
            steer_by_directions(social, neighbourhood, sight, flock.period, forces, grain)

    delayed(steer, social, flight.steering_force, tick)
