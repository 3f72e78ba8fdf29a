"""What to say of a bird that has flown too far or too fast for float32."""

import math
import warnings
from collections.abc import Iterable, Iterator
from typing import TypeAlias

import numpy as np

from starlings.components import Flight, Hunt, Leadership, Obstacle, Roost, Social, Spawn, Transform, Wind
from starlings.components.flight import MOST_TICKS_OUT
from starlings.engine.errors import StarlingsError
from starlings.engine.flock import Flock
from starlings.engine.prop import plural_name
from starlings.engine.settings import Settings, settings_of, table_name
from starlings.engine.world import World

_Suspect: TypeAlias = tuple[float, str]  # how many times its usual size a setting is, and what to call it

# This many ticks' travel from the origin, rounding is about 1% of the motion. Further out it alters a flock.
_ACCURATE_TICKS_OUT = 1e6
# A setting is worth naming once it is this many times its default.
_UNUSUAL = 3.0
_MOST_NAMED = 3
_STAY_NEAR = "Keep the flock near the origin, with a roost or wrapped bounds, or lengthen clock.step."


def warn_if_far(flock: Flock, flight: Flight, dt: float) -> None:
    """The words stay the same from call to call, so Python shows them once."""
    if not len(flock):
        return
    furthest = max(float(flock.positions.max()), -float(flock.positions.min()))
    extent = _ACCURATE_TICKS_OUT * dt * flight.cruise_speed
    if furthest > extent and furthest > _ACCURATE_TICKS_OUT * dt * float(np.abs(flock.velocities).max()):
        warnings.warn(
            f"Flock {flock.name} has birds over {extent:,.0f} m from the origin, where float32's rounding "
            f"begins to alter their flight. {_STAY_NEAR}",
            stacklevel=1,
        )


def runaway(world: World, flock: Flock, flight: Flight, row: int) -> StarlingsError:
    """The error for a bird that could not be moved."""
    position, velocity, dt = flock.positions[row].tolist(), flock.velocities[row].tolist(), world.clock.step
    start = f"bird {flock.ids[row]} cannot fly on from position {_brief(position)}"
    suspects = [
        *_drivers(world, flock, flight),
        (dt / 0.02, f"clock.step = {dt:g}"),
        (flock.reaction_time / max(dt, 0.1), f"reaction_time = {flock.reaction_time:g}"),
    ]
    extent = MOST_TICKS_OUT * dt * flight.cruise_speed
    if max(map(abs, position)) > 0.99 * max(extent, 0.1 * MOST_TICKS_OUT * dt * math.hypot(*velocity)):
        suspects += [*_placers(world, flock), _excess(flight, "cruise_speed", -1)]
        return StarlingsError(
            f"{start}. Beyond {extent:,.0f} m from the origin, float32 loses a tick's travel. "
            f"{_STAY_NEAR}{_likeliest(suspects)}"
        )
    return StarlingsError(
        f"{start}, velocity {_brief(velocity)}, bank {flock[Transform].bank[row]:.3g} and steering force "
        f"{_brief(flight.steering_force[row])}. Unless your code wrote those, the forces are too strong "
        f"for the step: weaken them, or shorten clock.step and reaction_time.{_likeliest(suspects)}"
    )


def _brief(vector: Iterable[float]) -> str:
    return f"[{', '.join(f'{each:.6g}' for each in vector)}]"


def _likeliest(suspects: list[_Suspect]) -> str:
    ranked = dict.fromkeys(text for excess, text in sorted(suspects, reverse=True) if excess > _UNUSUAL)
    return f" Look first at {', '.join(list(ranked)[:_MOST_NAMED])}." if ranked else ""


def _drivers(world: World, flock: Flock, flight: Flight) -> Iterator[_Suspect]:
    """What can speed a bird up without bound."""
    yield _excess(flight, "noise")
    yield _excess(flight, "mass", -1)
    if flight.aerodynamics:
        yield _excess(flight, "cruise_speed", -1)
        yield _excess(flight, "min_speed", usual=flight.cruise_speed)
        yield max(_excess(flight, "lift_to_drag"), _excess(flight, "lift_to_drag", -1))
        if Spawn in flock:
            yield _excess(flock[Spawn], "speed", usual=flight.cruise_speed)
        if Leadership in flock and flock[Leadership].rule == "shoot-off":
            yield _excess(flock[Leadership], "burst_speed")
        if Hunt in flock:
            yield _excess(flock[Hunt], "stoop_speed")
        if Wind in world:
            yield from (
                _excess(world[Wind], name, usual=flight.cruise_speed) for name in ("velocity", "gusts")
            )
    if Social in flock:
        yield from (_excess(flock[Social], name) for name in ("separation", "cohesion", "alignment"))
        yield _excess(flock[Social], "delay", usual=0.1)
    if Roost in flock:
        for way in ("horizontal", "vertical"):
            yield min(_excess(flock[Roost], f"{way}_pull"), _excess(flock[Roost], f"{way}_limit"))


def _placers(world: World, flock: Flock) -> Iterator[_Suspect]:
    """What can put a bird a long way out."""
    if Spawn in flock:
        yield _excess(flock[Spawn], "spacing", usual=20.0)
    for name, prop in world.props.items():
        if isinstance(prop, Obstacle):
            for setting in ("centre", "radius", "size", "heights"):
                yield _excess(prop, setting, usual=1000.0, table=f"{plural_name(Obstacle)}.{name}")


def _excess(group: Settings, name: str, power: int = 1, usual: float = 0.0, table: str = "") -> _Suspect:
    """With a power of −1, a setting is suspect when it is small. Its usual size is by default its default."""
    value, key = getattr(group, name), f"{table or table_name(type(group))}.{name}"
    size = 0.0 if value is None else float(np.abs(value).max())
    excess = (size / (usual or settings_of(type(group))[name].default)) ** power
    return excess, f"{key} = {value:g}" if isinstance(value, float) else key
