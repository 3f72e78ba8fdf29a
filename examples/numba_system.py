"""A rule that needs a loop over each bird's neighbours, compiled by numba. These birds fly in Vs.

Each takes station behind the wingtip of the nearest bird ahead of it, where the air rises.
"""

import math

import pygame

from starlings import Column, Component, Flock, NeighbourLists, World, kernel, setting, system
from starlings.components import Appearance, Flight, Neighbourhood, Social, Spawn
from starlings.rendering import SurfaceRenderer


class Skein(Component):
    """Formation flight, towards the east."""

    gap: float = setting(2.0, unit="m", above=0.0, help="How far behind, and how far to the side.")


@kernel
def take_station(lists: NeighbourLists, position: Column, velocity: Column, gap: float, out: Column) -> None:
    for bird in range(len(position)):
        nearest, along, across = math.inf, 0.0, 0.0
        for other in lists.of(bird):
            x, y = position[other, 0] - position[bird, 0], position[other, 1] - position[bird, 1]
            if x > 0 and x * x + 4 * y * y < nearest:
                nearest, along, across = x * x + 4 * y * y, x - gap, y - math.copysign(gap, y)
        out[bird, 0] += along - 2 * (velocity[bird, 0] - 8)
        out[bird, 1] += across - 2 * velocity[bird, 1]


@system(phase="steer")
def fly_in_formation(skein: Skein, flight: Flight, flock: Flock) -> None:
    take_station(flock.neighbours.lists, flock.positions, flock.velocities, skein.gap, flight.steering_force)


world = World()
world.add_systems(fly_in_formation)
world.add_flock(
    "geese",
    Skein(),
    Flight(mass=1.0),
    Neighbourhood(radius=12.0),
    Spawn(shape="box", size=(90, 60), heading=0),
    Appearance(wingspan=1.8, wingbeat=3),
    model="boids",
    count=70,
    dimensions=2,
    without=Social,
)

screen, clock = pygame.display.set_mode((960, 540)), pygame.time.Clock()
SurfaceRenderer(world, screen)
while not any(event.type == pygame.QUIT for event in pygame.event.get()):
    world.advance(clock.tick(60) / 1000)
    screen.fill("lightsteelblue")
    world.render()
    pygame.display.flip()
