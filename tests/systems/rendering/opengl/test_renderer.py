import numpy as np
import pygame
import pytest

from starlings import StarlingsError
from starlings.components import Appearance, Transform
from starlings.engine.ecs.world import World
from starlings.player.context import hidden_context
from starlings.rendering import OpenGLRenderer, SurfaceRenderer

SIDE = 64
NEAR, FAR = 1.0, 9.0
# A right angle from top to bottom, looking along −z.
LENS = np.array([[1, 0, 0, 0], [0, 1, 0, 0], [0, 0, -1.25, -2.25], [0, 0, -1, 0]])


def depth_at(distance):
    return (1 / NEAR - 1 / distance) / (1 / NEAR - 1 / FAR)


@pytest.fixture
def gl(opengl):
    """A host's context, drawing into colours and depths."""
    with hidden_context():
        from OpenGL import GL

        GL.glBindFramebuffer(GL.GL_FRAMEBUFFER, GL.glGenFramebuffers(1))
        for form, place in (
            (GL.GL_RGBA8, GL.GL_COLOR_ATTACHMENT0),
            (GL.GL_DEPTH_COMPONENT24, GL.GL_DEPTH_ATTACHMENT),
        ):
            GL.glBindRenderbuffer(GL.GL_RENDERBUFFER, buffer := GL.glGenRenderbuffers(1))
            GL.glRenderbufferStorage(GL.GL_RENDERBUFFER, form, SIDE, SIDE)
            GL.glFramebufferRenderbuffer(GL.GL_FRAMEBUFFER, place, GL.GL_RENDERBUFFER, buffer)
        GL.glViewport(0, 0, SIDE, SIDE)
        yield GL


def staged(position=(0, 0, -3), velocity=(1, 0, 0), up="z"):
    world = World()
    world.add_flock("birds", Transform(), Appearance(wingspan=2.0, colour=(1, 1, 1))).spawn(
        position, velocity
    )
    renderer = OpenGLRenderer(world, up)
    renderer.view, renderer.projection = np.eye(4), LENS
    return world, renderer


def covers(gl):
    pixels = gl.glReadPixels(0, 0, SIDE, SIDE, gl.GL_RGBA, gl.GL_UNSIGNED_BYTE)
    return np.frombuffer(pixels, np.uint8).reshape(SIDE, SIDE, 4)[::-1, :, 0] / 255


def frame(gl, world, depth=1.0):
    gl.glClearDepth(depth)
    gl.glClear(gl.GL_COLOR_BUFFER_BIT | gl.GL_DEPTH_BUFFER_BIT)
    world.render()
    return covers(gl)


def test_it_draws_the_bird_that_a_surface_gets(gl):
    world, _ = staged((0.8, 0.5, -3), (1, 2, 0.5))
    surface = pygame.Surface((SIDE, SIDE), depth=32)
    SurfaceRenderer(world, surface).look_at((0, 0, 0), (0, 0, -1), field_of_view=90)
    cover = frame(gl, world)
    assert cover.sum() > 30
    assert cover == pytest.approx(pygame.surfarray.array_red(surface).T / 255, abs=0.03)


@pytest.mark.parametrize("shape", ["starling", "falcon", "sphere"])
def test_both_renderers_agree_on_each_shape_and_its_colouring(gl, shape):
    world, _ = staged([(1.3, 1, -3), (-1.3, -1, -3)], [(1, 2, 0.5), (3, 0, -3)])
    look = world.flocks["birds"][Appearance]
    look.shape, look.colour_by = shape, "speed"
    surface = pygame.Surface((SIDE, SIDE), depth=32)
    SurfaceRenderer(world, surface).look_at((0, 0, 0), (0, 0, -1), field_of_view=90)
    red = frame(gl, world)
    assert red[32:].max() > red[:32].max() + 0.3
    assert red == pytest.approx(pygame.surfarray.array_red(surface).T / 255, abs=0.03)


def test_it_follows_the_view_of_a_host_whose_y_is_up(gl):
    world, renderer = staged((11, 4, 2), up="y")
    view = np.eye(4)
    view[0, 3] = -10
    renderer.view = view.T.ravel()
    cover = frame(gl, world)
    middle = ((np.indices(cover.shape) + 0.5) * cover).sum(axis=(1, 2)) / cover.sum()
    assert middle == pytest.approx([16, 40], abs=1)


@pytest.mark.parametrize("reverse", [False, True])
def test_birds_are_hidden_by_what_is_nearer_and_write_their_own_depth(gl, reverse):
    def depth(distance):
        return 1 - depth_at(distance) if reverse else depth_at(distance)

    world, renderer = staged()
    renderer.projection = np.diag([1, 1, -1 if reverse else 1, 1]) @ LENS
    assert not frame(gl, world, depth(2.9)).any()
    cover = frame(gl, world, depth(3.1))
    depths = np.reshape(gl.glReadPixels(0, 0, SIDE, SIDE, gl.GL_DEPTH_COMPONENT, gl.GL_FLOAT), (SIDE, SIDE))[
        ::-1
    ]
    assert cover.sum() > 30
    assert depths[cover > 0.55] == pytest.approx(depth(3), abs=1e-4)
    assert depths[cover < 0.45] == pytest.approx(depth(3.1), abs=1e-4)


