"""Draw a world's birds in your own window: see docs/embedding.md.

Importing this loads neither pygame nor OpenGL.
"""

from starlings.systems.rendering.opengl.renderer import OpenGLRenderer
from starlings.systems.rendering.surface.renderer import SurfaceRenderer

__all__ = ["OpenGLRenderer", "SurfaceRenderer"]
