"""Steering by an old sight of the neighbours (Cristiani et al. 2021, eq. 2).

Each bird keeps the forces that its last sights called for, in a ring of slots, which spares keeping the
sights. Avoiding and following are kept apart, because whether it follows depends on its status now.
"""

from starlings.components import Social
from starlings.engine.api import StarlingsError, Tick
from starlings.engine.vocabulary import Number, Vector, only, repeat, rint, vector

_SLOT = 6  # numbers: two forces


def history_bytes(delay: float, reaction_time: float) -> int:
    """For each bird."""
    return 4 * _SLOT * (round(delay / reaction_time) + 1) if delay else 0


def make_room_for_history(social: Social, reaction_time: float) -> int:
    """Give the slots that the delay needs; 1 means that there is no delay."""
    if social._history.shape[1] != (width := history_bytes(social.delay, reaction_time) // 4):
        try:
            social.set_width("_history", width)
        except MemoryError:
            birds = len(social.conformity)
            raise StarlingsError(
                f"A delay of {social.delay:g} s for {birds:,} birds would need {4e-6 * width * birds:,.0f} "
                "MB of memory, which is more than is free. Lower social.delay."
            ) from None
        social._has_history.fill(False)
    return max(width // _SLOT, 1)


def delayed(
    forces: tuple[Vector, Vector], social: Social, tick: Tick, slots: Number
) -> tuple[Vector, Vector]:
    """Keep these forces, and give those of `social.delay` ago.

    A new bird has always seen what it sees now.
    """
    history, newest = social._history, rint(tick.time / tick.dt) % slots

    def keep(slot: Number) -> None:
        for place, number in enumerate((*forces[0], *forces[1])):
            history[_SLOT * slot + place] = number

    keep(newest)
    with only(~social._has_history):
        for slot in repeat(slots):
            keep(slot)
        social._has_history = True
    oldest = [history[_SLOT * (newest + 1) + place] for place in range(_SLOT)]
    return vector(*oldest[:3]), vector(*oldest[3:])
