"""How birds fly."""

import math
from typing import TYPE_CHECKING

from starlings.engine.ecs.component import Column, Component, column
from starlings.engine.errors import SettingError
from starlings.engine.settings.groups import first_above, setting

if TYPE_CHECKING:
    from starlings.engine.ecs.flock import Flock


class Flight(Component):
    """A bird's body, and the force that it steers with."""

    mass: float = setting(0.08, unit="kg", minimum=1e-6, maximum=1e6, help="A bird's mass.")
    cruise_speed: float = setting(
        10.0,
        unit="m/s",
        minimum=1e-3,
        maximum=1e4,
        help="The preferred speed, at which lift balances weight.",
    )
    speed_relaxation: float = setting(
        1.0,
        unit="s",
        minimum=1e-3,
        maximum=math.inf,
        help="How long a bird takes to steer back to cruise speed; inf for no speed control.",
    )
    min_speed: float = setting(0.0, unit="m/s", minimum=0.0, maximum=1e4, help="A bird never flies slower.")
    max_speed: float = setting(
        math.inf, unit="m/s", above=0.0, maximum=math.inf, help="It never flies faster."
    )
    noise: float = setting(
        0.01, unit="N", minimum=0.0, help="A force in a new random direction at each reaction."
    )
    aerodynamics: bool = setting(
        True, help="Whether lift, drag, thrust and gravity act. Without them, banking is only for show."
    )
    integrator: str = setting(
        "semi-implicit",
        choices=["semi-implicit", "explicit"],
        help="Whether a bird moves by its new velocity or its old one.",
    )
    lift_to_drag: float = setting(3.3, minimum=0.01, help="Lift over drag.")
    roll_in: float = setting(
        4.0,
        unit="1/(N s)",
        minimum=0.0,
        help="How fast a sideways steering force rolls a bird; 0 for no banking.",
    )
    roll_out: float = setting(1.0, unit="1/s", minimum=0.0, help="How fast a bird rolls back to level.")

    steering_force: Column = column(
        width=3,
        unit="N",
        cleared=True,
        help="Add to it in the steer phase. It holds until the next reaction.",
    )

    def check(self, flock: "Flock") -> None:
        if clash := first_above(self, "min_speed", "max_speed"):
            problem = f"is {clash[1]:g} m/s, below min_speed ({clash[0]:g} m/s). Change one of them."
            raise SettingError("flight.max_speed", problem)
