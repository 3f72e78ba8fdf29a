"""The built-in systems, as a plugin like any other. Those that draw are in `rendering`."""

from starlings.systems.banking import bank
from starlings.systems.bounds import keep_in_bounds, wrap_round
from starlings.systems.budget import keep_budget, note_velocity
from starlings.systems.integration import integrate
from starlings.systems.leadership import switch_leaders
from starlings.systems.neighbour_search import find_neighbours
from starlings.systems.noise import add_noise
from starlings.systems.obstacles import avoid_obstacles, bounce_off_obstacles, note_poses, note_position
from starlings.systems.perching import (
    gather_over_perches,
    guide_perchers,
    hold_course,
    ignore_perchers,
    land_and_take_off,
    land_on_obstacles,
    plan_course,
)
from starlings.systems.predation import catch_prey, copy_rolls, flee_threats, hunt_prey, roll_aside
from starlings.systems.relations import avoid_flocks, follow_flocks
from starlings.systems.roost import keep_to_roost
from starlings.systems.social import steer_socially
from starlings.systems.speed_control import control_speed
from starlings.systems.targets import follow_route, seek_attractors, shun_repellers
from starlings.systems.wind import blow_wind, carry_gusts, drift_with_air

__all__ = [
    "add_noise",
    "avoid_flocks",
    "avoid_obstacles",
    "bank",
    "blow_wind",
    "bounce_off_obstacles",
    "carry_gusts",
    "catch_prey",
    "control_speed",
    "copy_rolls",
    "drift_with_air",
    "find_neighbours",
    "flee_threats",
    "follow_flocks",
    "follow_route",
    "gather_over_perches",
    "guide_perchers",
    "hold_course",
    "hunt_prey",
    "ignore_perchers",
    "integrate",
    "keep_budget",
    "keep_in_bounds",
    "keep_to_roost",
    "land_and_take_off",
    "land_on_obstacles",
    "note_poses",
    "note_position",
    "note_velocity",
    "plan_course",
    "roll_aside",
    "seek_attractors",
    "shun_repellers",
    "steer_socially",
    "switch_leaders",
    "wrap_round",
]
