"""The lengths that the parts of the starling model scale with."""

import math

from starlings.components import Flight, Social
from starlings.engine.api import Flock
from starlings.engine.vocabulary import Number, minimum, where

_OF_SEPARATION_RADIUS = 0.3  # StarDisplay's birds keep about this share of it between them.
_LONGEST = 0.22  # s of flight


def spacing_of(social: Social | None, flock: Flock) -> Number:
    """The distance from a bird to its nearest neighbour; or 1 m, where nothing says what that is."""
    if social is None:
        return flock.units_per_metre
    if social.spacing is not None:
        return social.spacing
    return where(
        social.separation_radius < math.inf,
        _OF_SEPARATION_RADIUS * social.separation_radius,
        flock.units_per_metre,
    )


def vigour_of(social: Social | None, flight: Flight, flock: Flock) -> Number:
    """The length that accelerations grow with: the spacing, up to where they would overpower flight."""
    return minimum(spacing_of(social, flock), _LONGEST * flight.cruise_speed)
