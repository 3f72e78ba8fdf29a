"""The linear rule, of Hartman and Benes (2006, eq. 1 to 4) and of Cristiani et al. (2021, eq. 4 to 6)."""

from starlings.components import Air, Flight, Social, Transform
from starlings.engine.api import Flock, Neighbours, Tick, rule
from starlings.engine.vocabulary import (
    Number,
    Vector,
    dot,
    heading,
    length,
    level_left,
    maximum,
    minimum,
    only,
    unit,
    vector,
    where,
)
from starlings.systems.flight.airspeed import airspeed, in_plane
from starlings.systems.social.sight import in_view

_SOONEST = 0.1  # s. A meeting that is nearer than this calls for no harder a sidestep.


@rule(Social, "linear")
def steer_linearly(
    transform: Transform,
    flight: Flight,
    social: Social,
    air: Air | None,
    flock: Flock,
    neighbours: Neighbours,
    tick: Tick,
) -> tuple[Vector, Vector]:
    velocity = airspeed(transform, air, flock)
    forward = heading(velocity)
    away = towards = difference = aside = vector(0, 0, 0)
    visible = weights = 0.0
    for other in neighbours:
        squared, seen = dot(other.offset, other.offset), 1.0
        with only(social.field_of_view < 360):
            seen = where(in_view(other, forward, social.field_of_view), 1.0, 0.0)
        weight = seen / other.distance if social.cohesion_by == "nearness" else seen

        away -= other.offset * where(
            squared <= social.separation_radius**2, 1 / (squared + social.softening), 0.0
        )
        towards += weight * other.offset
        weights += weight
        theirs = airspeed(transform[other], air and air[other], flock)
        difference += seen * (theirs - velocity)
        visible += seen
        with only(social.sidestep > 0), only(dot(theirs, velocity) < 0):
            aside += _sidestep(other.offset, theirs - velocity, forward, social.sidestep, tick)

    if social.cohesion_by != "sum":
        towards /= where(weights > 0, weights, 1.0)
    # Two birds that each closed more than half of their difference in one reaction would swap headings.
    alignment = minimum(social.alignment, 0.5 / tick.dt)
    following = social.cohesion * towards + difference * (alignment / maximum(visible, 1.0))
    return in_plane(flight.mass * (social.separation * away + aside), flock), in_plane(
        flight.mass * following, flock
    )


def _sidestep(offset: Vector, closing: Vector, forward: Vector, gap: Number, tick: Tick) -> Vector:
    """This bird's half of the acceleration that makes an oncoming one pass at a gap. Dead ahead, left."""
    time = -dot(offset, closing) / dot(closing, closing)
    miss = offset + closing * time
    side = where(length(miss) > 1e-3 * gap, unit(miss), -level_left(forward))
    return side * where(
        time > 0, minimum(length(miss) - gap, 0.0) / maximum(time, _SOONEST + tick.dt) ** 2, 0.0
    )
