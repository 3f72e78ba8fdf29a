"""The air that birds fly through."""

from starlings.engine.ecs.component import Medium


class Air(Medium):
    """Moving air. Birds face, bank and hold their speed through it, not over the ground. Wind brings it."""
