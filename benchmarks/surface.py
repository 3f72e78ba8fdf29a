"""The cost of a frame of SurfaceRenderer, as a share of P.

P is the time of a loop that calls `pygame.draw.polygon` once for each bird, with a triangle of the bird's
span whose corners have been worked out beforehand. Ours is the whole of `world.render()`: framing, posing,
projecting and painting. The two are timed in turn, frame by frame, on a 1280 × 720 Surface.
"""

import argparse
import statistics
import time

import numpy as np
import pygame

import starlings
from starlings.components import Appearance, Bounds, Spawn
from starlings.rendering import SurfaceRenderer

SIZE = 1280, 720
SETTLING = 5.0  # simulated seconds
ROUNDS = 7
FRAMES_A_ROUND = 24  # enough to hold its share of the camera's occasional surveys


def murmuration(birds: int) -> starlings.World:
    return starlings.load("murmuration", overrides={"flocks.starlings.count": birds})


def field(birds: int, pixels: float) -> starlings.World:
    """Boids all over the Surface, with a span of so many pixels."""
    world, sides = starlings.World(step=1 / 60), (SIZE[0] / 2, SIZE[1] / 2)
    parts = Bounds(kind="wrap", size=sides), Spawn(shape="box", size=sides), Appearance(wingspan=pixels / 2)
    world.add_flock("starlings", *parts, model="boids", count=birds, dimensions=2)
    return world


def triangles(flock: starlings.Flock, renderer: SurfaceRenderer) -> tuple[list[list[list[float]]], float]:
    """Each bird's corners, and the median span in pixels."""
    span, centres = flock[Appearance].wingspan, renderer.to_screen(flock.positions)
    steps = [renderer.to_screen(flock.positions + span * axis) - centres for axis in np.eye(3)]
    pixels = np.sqrt(np.square(steps).sum(axis=(0, 2)) / 2)
    ahead = renderer.to_screen(flock.positions + 0.01 * flock.velocities) - centres
    ahead *= (pixels / np.maximum(np.linalg.norm(ahead, axis=1), 1e-9))[:, None]
    aside = ahead[:, ::-1] * (0.5, -0.5)
    corners = np.stack([0.25 * ahead, aside - 0.25 * ahead, -aside - 0.25 * ahead], axis=1)
    return (centres[:, None] + corners).tolist(), float(np.median(pixels))


def compare(name: str, world: starlings.World, eye: tuple[float, float, float] | None = None) -> None:
    surface = pygame.Surface(SIZE, depth=32)
    renderer, flock = SurfaceRenderer(world, surface), world.flocks["starlings"]
    world.step(round(SETTLING / world.clock.step))
    if eye is not None:
        renderer.look_at(eye, flock.positions.mean(axis=0))
    world.render()
    ours, theirs = np.zeros((2, ROUNDS))
    for frame in range(ROUNDS * FRAMES_A_ROUND):
        world.advance(1 / 60)
        surface.fill("white")
        started = time.perf_counter()
        world.render()
        ours[frame // FRAMES_A_ROUND] += (time.perf_counter() - started) / FRAMES_A_ROUND

        shapes, span = triangles(flock, renderer)
        surface.fill("white")
        started = time.perf_counter()
        for corners in shapes:
            pygame.draw.polygon(surface, (10, 9, 15), corners)
        theirs[frame // FRAMES_A_ROUND] += (time.perf_counter() - started) / FRAMES_A_ROUND
    ratios = sorted(theirs / ours)
    print(
        f"| {name} | {span:.1f} px | {1e3 * np.median(ours):.2f} ms | {1e3 * np.median(theirs):.1f} ms "
        f"| P/{statistics.median(ratios):.1f} | P/{ratios[0]:.1f} to P/{ratios[-1]:.1f} |"
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("birds", type=int, nargs="?", default=10_000)
    count = parser.parse_args().birds
    print("| scene | span | frame | P | median | range |\n|---|---|---|---|---|---|")
    compare("murmuration, from the host's camera", murmuration(count), eye=(180, 0, 2))
    compare("murmuration, with the scene's camera", murmuration(count))
    for size in (4, 8, 16):
        compare("2D field", field(count, size))
