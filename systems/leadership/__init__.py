"""Leadership switching: who leads, by one of three rules, and what a leader does."""

from starlings.components import Air, Flight, Leadership, Neighbourhood, Social
from starlings.components.events import LeaderChanged
from starlings.engine.clock import Tick
from starlings.engine.events import Events
from starlings.engine.flock import Flock
from starlings.engine.random import Random
from starlings.engine.system import system
from starlings.systems.airspeed import air_velocities
from starlings.systems.leadership.all_leader import stop_following
from starlings.systems.leadership.relay import relay_turns
from starlings.systems.leadership.shoot_off import shoot_off


@system(phase="lead", check=False)
def switch_leaders(
    flight: Flight,
    neighbourhood: Neighbourhood,
    social: Social,
    leadership: Leadership,
    air: Air | None,
    flock: Flock,
    random: Random,
    events: Events,
    tick: Tick,
) -> None:
    """Start and end birds' turns at leading, and steer the leaders."""
    before = leadership.leading.copy() if events.wanted(LeaderChanged) else None
    if leadership.rule != leadership._rule_in_force:
        if leadership._rule_in_force is not None:  # The last rule's leaders stand down.
            social.conformity.fill(1)
            for state in (leadership.leading, leadership.led, leadership.rest, leadership.intent):
                state.fill(0)
        leadership._rule_in_force = leadership.rule

    if leadership.rule == "shoot-off":
        velocity = air_velocities(air, flock)
        shoot_off(leadership, flight, social, neighbourhood.reach, velocity, flock, random, tick.dt)
    elif leadership.rule == "all-leader":
        stop_following(leadership, social, flock, random, tick.dt)
    elif leadership.rule == "relay":
        relay_turns(leadership, flight, air_velocities(air, flock), flock, random, tick.dt)

    if before is not None:
        changed = before != leadership.leading
        events.emit(LeaderChanged, flock, changed, leading=leadership.leading[changed])
