"""What the player draws beside the birds."""

from starlings.engine.ecs.prop import Resource
from starlings.engine.settings.groups import setting


class Overlay(Resource):
    """What the player and clips draw beside the birds. It has no effect on flight."""

    trails: float = setting(
        0.0, unit="s", minimum=0.0, maximum=60.0, help="How much of their past paths birds show; 0 for none."
    )
    obstacles: bool = setting(True, help="Whether obstacles are drawn, and reeds where birds perch.")
    roost: bool = setting(False, help="Whether each roost is drawn, as a ring at its height.")
    targets: bool = setting(False, help="Whether attractors, repellers and routes are drawn.")
    bounds: bool = setting(False, help="Whether the box or sphere that a flock keeps to is drawn.")
    box: bool = setting(False, help="Whether each flock's bounding box, along its principal axes, is drawn.")
