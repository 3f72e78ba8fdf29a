"""How fast a scene is shown."""

from starlings.engine.ecs.prop import Resource
from starlings.engine.settings.groups import setting


class Playback(Resource):
    """How the player and clips show the scene. It has no effect on `step` or `advance`."""

    speed: float = setting(1.0, minimum=0.001, maximum=1000.0, help="Simulated seconds in each second shown.")
