"""A flock in a pygame loop."""

import pygame

import starlings
from starlings.rendering import SurfaceRenderer

screen, clock = pygame.display.set_mode((960, 540)), pygame.time.Clock()
world = starlings.World()
world.add_flock("starlings", count=2000)
SurfaceRenderer(world, screen)

while not any(event.type == pygame.QUIT for event in pygame.event.get()):
    world.advance(clock.tick(60) / 1000)
    screen.fill("bisque")
    world.render()
    pygame.display.flip()
