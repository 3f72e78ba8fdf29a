"""Steering by an old sight of the neighbours (Cristiani et al. 2021, eq. 2).

Each bird keeps the forces that its last sights called for, which spares keeping the sights. Avoiding and
following are kept apart, because whether it follows depends on its status now.
"""

from collections.abc import Callable

import numpy as np

from starlings.components import Social
from starlings.engine.clock import Tick
from starlings.engine.lanes import Array
from starlings.systems.social.sight import Forces

_SLOT = 6  # columns: two forces


def delayed(steer: Callable[[Forces], None], social: Social, force: Array, tick: Tick) -> None:
    """Add to `force` what `steer` gave `social.delay` ago. A new bird has always seen what it sees now."""
    slots = round(social.delay / tick.dt) + 1
    if social._history.shape[1] != (width := _SLOT * slots if slots > 1 else 0):
        social.set_width("_history", width)
        social._has_history.fill(False)
    if slots == 1:
        steer(Forces(force, force, social.conformity))
        return

    history, reaction = social._history, round(tick.time / tick.dt)
    newest, oldest = (history[:, _SLOT * (n % slots) :][:, :_SLOT] for n in (reaction, reaction + 1))
    newest.fill(0)
    steer(Forces(newest[:, :3], newest[:, 3:], np.ones_like(social.conformity)))
    if not social._has_history.all():
        new = ~social._has_history
        history[new] = np.tile(newest[new], slots)
        social._has_history.fill(True)
    force += oldest[:, :3] + social.conformity[:, None] * oldest[:, 3:]
