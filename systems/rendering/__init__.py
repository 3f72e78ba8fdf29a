"""The systems of the `render` phase. They draw with OpenGL 3.3 into whatever framebuffer is bound."""

from starlings.engine.world import World
from starlings.systems.rendering.birds import BirdPainter, draw_birds
from starlings.systems.rendering.framing import aim_camera, sight_birds
from starlings.systems.rendering.sky import SkyPainter, draw_sky
from starlings.systems.rendering.view import View


def add_rendering(world: World, size: tuple[int, int]) -> None:
    """Make `world.render()` draw the world. An OpenGL context must be current."""
    for resource in (View(size), SkyPainter(), BirdPainter()):
        world.add_resource(resource)
    world.add_systems(sight_birds, aim_camera, draw_sky, draw_birds)
