"""Where each bird is."""

from starlings.engine.ecs.component import Body


class Transform(Body):
    """Each bird's place, motion and attitude. It faces the way that it flies."""
