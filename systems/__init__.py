"""The built-in systems, as a plugin like any other. Those that draw are in `rendering`."""

from starlings.systems.banking import bank
from starlings.systems.bounds import keep_in_bounds, wrap_round
from starlings.systems.budget import keep_budget, note_velocity
from starlings.systems.integration import integrate
from starlings.systems.leadership import switch_leaders
from starlings.systems.neighbour_search import find_neighbours
from starlings.systems.noise import add_noise
from starlings.systems.obstacles import *  # noqa: F403
from starlings.systems.perching import *  # noqa: F403
from starlings.systems.predation import *  # noqa: F403
from starlings.systems.relations import *  # noqa: F403
from starlings.systems.roost import keep_to_roost
from starlings.systems.social import steer_socially
from starlings.systems.speed_control import control_speed
from starlings.systems.targets import *  # noqa: F403
from starlings.systems.wind import *  # noqa: F403

__all__ = [
    "add_noise",
    "bank",
    "control_speed",
    "find_neighbours",
    "integrate",
    "keep_budget",
    "keep_in_bounds",
    "keep_to_roost",
    "note_velocity",
    "steer_socially",
    "switch_leaders",
    "wrap_round",
]
