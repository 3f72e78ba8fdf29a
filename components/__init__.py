"""The built-in components: data only."""

from starlings.components.appearance import Appearance
from starlings.components.camera import Camera
from starlings.components.flight import Flight
from starlings.components.leadership import Leadership
from starlings.components.neighbourhood import Neighbourhood
from starlings.components.roost import Roost
from starlings.components.social import Social
from starlings.components.spawn import Spawn
from starlings.components.transform import Transform

__all__ = [
    "Appearance",
    "Camera",
    "Flight",
    "Leadership",
    "Neighbourhood",
    "Roost",
    "Social",
    "Spawn",
    "Transform",
]
