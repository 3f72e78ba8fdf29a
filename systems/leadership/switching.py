"""Leadership switching: the flock's rule, with what every rule has in common.

A leadership rule sets `leadership.leading`, and may steer its leaders or lower their `social.conformity`.
This system tells listeners of the changes, and has the leaders stand down when the flock changes its rule.
"""

from starlings.components import Flight, Leadership, Neighbourhood, Social
from starlings.components.events import LeaderChanged
from starlings.engine.api import REPLAY, Events, Flock, Rule, rule, system
from starlings.engine.vocabulary import per_bird


@system(phase="lead", check=False)
def switch_leaders(
    flight: Flight,
    neighbourhood: Neighbourhood,
    social: Social,
    leadership: Leadership,
    rule: Rule[Leadership],
    flock: Flock,
    events: Events,
) -> object:
    """Start and end birds' turns at leading, and steer the leaders."""
    before = leadership.leading.copy() if events.wanted(LeaderChanged) else None
    if leadership.rule != leadership._rule_in_force:
        if leadership._rule_in_force is not None:
            social.conformity.fill(1)
            for state in (leadership.leading, leadership.led, leadership.rest, leadership.intent):
                state.fill(0)
        leadership._rule_in_force = leadership.rule
    _lead(leadership, rule)
    if before is None:
        return REPLAY
    changed = before != leadership.leading
    events.emit(LeaderChanged, flock, changed, leading=leadership.leading[changed])
    return None


@per_bird
def _lead(leadership: Leadership, rule: Rule[Leadership]) -> None:
    rule()


@rule(Leadership, "none")
def have_no_leaders(leadership: Leadership) -> None:
    """No bird starts to lead."""
