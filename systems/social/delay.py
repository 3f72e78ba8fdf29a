"""Steering by an old sight of the neighbours (Cristiani et al. 2021, eq. 2).

Each bird keeps the forces that its last sights called for, which spares keeping the sights. Avoiding and
following are kept apart, because whether it follows depends on its status now.
"""

from collections.abc import Callable

from starlings.components import Social
from starlings.engine.clock import Tick
from starlings.engine.kernels import kernel
from starlings.engine.lanes import Array, bits, blocks, load, present, store, where
from starlings.engine.memory import require_memory
from starlings.engine.threads import LIGHT, share
from starlings.systems.social.sight import Forces

_SLOT = 6  # columns: two forces


def history_bytes(delay: float, reaction_time: float) -> int:
    """For each bird."""
    return 4 * _SLOT * (round(delay / reaction_time) + 1) if delay else 0


def delayed(steer: Callable[[Forces], None], social: Social, force: Array, tick: Tick) -> None:
    """Add to `force` what `steer` gave `social.delay` ago. A new bird has always seen what it sees now."""
    slots = round(social.delay / tick.dt) + 1
    if social._history.shape[1] != (width := _SLOT * slots if slots > 1 else 0):
        what = f"A delay of {social.delay:g} s for {len(force):,} birds"
        require_memory(len(force) * history_bytes(social.delay, tick.dt), what, "Lower social.delay.")
        social.set_width("_history", width)
        social._has_history.fill(False)
    if slots == 1:
        steer(Forces(force, force, social.conformity, True))
        return

    history, newest = social._history, _SLOT * (round(tick.time / tick.dt) % slots)
    steer(
        Forces(history[:, newest : newest + 3], history[:, newest + 3 : newest + 6], social.conformity, False)
    )
    share(_recall, blocks(len(force)), LIGHT, history, newest, social._has_history, social.conformity, force)


@kernel
def _recall(
    first: int, last: int, history: Array, newest: int, known: Array, conformity: Array, force: Array
) -> None:
    oldest = (newest + _SLOT) % history.shape[1]
    avoiding, following = history[:, oldest : oldest + 3], history[:, oldest + 3 : oldest + 6]
    for block in range(first, last):
        real = present(len(force), block)
        new = real & ~load(known, block)
        if bits(new):
            for start in range(0, history.shape[1], 3):
                source = newest + start % _SLOT
                now, then = history[:, source : source + 3], history[:, start : start + 3]
                store(then, block, where(new, load(now, block), load(then, block)))
            store(known, block, real)
        recalled = load(avoiding, block) + load(conformity, block) * load(following, block)
        store(force, block, load(force, block) + recalled)
