"""A flock in a program's own OpenGL scene. The towers hide the birds that fly behind them."""

import math

import numpy as np
import pygame
from OpenGL import GL

import starlings
from starlings.components import Appearance, Roost
from starlings.rendering import OpenGLRenderer


def draw_tower(x: float, z: float, height: float) -> None:
    corners = [(x - 5, z - 5), (x + 5, z - 5), (x + 5, z + 5), (x - 5, z + 5)]
    GL.glBegin(GL.GL_QUADS)
    for side, light in enumerate((0.75, 0.6, 0.9, 1.0)):
        GL.glColor3f(0.8 * light, 0.45 * light, 0.35 * light)
        for corner, y in ((side - 1, 0), (side, 0), (side, height), (side - 1, height)):
            GL.glVertex3f(corners[corner][0], y, corners[corner][1])
    GL.glEnd()


pygame.display.init()
pygame.display.gl_set_attribute(pygame.GL_DEPTH_SIZE, 24)
pygame.display.set_mode((960, 540), pygame.OPENGL | pygame.DOUBLEBUF)
clock = pygame.time.Clock()
GL.glEnable(GL.GL_DEPTH_TEST)
GL.glClearColor(1.0, 0.89, 0.77, 1.0)
GL.glMatrixMode(GL.GL_PROJECTION)
GL.glFrustum(-0.48, 0.48, -0.27, 0.27, 1, 1000)
GL.glMatrixMode(GL.GL_MODELVIEW)

world = starlings.World()
world.add_flock("starlings", Appearance(wingspan=0.8), Roost(radius=20), count=2000)
renderer = OpenGLRenderer(world, up="y")
renderer.projection = np.ravel(GL.glGetFloatv(GL.GL_PROJECTION_MATRIX))

while not any(event.type == pygame.QUIT for event in pygame.event.get()):
    world.advance(clock.tick(60) / 1000)
    GL.glClear(GL.GL_COLOR_BUFFER_BIT | GL.GL_DEPTH_BUFFER_BIT)
    GL.glLoadIdentity()
    GL.glTranslatef(0, -60, -120)
    GL.glRotatef(4.5 * world.time, 0, 1, 0)
    for number in range(5):
        angle = number * math.tau / 5
        draw_tower(55 * math.cos(angle), 55 * math.sin(angle), 64 + 3 * number)
    renderer.view = np.ravel(GL.glGetFloatv(GL.GL_MODELVIEW_MATRIX))
    world.render()
    pygame.display.flip()

renderer.close()
