"""A flock in a program's own OpenGL scene. The towers hide the birds that fly behind them."""

import math

import numpy as np
import pygame
from OpenGL import GL
from OpenGL.GL import shaders

import starlings
from starlings.components import Appearance, Roost
from starlings.rendering import OpenGLRenderer

VERTEX = """#version 330 core
layout(location = 0) in vec4 corner;  // x, y, z and brightness
uniform mat4 to_clip;
out float light;
void main() { light = corner.w; gl_Position = to_clip * vec4(corner.xyz, 1.0); }
"""
FRAGMENT = """#version 330 core
in float light;
out vec4 pixel;
void main() { pixel = vec4(light * vec3(0.8, 0.45, 0.35), 1.0); }
"""
PROJECTION = np.array([[2.08, 0, 0, 0], [0, 3.7, 0, 0], [0, 0, -1.002, -2.002], [0, 0, -1, 0]])


def tower(angle: float, height: float) -> list[tuple[float, ...]]:
    """The corners of its walls' triangles."""
    x, z = 55 * math.cos(angle), 55 * math.sin(angle)
    feet = [(x - 5, z - 5), (x + 5, z - 5), (x + 5, z + 5), (x - 5, z + 5)]
    return [
        (feet[side - back][0], up * height, feet[side - back][1], light)
        for side, light in enumerate((0.75, 0.6, 0.9, 1.0))
        for back, up in ((1, 0), (0, 0), (0, 1), (1, 0), (0, 1), (1, 1))
    ]


pygame.display.init()
for attribute, value in {
    pygame.GL_CONTEXT_MAJOR_VERSION: 3,
    pygame.GL_CONTEXT_MINOR_VERSION: 3,
    pygame.GL_CONTEXT_PROFILE_MASK: pygame.GL_CONTEXT_PROFILE_CORE,
    pygame.GL_CONTEXT_FLAGS: pygame.GL_CONTEXT_FORWARD_COMPATIBLE_FLAG,  # macOS has no 3.3 without it.
    pygame.GL_DEPTH_SIZE: 24,
}.items():
    pygame.display.gl_set_attribute(attribute, value)
pygame.display.set_mode((960, 540), pygame.OPENGL | pygame.DOUBLEBUF)
clock = pygame.time.Clock()

corners = np.concatenate([tower(number * math.tau / 5, 64 + 3 * number) for number in range(5)], dtype="f4")
GL.glBindVertexArray(GL.glGenVertexArrays(1))
GL.glBindBuffer(GL.GL_ARRAY_BUFFER, GL.glGenBuffers(1))
GL.glBufferData(GL.GL_ARRAY_BUFFER, corners, GL.GL_STATIC_DRAW)
GL.glVertexAttribPointer(0, 4, GL.GL_FLOAT, False, 0, None)
GL.glEnableVertexAttribArray(0)
program = shaders.compileProgram(
    shaders.compileShader(VERTEX, GL.GL_VERTEX_SHADER), shaders.compileShader(FRAGMENT, GL.GL_FRAGMENT_SHADER)
)
GL.glUseProgram(program)
GL.glEnable(GL.GL_DEPTH_TEST)
GL.glClearColor(1.0, 0.89, 0.77, 1.0)

world = starlings.World()
world.add_flock("starlings", Appearance(wingspan=0.8), Roost(radius=20), count=2000)
renderer = OpenGLRenderer(world, up="y")
renderer.projection = PROJECTION

while not any(event.type == pygame.QUIT for event in pygame.event.get()):
    world.advance(clock.tick(60) / 1000)
    cosine, sine = math.cos(0.08 * world.time), math.sin(0.08 * world.time)
    view = np.array([[cosine, 0, sine, 0], [0, 1, 0, -60], [-sine, 0, cosine, -120], [0, 0, 0, 1]])
    GL.glClear(GL.GL_COLOR_BUFFER_BIT | GL.GL_DEPTH_BUFFER_BIT)
    GL.glUniformMatrix4fv(GL.glGetUniformLocation(program, "to_clip"), 1, True, PROJECTION @ view)
    GL.glDrawArrays(GL.GL_TRIANGLES, 0, len(corners))
    renderer.view = view
    world.render()
    pygame.display.flip()

renderer.close()
