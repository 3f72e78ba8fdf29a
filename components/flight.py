"""How birds fly."""

import math
import warnings
from typing import TYPE_CHECKING

import numpy as np

from starlings.engine.ecs.component import Column, Component, column
from starlings.engine.errors import SettingError
from starlings.engine.settings.groups import Settings, declared_value, first_above, setting, table_name
from starlings.engine.settings.kept import kept
from starlings.engine.settings.per_bird import extremes

if TYPE_CHECKING:
    from starlings.engine.ecs.flock import Flock

_LIMITS = "min_speed", "max_speed"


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
    noise_time: float = setting(
        0.0,
        unit="s",
        minimum=0.0,
        maximum=1e3,
        help="Noise is scaled to act at any step as it would at this reaction time; 0 for no scaling.",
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

    # While it climbs or dives steeply: its heading when its bank was last worked out, and that tick's end.
    _steep_heading: Column = column(width=3)
    _steep_until: Column = column(-1, dtype=int)
    # The two limits as the model has them, or -1 for one that was given. The model's give way.
    _model_limits: tuple[float, ...] = kept(())

    def _allow_for(self, group: Settings, name: str, limits: tuple[str, ...] = _LIMITS) -> None:
        """Move a limit that is the model's out of the way of a speed; or warn, if both were given."""
        if len(self._model_limits) != len(_LIMITS):
            values = (vars(self)[each] for each in _LIMITS)
            self._model_limits = tuple(
                value if isinstance(value, float) and each not in self._given else -1.0
                for each, value in zip(_LIMITS, values, strict=True)
            )
        speeds = declared_value(group, name) if not np.size(getattr(group, name)) else getattr(group, name)
        for limit in limits:
            side, bound = _LIMITS.index(limit), vars(self)[limit]
            speed = float(
                extremes(speeds)[side] if isinstance(speeds, dict) else (np.min, np.max)[side](speeds)
            )
            if not isinstance(bound, float) or (speed <= bound if side else speed >= bound):
                continue
            if bound == self._model_limits[side]:
                vars(self)[limit] = bound = speed * (2.0 if side else 0.5)
                self._model_limits = (
                    (self._model_limits[0], bound) if side else (bound, self._model_limits[1])
                )
            elif name in group._given and name not in _LIMITS and isinstance(speeds, float):
                warnings.warn(
                    f"{table_name(type(group))}.{name} is beyond flight.{limit}, which holds birds to "
                    f"{bound:g} m/s. Change one of them.",
                    stacklevel=1,
                )

    def check(self, flock: "Flock") -> None:
        self._allow_for(self, "cruise_speed")
        self._allow_for(self, "min_speed", ("max_speed",))
        self._allow_for(self, "max_speed", ("min_speed",))
        if clash := first_above(self, "min_speed", "max_speed"):
            problem = f"is {clash[1]:g} m/s, below min_speed ({clash[0]:g} m/s). Change one of them."
            raise SettingError("flight.max_speed", problem)
