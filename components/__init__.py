"""The built-in components: data only."""

from starlings.components.air import Air
from starlings.components.appearance import Appearance
from starlings.components.bounds import Bounds
from starlings.components.budget import Budget
from starlings.components.camera import Camera
from starlings.components.flight import Flight
from starlings.components.leadership import Leadership
from starlings.components.neighbourhood import Neighbourhood
from starlings.components.obstacles import *  # noqa: F403
from starlings.components.perching import *  # noqa: F403
from starlings.components.playback import Playback
from starlings.components.predation import *  # noqa: F403
from starlings.components.relations import *  # noqa: F403
from starlings.components.roost import Roost
from starlings.components.social import Social
from starlings.components.spawn import Spawn
from starlings.components.targets import *  # noqa: F403
from starlings.components.transform import Transform
from starlings.components.wind import *  # noqa: F403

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
