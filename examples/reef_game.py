"""A scrolling game in pixels. Steer the shark with the arrow keys, and hold R to turn time back."""

from collections import deque

import numpy as np
import pygame

import starlings
from starlings.components import (
    Appearance,
    Avoid,
    Avoidance,
    Bounds,
    Emitter,
    Flight,
    Obstacle,
    Spawn,
    Target,
)
from starlings.rendering import SurfaceRenderer

SCREEN, LEVEL, TILE = (960, 540), (2880, 1080), 30
MIDDLE = LEVEL[0] / 2, LEVEL[1] / 2
SCHOOLS = {
    "snappers": ("orange", (1200, 420)),
    "fusiliers": ("cyan", (1700, 640)),
    "fry": ("pink", (1440, 760)),
}
ARROWS = {pygame.K_LEFT: (-1, 0), pygame.K_RIGHT: (1, 0), pygame.K_UP: (0, -1), pygame.K_DOWN: (0, 1)}


def fish_frames(colour: str, size: int) -> list[pygame.Surface]:
    """Your own art goes here: frames of one stroke, facing right."""
    frames = [pygame.Surface((120, 60), pygame.SRCALPHA) for _ in range(6)]
    for frame, sway in zip(frames, 11 * np.sin(np.arange(6) * np.pi / 3), strict=True):
        frame.fill((*pygame.Color(colour)[:3], 0))
        pygame.draw.polygon(frame, colour, [(40, 30), (2, 12 + sway), (12, 30 + sway), (2, 48 + sway)])
        pygame.draw.polygon(frame, colour, [(52, 18), (58, 0), (84, 16)])
        pygame.draw.ellipse(frame, colour, (28, 13, 92, 36))
        pygame.draw.circle(frame, "black", (102, 27), 4)
    return [pygame.transform.smoothscale(frame, (size, size // 2)) for frame in frames]


# The map has a row for each y, from the top of the screen down, and is solid where it is true.
y, x = np.mgrid[: LEVEL[1] // TILE, : LEVEL[0] // TILE]
rock = (y > 30 + 3 * np.sin(x / 5)) | (np.sin(x / 3.1 + 2) * np.sin(y / 2.3 + x / 9) > 0.8)
rock[:1] = rock[:, :1] = rock[:, -1:] = True

pygame.init()
screen, clock = pygame.display.set_mode(SCREEN), pygame.time.Clock()
backdrop = pygame.Surface(LEVEL)
for row, column in np.ndindex(rock.shape):
    colour = (70 + 9 * (row * column % 3), 62, 58) if rock[row, column] else (8, 110 - 2 * row, 160 - 3 * row)
    backdrop.fill(colour, (column * TILE, row * TILE, TILE, TILE))

world = starlings.World(step=1 / 60, units_per_metre=16)
world.add_prop("reef", Obstacle(shape="tiles", tiles=rock, size=LEVEL, centre=MIDDLE))
renderer = SurfaceRenderer(world, screen)
shark_parts = (
    Spawn(centre=MIDDLE, heading=0),
    Flight(cruise_speed=150.0),
    Target(turn_rate=300.0),
    Appearance(wingbeat=1.5),
)
shark = world.add_flock("shark", *shark_parts, Avoidance(look_ahead=0.0), model="none", dimensions=2, count=1)
renderer.use_sprite(shark, fish_frames("slategrey", 84), mirror=True)
for name, (paint, home) in SCHOOLS.items():
    parts = (
        Spawn(centre=home),
        Avoid(flocks=("shark",), distance=110.0, turn_rate=300.0),
        Appearance(wingbeat=3.0),
    )
    bounds = Bounds(kind="box", size=(1000, 700), centre=home)
    school = world.add_flock(
        name, bounds, *parts, model="boids", dimensions=2, count=0 if name == "fry" else 130
    )
    renderer.use_sprite(school, fish_frames(paint, 12 if name == "fry" else 22), mirror=True)
world.flocks["fry"].add(Emitter(position=SCHOOLS["fry"][1], direction=(0, -1), rate=15.0, limit=150))

history: deque[starlings.WorldSnapshot] = deque(maxlen=600)
while not pygame.event.get(pygame.QUIT):
    keys, seconds = pygame.key.get_pressed(), clock.tick(60) / 1000
    if keys[pygame.K_r] and history:
        world.rewind(history.pop())
    else:
        history.append(world.snapshot())
        way = np.sum(
            [step for key, step in ARROWS.items() if keys[key]] or [tuple(shark.velocities[0, :2])], axis=0
        )
        shark[Target].position = tuple(shark.positions[0, :2] + 100 * way)
        world.advance(seconds)
        for eaten in world.within(shark.positions[0], 20.0, flocks=SCHOOLS)[0]:
            world.bird(eaten).flock.despawn(eaten)

    corner = (
        (shark.poses.positions()[0, :2] - np.divide(SCREEN, 2)).clip(0, np.subtract(LEVEL, SCREEN)).round()
    )
    screen.blit(backdrop, tuple(-corner))
    renderer.scroll_to(corner)
    world.render()
    pygame.display.flip()
