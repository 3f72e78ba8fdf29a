"""The cost of the player's frame at 1280 × 720, against the size of the flock.

A frame is the whole of `world.render()`, to the last pixel: camera, sky and birds. P is a plain player's
frame, timed in turn with ours: it fills a Surface and calls `pygame.draw.polygon` once for each bird, with
corners that have been worked out beforehand. Neither includes simulating, or showing the frame in a window.
"""

import argparse
import sys
import time

import numpy as np
import pygame

import starlings
from starlings.components import Appearance
from starlings.player.film import filming
from starlings.systems.rendering.view import View

SIZE = 1280, 720
SETTLING = 2.0  # simulated seconds
ROUNDS, FRAMES_A_ROUND = 5, 6
TRIANGLE = np.array([(1, 0), (-1, 2), (-1, -2)]) / 4  # in wingspans


def compare(count: int, detail: float) -> None:
    world = starlings.load("murmuration", overrides={"flocks.starlings.count": count})
    world.step(round(SETTLING / world.clock.step))
    flock, surface = world.flocks["starlings"], pygame.Surface(SIZE, depth=32)
    ours, theirs = np.zeros((ROUNDS, FRAMES_A_ROUND)), np.zeros(ROUNDS)
    with filming(world, SIZE, sys.exit) as take:  # With no OpenGL, it stops and says why.
        from OpenGL import GL

        view = world[View]
        view.detail = detail
        take()
        for turn in range(ROUNDS):
            for frame in range(FRAMES_A_ROUND):
                world.advance(1 / 30)
                started = time.perf_counter()
                world.render()
                GL.glFinish()
                ours[turn, frame] = time.perf_counter() - started

            distances = np.linalg.norm(flock.positions - view.eye, axis=1)
            spans = flock[Appearance].wingspan * view.focal_length / distances
            shapes = (view.project(flock.positions)[:, None] + spans[:, None, None] * TRIANGLE).tolist()
            started = time.perf_counter()
            surface.fill("bisque")
            for corners in shapes:
                pygame.draw.polygon(surface, (10, 9, 15), corners)
            theirs[turn] = time.perf_counter() - started
    frames = ours.mean(axis=1)
    print(
        f"| {count:,} | {np.median(spans):.1f} px | {1e3 * np.median(frames):.1f} ms "
        f"| {1e3 * np.median(theirs):.1f} ms | {np.median(frames / theirs):.2f} P |"
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("birds", type=int, nargs="*", default=[1000, 10_000, 50_000, 100_000])
    parser.add_argument("--detail", type=float, default=1.0, help="from 0, the cheapest, to 1")
    arguments = parser.parse_args()
    print("| birds | span | frame | P | ratio |\n|---|---|---|---|---|")
    for birds in arguments.birds:
        compare(birds, arguments.detail)
