"""The first start on a machine: the window shows the compiler's progress, and a second core takes some work.

As a program, it is that second process. It compiles the painter into the cache, while the first compiles the
flight.
"""

import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import Any

import pygame
from numba.core import event

from starlings.caps import caps
from starlings.engine.compute.cache import can_keep_kernels
from starlings.engine.compute.parallel.pool import pool_size
from starlings.player.screen import Screen
from starlings.rendering import SurfaceRenderer
from starlings.world import World

_WORDS = "Compiling for this machine"
_USUAL = 80  # functions, for the default scene
_INTERVAL = 0.1  # s
_GROUND, _TRACK, _INK = (30, 32, 48), (62, 64, 84), (255, 196, 140)


class _Progress(event.Listener):  # type: ignore[misc]
    def __init__(self, screen: Callable[[], Screen], stack: ExitStack) -> None:
        self._screen, self._stack = screen, stack
        self._begun, self._done, self._shown_at = False, 0, 0.0

    def on_start(self, _: Any) -> None:
        if not self._begun:
            self._begun = True
            _start_helper(self._stack)
            self._show()

    def on_end(self, _: Any) -> None:
        self._done += 1
        if time.perf_counter() > self._shown_at + _INTERVAL:
            self._show()

    def _show(self) -> None:
        # There is no knowing how much is left, so the bar slows as it nears its end.
        self._screen().show_card(_card(self._done / max(_USUAL, self._done + 4)), _GROUND)
        pygame.display.set_caption(f"{_WORDS}: {self._done} functions so far")
        if pygame.event.get(pygame.QUIT):
            raise SystemExit
        self._shown_at = time.perf_counter()


@contextmanager
def showing_progress(screen: Callable[[], Screen]) -> Iterator[None]:
    """If anything has to be compiled, ask for the window at once, and keep it alive meanwhile."""
    with ExitStack() as stack, event.install_listener("numba:compile", _Progress(screen, stack)):
        yield


def _card(share: float) -> pygame.Surface:
    card = pygame.Surface((320, 50), depth=32)
    card.fill(_GROUND)
    with suppress(ImportError, NotImplementedError, pygame.error):  # The bar and the title can do without it.
        pygame.font.init()
        words = pygame.font.Font(None, 26).render(_WORDS, True, _INK)
        card.blit(words, words.get_rect(midtop=(160, 4)))
    card.fill(_TRACK, (0, 38, 320, 6))
    card.fill(_INK, (0, 38, round(320 * share), 6))
    return card


def _start_helper(stack: ExitStack) -> None:
    """Whatever it has not finished in time is compiled here, so nothing depends on it."""
    if pool_size() > 1 and can_keep_kernels() and not caps() and not hasattr(sys, "frozen"):
        with suppress(OSError):
            quiet = subprocess.DEVNULL
            command = [sys.executable, "-P", "-m", __name__]
            helper = stack.enter_context(subprocess.Popen(command, stdin=quiet, stdout=quiet, stderr=quiet))
            stack.callback(helper.kill)


if __name__ == "__main__":
    world = World()
    world.step()  # the call list
    world.add_flock("birds").spawn([0, 0, 0], [1, 0, 0])
    SurfaceRenderer(world, pygame.Surface((16, 16), depth=32))
    world.render()
