"""Wind: it moves the air at each bird, and the air carries the bird."""

from starlings.systems.wind.blowing import blow_wind, carry_gusts
from starlings.systems.wind.drifting import drift_with_air

__all__ = ["blow_wind", "carry_gusts", "drift_with_air"]
