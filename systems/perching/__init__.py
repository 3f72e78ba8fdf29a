"""Going to roost: the funnel, the perch, and the flight from it."""

from starlings.systems.perching.course import hold_course, plan_course
from starlings.systems.perching.funnel import gather_over_perches, guide_perchers, ignore_perchers
from starlings.systems.perching.stages import land_and_take_off, land_on_obstacles

__all__ = [
    "gather_over_perches",
    "guide_perchers",
    "hold_course",
    "ignore_perchers",
    "land_and_take_off",
    "land_on_obstacles",
    "plan_course",
]
