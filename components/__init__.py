"""The built-in components: data only."""

from starlings.components.air import Air
from starlings.components.appearance import Appearance
from starlings.components.bounds import Bounds
from starlings.components.budget import Budget
from starlings.components.camera import Camera
from starlings.components.flight import Flight
from starlings.components.leadership import Leadership
from starlings.components.neighbourhood import Neighbourhood
from starlings.components.playback import Playback
from starlings.components.roost import Roost
from starlings.components.social import Social
from starlings.components.spawn import Spawn
from starlings.components.transform import Transform

__all__ = [
    "Air",
    "Appearance",
    "Bounds",
    "Budget",
    "Camera",
    "Flight",
    "Leadership",
    "Neighbourhood",
    "Playback",
    "Roost",
    "Social",
    "Spawn",
    "Transform",
]
