import numpy as np
import pytest

from starlings import system
from starlings.components import Appearance, Obstacle, Sky, Transform
from starlings.engine.ecs.world import World
from starlings.player.film import filming
from starlings.systems.rendering.depth import clip_matrix
from starlings.systems.rendering.view import View

SIZE = 90, 70


@pytest.mark.usefixtures("opengl")
@pytest.mark.parametrize("parallel", [False, True])
@pytest.mark.parametrize("crowd", [0, 2000])
@pytest.mark.parametrize("detail", [0.0, 1.0])
def test_a_wall_hides_only_the_birds_behind_it(parallel, crowd, detail):
    from OpenGL import GL

    @system(phase="render", after="draw_sky", before="draw_birds")
    def wall_off_the_top_half(view: View) -> None:
        view.eye, view.parallel, view.detail = np.zeros(3), parallel, detail
        view.focal_length = 1.0 if parallel else 100.0
        view.face(0, 0)
        _, _, depth, w = clip_matrix(view) @ (100, 0, 0, 1)
        GL.glEnable(GL.GL_SCISSOR_TEST)
        GL.glScissor(0, SIZE[1] // 2, *SIZE)
        GL.glClearBufferfv(GL.GL_DEPTH, 0, np.float32([0.5 + 0.5 * depth / w]))
        GL.glDisable(GL.GL_SCISSOR_TEST)

    world = World()
    world.add_resource(Sky(preset="plain"))
    world.add_prop("far", Obstacle(centre=(-1e4, 0, 0)))
    flock = world.add_flock("birds", Transform(), Appearance(wingspan=10.0, shape="sphere"))
    flock.spawn([(95, 20, 15), (105, -20, 15), (105, 20, -15), *[(50, 900, 0)] * crowd], (1, 0, 0))
    with filming(world, SIZE) as take:
        GL.glBindRenderbuffer(GL.GL_RENDERBUFFER, depths := GL.glGenRenderbuffers(1))
        GL.glRenderbufferStorage(GL.GL_RENDERBUFFER, GL.GL_DEPTH_COMPONENT24, *SIZE)
        GL.glFramebufferRenderbuffer(GL.GL_FRAMEBUFFER, GL.GL_DEPTH_ATTACHMENT, GL.GL_RENDERBUFFER, depths)
        world.add_systems(wall_off_the_top_half)
        dark = take()[..., 0] < 100
    assert dark.reshape(2, 35, 2, 45).any(axis=(1, 3)).tolist() == [[True, False], [True, False]]
