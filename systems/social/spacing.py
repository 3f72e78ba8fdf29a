"""The lengths that the parts of the starling model scale with."""

import math

from starlings.components import Social
from starlings.engine.vocabulary import Number, where

_OF_SEPARATION_RADIUS = 0.3  # StarDisplay's birds keep about this share of it between them.


def spacing_of(social: Social | None) -> Number:
    """The distance from a bird to its nearest neighbour; or 1 m, where nothing says what that is."""
    if social is None:
        return 1.0
    if social.spacing is not None:
        return social.spacing
    return where(social.separation_radius < math.inf, _OF_SEPARATION_RADIUS * social.separation_radius, 1.0)
