"""What a user writes, beside what is built in."""

import flocks
import numba
import numpy as np
from timing import compared, in_turn, trial

from starlings import Neighbours, Tick, World, system
from starlings.components import Flight, Social, Transform
from starlings.compute import dot, maximum, minimum, vector, where
from starlings.engine.settings.groups import settings_of
from starlings.systems import steer_socially

MANY = 100_000


@system(phase="steer", compiled=True, replaces=steer_socially)
def be_boids(
    transform: Transform, flight: Flight, social: Social, neighbours: Neighbours, tick: Tick
) -> None:
    away = towards = difference = vector(0, 0, 0)
    for other in neighbours:
        squared = dot(other.offset, other.offset)
        away -= other.offset * where(
            squared <= social.separation_radius**2, 1 / (squared + social.softening), 0
        )
        towards += other.offset
        difference += transform[other].velocity - transform.velocity
    alignment = minimum(social.alignment, 0.5 / tick.dt)
    following = (social.cohesion * towards + alignment * difference) / maximum(neighbours.count, 1)
    flight.steering_force += flight.mass * (social.separation * away + following)


def own_rule() -> None:
    """The birds are held still, so that both have the same neighbours throughout."""
    worlds = [flocks.uniform_boids(MANY, (150.0,) * 3) for _ in range(2)]
    worlds[1].add_systems(be_boids)
    for world in worlds:
        world.schedule.disable("integrate")
        world.step(2)
    built_in, own = (world.flocks["boids"][Flight].steering_force for world in worlds)
    assert np.allclose(built_in, own, atol=1e-5)

    def steering(world: World, name: str) -> float:
        world.schedule.timed = True
        world.step(20)
        seconds, world.schedule.timed = world.schedule.seconds[name], False
        return seconds / 20

    for threads, words in ((1, "one thread"), (2, "two threads")):
        numba.set_num_threads(threads)
        theirs, ours = in_turn(
            lambda: steering(worlds[0], "steer_socially"), lambda: steering(worlds[1], "be_boids")
        )
        compared(
            f"the boids rule as a user's compiled system, {words}", ours, "built in", theirs, as_cost=True
        )


def per_bird() -> None:
    """Each bird has the same values as the shared ones, so that the two flocks are alike."""
    for count in (MANY, 10_000):
        shared, varied = flocks.stardisplay(count), flocks.stardisplay(count)
        parts = [flocks.birds(varied)[kind] for kind in (Flight, Social)]
        names = [
            (part, name) for part in parts for name, each in settings_of(type(part)).items() if each.per_bird
        ]
        for part, name in names:
            setattr(part, name, np.full(count, getattr(part, name)))
        ours, theirs = in_turn(trial(lambda w=varied: w.step(10), 50), trial(lambda w=shared: w.step(10), 50))
        work = f"a reaction period, {count:,} birds, {len(names)} settings for each bird"
        compared(work, ours, "shared", theirs, as_cost=True)