SWITCHES = (
    "BLEND",
    "DEPTH_TEST",
    "CULL_FACE",
    "SCISSOR_TEST",
    "STENCIL_TEST",
    "RASTERIZER_DISCARD",
    "MULTISAMPLE",
)
STATE = (
    *SWITCHES,
    *(
        "ACTIVE_TEXTURE",
        "TEXTURE_BINDING_BUFFER",
        "TEXTURE_BUFFER",
        "CURRENT_PROGRAM",
        "VERTEX_ARRAY_BINDING",
    ),
    *("ARRAY_BUFFER_BINDING", "ELEMENT_ARRAY_BUFFER_BINDING", "DRAW_FRAMEBUFFER_BINDING", "VIEWPORT"),
    *("BLEND_SRC_RGB", "BLEND_DST_RGB", "BLEND_SRC_ALPHA", "BLEND_DST_ALPHA", "BLEND_EQUATION_RGB"),
    *("BLEND_EQUATION_ALPHA", "DEPTH_FUNC", "DEPTH_WRITEMASK", "COLOR_WRITEMASK", "POLYGON_MODE"),
)


def state_of(gl):
    values = {name: np.zeros(4, np.int32) for name in STATE}
    for name, out in values.items():
        gl.glGetIntegerv(getattr(gl, f"GL_{name}"), out)
    return {name: out.tolist() for name, out in values.items()}


def test_a_hosts_odd_state_changes_nothing_and_is_put_back(gl):
    from starlings.systems.rendering.opengl.program import Program

    plain = staged()[0]
    expected, before = frame(gl, plain), state_of(gl)
    plain.render()
    assert state_of(gl) == before
    gl.glClear(gl.GL_COLOR_BUFFER_BIT | gl.GL_DEPTH_BUFFER_BIT)

    Program("panorama").use()
    for target in (gl.GL_ARRAY_BUFFER, gl.GL_ELEMENT_ARRAY_BUFFER, gl.GL_TEXTURE_BUFFER):
        gl.glBindBuffer(target, gl.glGenBuffers(1))
    gl.glBindTexture(gl.GL_TEXTURE_BUFFER, gl.glGenTextures(1))
    first_unit = state_of(gl)["TEXTURE_BINDING_BUFFER"]
    gl.glActiveTexture(gl.GL_TEXTURE3)
    for name in SWITCHES:
        gl.glEnable(getattr(gl, f"GL_{name}"))
    gl.glScissor(0, 0, 1, 1)
    gl.glCullFace(gl.GL_FRONT_AND_BACK)
    gl.glBlendFuncSeparate(gl.GL_ZERO, gl.GL_DST_COLOR, gl.GL_SRC_ALPHA, gl.GL_ONE)
    gl.glBlendEquationSeparate(gl.GL_MIN, gl.GL_FUNC_SUBTRACT)
    gl.glDepthFunc(gl.GL_NEVER)
    gl.glDepthMask(False)
    gl.glColorMask(False, True, False, True)
    gl.glPolygonMode(gl.GL_FRONT_AND_BACK, gl.GL_LINE)

    before = state_of(gl)
    world, renderer = staged()
    for act in (lambda: None, world.render, renderer.close):
        act()
        assert state_of(gl) == before
    assert np.array_equal(covers(gl), expected)
    gl.glActiveTexture(gl.GL_TEXTURE0)
    assert state_of(gl)["TEXTURE_BINDING_BUFFER"] == first_unit


def test_no_birds_draw_nothing(gl):
    assert not frame(gl, staged(np.empty((0, 3)))[0]).any()


@pytest.mark.parametrize(
    ("velocity", "flaps"), [((0, 0, 0), False), ((1e-9, 0, 0), False), ((0.1, 0, 0), True), ((0, 0, 5), True)]
)
def test_a_bird_is_drawn_however_it_moves_and_flaps_unless_at_rest(gl, velocity, flaps):
    world, _ = staged(velocity=velocity)
    first = frame(gl, world)
    world.advance(0.03)
    assert first.sum() > 5
    assert (np.abs(frame(gl, world) - first).max() > 0.3) == flaps


def test_close_frees_every_object_and_makes_room_for_another(gl):
    def objects():
        kinds = gl.glIsBuffer, gl.glIsTexture, gl.glIsVertexArray, gl.glIsProgram, gl.glIsShader
        return [sum(bool(exists(name)) for name in range(1, 20)) for exists in kinds]

    before = objects()
    world, renderer = staged()
    assert frame(gl, world).any()
    assert objects() != before
    with pytest.raises(StarlingsError, match="Close that one"):
        OpenGLRenderer(world)
    renderer.close()
    renderer.close()
    assert objects() == before
    assert not frame(gl, world).any()
    OpenGLRenderer(world)
    with pytest.raises(StarlingsError, match=r"Set renderer\.view"):
        world.render()
    assert objects() != before
    world.close()
    assert objects() == before
    renderer.close()


def test_closing_a_world_in_another_context_deletes_nothing_there(gl, monkeypatch):
    world, renderer = staged()
    program = renderer._painter._program._program
    monkeypatch.setattr("OpenGL.platform.GetCurrentContext", lambda: 1)
    gl.glUseProgram(0)
    world.close()
    assert gl.glIsProgram(program)


def test_a_bad_matrix_is_named(gl):
    _, renderer = staged()
    for name, matrix, said in [
        ("projection", LENS.T, "transpose"),
        ("view", np.eye(4) + np.eye(4, k=-3), "transpose"),
        ("view", np.eye(3), "shape"),
        ("view", np.zeros((4, 4)), "invertible"),
        ("view", np.full((4, 4), np.nan), "finite"),
        ("view", "camera", "numbers"),
    ]:
        with pytest.raises(StarlingsError, match=f"{name}.*{said}"):
            setattr(renderer, name, matrix)


@pytest.mark.usefixtures("opengl")
def test_with_no_context_it_says_to_open_a_window():
    with pytest.raises(StarlingsError, match="Open your window first"):
        OpenGLRenderer(World())
