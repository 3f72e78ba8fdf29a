"""A game that is built on esper itself. Its boats are its own entities, and gulls follow each one."""

import math
from dataclasses import dataclass

import esper
import pygame

from starlings import World
from starlings.components import Appearance, Attractor, Bounds, Spawn
from starlings.rendering import SurfaceRenderer


@dataclass
class Boat:
    radius: float  # of its round trip, in metres
    angle: float


class Sailing(esper.Processor):
    def process(self, seconds: float) -> None:
        for _, (boat, bait) in esper.get_components(Boat, Attractor):
            boat.angle += 3.0 / boat.radius * seconds
            bait.position = 1.8 * boat.radius * math.cos(boat.angle), boat.radius * math.sin(boat.angle)


class Flocking(esper.Processor):
    def process(self, seconds: float) -> None:
        world.advance(seconds)


class Drawing(esper.Processor):
    def process(self, seconds: float) -> None:
        screen.fill((38, 92, 128))
        for _, bait in esper.get_component(Attractor):
            x, y = renderer.to_screen(bait.position)[0].tolist()
            pygame.draw.circle(screen, "orange", (x, y), 14)
        world.render()
        pygame.display.flip()


screen, clock = pygame.display.set_mode((960, 540)), pygame.time.Clock()
world = World(step=0.02)
white, scattered = Appearance(wingspan=1.8, wingbeat=3, colour=(1, 1, 1)), Spawn(shape="box", size=(140, 70))
sea = Bounds(kind="wrap", size=(170, 96))
world.add_flock("gulls", white, scattered, sea, model="boids", count=240, dimensions=2)
renderer = SurfaceRenderer(world, screen)
renderer.look_down((0, 0), 170)

# One object is both a prop in the flock's world and a component in the game's.
for number in range(3):
    bait = world.add_prop(f"boat {number}", Attractor(reach=45, strength=150))
    esper.create_entity(Boat(radius=30, angle=number * math.tau / 3), bait)
for priority, processor in enumerate([Drawing(), Flocking(), Sailing()]):
    esper.add_processor(processor, priority)

while not any(event.type == pygame.QUIT for event in pygame.event.get()):
    esper.process(clock.tick(60) / 1000)
