"""What `world.on` can listen for. Listening for Event itself hears them all."""

from starlings.components.events import Caught, Landed, LeaderChanged, TookOff
from starlings.engine.ecs.events import Event

__all__ = ["Caught", "Event", "Landed", "LeaderChanged", "TookOff"]
