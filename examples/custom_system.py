"""A new behaviour: a component for its settings, and a function. These birds wheel round a ring."""

import numpy as np
import pygame

from starlings import Component, World, setting, system
from starlings.components import Flight, Spawn, Transform
from starlings.rendering import SurfaceRenderer


class Ring(Component):
    """A level circle round the origin."""

    radius: float = setting(30.0, unit="m", above=0.0, help="The circle's radius.")
    pull: float = setting(1.5, unit="1/s", minimum=0.0, help="How quickly birds take it up.")


@system(phase="steer")
def wheel_round(transform: Transform, flight: Flight, ring: Ring) -> None:
    outward = transform.position * (1, 1, 0)
    outward /= np.maximum(np.linalg.norm(outward, axis=1, keepdims=True), 0.01)
    wanted = flight.cruise_speed * np.cross((0, 0, 1), outward) + ring.radius * outward - transform.position
    flight.steering_force += flight.mass * ring.pull * (wanted - transform.velocity)


world = World()
world.add_systems(wheel_round)
scattered = Spawn(shape="sphere", size=(90, 90, 60), disorder=1.0)
world.add_flock("gulls", Ring(), scattered, model="boids", count=1200)

screen, clock = pygame.display.set_mode((960, 540)), pygame.time.Clock()
SurfaceRenderer(world, screen).look_at((0, -75, 30), (0, -5, 0))
while not any(event.type == pygame.QUIT for event in pygame.event.get()):
    world.advance(clock.tick(60) / 1000)
    screen.fill("lightblue")
    world.render()
    pygame.display.flip()
