"""Borrow a host's context: put it in a known state, and then give it back as it was."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

import numpy as np
from OpenGL import GL, platform

from starlings.engine.errors import StarlingsError

_SWITCHED_OFF = (
    GL.GL_COLOR_LOGIC_OP,
    GL.GL_CULL_FACE,
    GL.GL_FRAMEBUFFER_SRGB,
    GL.GL_MULTISAMPLE,  # The birds smooth their own edges.
    GL.GL_POLYGON_OFFSET_FILL,
    GL.GL_POLYGON_SMOOTH,
    GL.GL_PRIMITIVE_RESTART,
    GL.GL_RASTERIZER_DISCARD,
    GL.GL_SAMPLE_ALPHA_TO_COVERAGE,
    GL.GL_SAMPLE_ALPHA_TO_ONE,
    GL.GL_SAMPLE_COVERAGE,
    GL.GL_SAMPLE_MASK,
    GL.GL_SCISSOR_TEST,
    GL.GL_STENCIL_TEST,
    *range(GL.GL_CLIP_DISTANCE0, GL.GL_CLIP_DISTANCE0 + 8),
)
_SWITCHED_OFF_IF_PRESENT = GL.GL_ALPHA_TEST, GL.GL_POLYGON_STIPPLE  # The core profile has neither.
_BLEND_FACTORS = GL.GL_BLEND_SRC_RGB, GL.GL_BLEND_DST_RGB, GL.GL_BLEND_SRC_ALPHA, GL.GL_BLEND_DST_ALPHA
_BLEND_EQUATIONS = GL.GL_BLEND_EQUATION_RGB, GL.GL_BLEND_EQUATION_ALPHA


def integers(name: int, count: int) -> list[int]:
    values = np.full(max(count, 4), -1, np.int32)
    GL.glGetIntegerv(name, values)
    return [int(value) for value in values[:count]]


def integer(name: int) -> int:
    return integers(name, 1)[0]


def has_context() -> bool:
    try:
        GL.glGetError()  # PyOpenGL would blame the next call for an error that the host had left.
        return bool(GL.glGetString(GL.GL_VERSION))
    except GL.error.Error:
        return False


def current_context() -> object:
    return platform.GetCurrentContext()


def require_context() -> None:
    if not has_context():
        raise StarlingsError(
            "OpenGLRenderer found no current OpenGL context. Open your window first, and draw on its thread."
        )
    version = GL.glGetString(GL.GL_VERSION).decode(errors="replace")
    if not version[0].isdigit() or version < "3.3":
        raise StarlingsError(
            f"OpenGLRenderer needs OpenGL 3.3, and this context is {version}. "
            "Ask for 3.3 when you open the window, or use SurfaceRenderer."
        )


@contextmanager
def borrowed() -> Iterator[None]:
    """Inside, colours blend into the first draw buffer, and depths are tested.

    The program, vertex array, buffer texture, depth function and masks may be changed freely.
    """
    with ExitStack() as undo:

        def keep(setter: Callable[..., Any], *names: int) -> None:
            undo.callback(setter, *map(integer, names))

        _keep_bindings(undo)
        keep(GL.glDepthFunc, GL.GL_DEPTH_FUNC)
        keep(GL.glDepthMask, GL.GL_DEPTH_WRITEMASK)
        core = integer(GL.GL_CONTEXT_PROFILE_MASK) & GL.GL_CONTEXT_CORE_PROFILE_BIT
        for switch in (*_SWITCHED_OFF, *(() if core else _SWITCHED_OFF_IF_PRESENT)):
            if GL.glIsEnabled(switch):
                GL.glDisable(switch)
                undo.callback(GL.glEnable, switch)
        if not GL.glIsEnabled(GL.GL_DEPTH_TEST):
            GL.glEnable(GL.GL_DEPTH_TEST)
            undo.callback(GL.glDisable, GL.GL_DEPTH_TEST)

        front, back = integers(GL.GL_POLYGON_MODE, 2)
        if core or front == back:
            undo.callback(GL.glPolygonMode, GL.GL_FRONT_AND_BACK, front)
        else:
            undo.callback(GL.glPolygonMode, GL.GL_FRONT, front)
            undo.callback(GL.glPolygonMode, GL.GL_BACK, back)
        GL.glPolygonMode(GL.GL_FRONT_AND_BACK, GL.GL_FILL)
        _blend_into_first_buffer(undo)
        yield


def _keep_bindings(undo: ExitStack) -> None:
    undo.callback(GL.glActiveTexture, integer(GL.GL_ACTIVE_TEXTURE))
    GL.glActiveTexture(GL.GL_TEXTURE0)
    undo.callback(GL.glBindTexture, GL.GL_TEXTURE_BUFFER, integer(GL.GL_TEXTURE_BINDING_BUFFER))
    undo.callback(GL.glBindBuffer, GL.GL_TEXTURE_BUFFER, integer(GL.GL_TEXTURE_BUFFER))
    undo.callback(GL.glBindVertexArray, integer(GL.GL_VERTEX_ARRAY_BINDING))
    program = integer(GL.GL_CURRENT_PROGRAM)
    # A program that was deleted while in use is gone as soon as another is used.
    undo.callback(lambda: GL.glUseProgram(program if GL.glIsProgram(program) else 0))


def _blend_into_first_buffer(undo: ExitStack) -> None:
    for buffer in range(integer(GL.GL_MAX_DRAW_BUFFERS)):
        if buffer == 0 or integer(GL.GL_DRAW_BUFFER0 + buffer) != GL.GL_NONE:
            mask = np.zeros(4, np.int32)
            GL.glGetIntegeri_v(GL.GL_COLOR_WRITEMASK, buffer, mask)
            undo.callback(GL.glColorMaski, buffer, *mask.tolist())
            GL.glColorMaski(buffer, *[buffer == 0] * 4)
    if not GL.glIsEnabledi(GL.GL_BLEND, 0):
        GL.glEnablei(GL.GL_BLEND, 0)
        undo.callback(GL.glDisablei, GL.GL_BLEND, 0)

    # From OpenGL 4 each draw buffer has factors of its own, and the plain calls would overwrite them all.
    apart = integer(GL.GL_MAJOR_VERSION) >= 4
    which = (0,) if apart else ()
    factors = GL.glBlendFuncSeparatei if apart else GL.glBlendFuncSeparate
    equations = GL.glBlendEquationSeparatei if apart else GL.glBlendEquationSeparate
    undo.callback(factors, *which, *map(integer, _BLEND_FACTORS))
    undo.callback(equations, *which, *map(integer, _BLEND_EQUATIONS))
    factors(*which, *[GL.GL_ONE, GL.GL_ONE_MINUS_SRC_ALPHA] * 2)
    equations(*which, GL.GL_FUNC_ADD, GL.GL_FUNC_ADD)
