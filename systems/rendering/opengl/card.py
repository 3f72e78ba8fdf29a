"""Copy a picture to the window, with no shader, and leave the bindings as they were."""

from OpenGL import GL

from starlings.systems.rendering.opengl.state import integer


def draw_card(
    pixels: bytes, size: tuple[int, int], corner: tuple[int, int], ground: tuple[int, ...] | None
) -> None:
    """`pixels` are RGBA rows from the bottom. The rest of the window is filled with any ground's colour."""
    bound = integer(GL.GL_TEXTURE_BINDING_2D), integer(GL.GL_READ_FRAMEBUFFER_BINDING)
    texture, source = GL.glGenTextures(1), GL.glGenFramebuffers(1)
    GL.glBindTexture(GL.GL_TEXTURE_2D, texture)
    GL.glTexImage2D(GL.GL_TEXTURE_2D, 0, GL.GL_RGBA8, *size, 0, GL.GL_RGBA, GL.GL_UNSIGNED_BYTE, pixels)
    GL.glBindFramebuffer(GL.GL_READ_FRAMEBUFFER, source)
    GL.glFramebufferTexture2D(GL.GL_READ_FRAMEBUFFER, GL.GL_COLOR_ATTACHMENT0, GL.GL_TEXTURE_2D, texture, 0)
    if ground is not None:
        GL.glClearBufferfv(GL.GL_COLOR, 0, [*(each / 255 for each in ground), 1.0])
    far = corner[0] + size[0], corner[1] + size[1]
    GL.glBlitFramebuffer(0, 0, *size, *corner, *far, GL.GL_COLOR_BUFFER_BIT, GL.GL_NEAREST)
    GL.glBindTexture(GL.GL_TEXTURE_2D, bound[0])
    GL.glBindFramebuffer(GL.GL_READ_FRAMEBUFFER, bound[1])
    GL.glDeleteFramebuffers(1, [source])
    GL.glDeleteTextures([texture])
