"""The window: its loop, and what keys and the mouse do."""

import time
from collections.abc import Callable
from contextlib import ExitStack

import pygame

from starlings.components import Appearance, Camera, Playback
from starlings.engine.settings import settings_of
from starlings.engine.world import World
from starlings.player.context import plain_window, try_opengl, window_context
from starlings.player.film import pass_time
from starlings.player.replay import Replay
from starlings.player.stage import stage_on_surface, stage_with_opengl
from starlings.systems.rendering.view import View

CONTROLS = "Drag or arrows: orbit. Scroll, + or -: zoom. Space: pause. L: mark leaders. Esc: quit."

_LONGEST_FRAME = 0.1  # s. A machine that cannot keep up shows slow motion, and stays responsive.
_FASTEST = 240  # frames a second, where there is no vsync
_DEGREES_A_PIXEL = 0.25
_DEGREES_A_SECOND = 60.0
_ZOOM_A_NOTCH = 1.15


def play(
    world: World, name: str, size: tuple[int, int], seconds: float, say: Callable[[str], object] | None = None
) -> None:
    """Show the world, until the window is closed or so many seconds have been simulated.

    A recording pauses at its end.
    """
    with ExitStack() as stack:
        if try_opengl(stack, window_context(size), say):
            stage_with_opengl(world, size)
        else:
            stage_on_surface(world, stack.enter_context(plain_window(size)))
        controls, limiter = Controls(world), pygame.time.Clock()
        last = titled = time.perf_counter()
        while not controls.quitting and world.time < seconds:
            now = time.perf_counter()
            elapsed, last = min(now - last, _LONGEST_FRAME), now
            was_paused, was_over = controls.paused, _is_over(world)
            for event in pygame.event.get():
                controls.handle(event)
            controls.hold(elapsed)
            if not controls.paused:
                if was_over and isinstance(world, Replay):
                    world.rewind()
                    world[View].shot = None
                pass_time(world, elapsed * world[Playback].speed)
                controls.paused = _is_over(world)
            world[View].size = pygame.display.get_window_size()
            world.render()
            pygame.display.flip()
            limiter.tick(_FASTEST)
            if now >= titled or controls.paused != was_paused:
                titled = now + 0.5
                state = "paused" if controls.paused else f"{limiter.get_fps():.0f} fps"
                if _is_over(world):
                    state = "ended; space plays it again"
                birds = sum(map(len, world.flocks.values()))
                pygame.display.set_caption(f"{name} - {birds:,} birds - {world.time:.1f} s - {state}")


def _is_over(world: World) -> bool:
    return isinstance(world, Replay) and world.ended


class Controls:
    """Turns input into changes of the camera and of the player's state."""

    def __init__(self, world: World) -> None:
        self.world, self.paused, self.quitting = world, False, False

    def handle(self, event: pygame.event.Event) -> None:
        key = event.key if event.type == pygame.KEYDOWN else None
        if event.type == pygame.QUIT or key in (pygame.K_ESCAPE, pygame.K_q):
            self.quitting = True
        elif key == pygame.K_SPACE:
            self.paused = not self.paused
        elif key == pygame.K_l:
            looks = [flock[Appearance] for flock in self.world.flocks.values() if Appearance in flock]
            marking = any(look.mark_leaders for look in looks)
            for look in looks:
                look.mark_leaders = not marking
        elif event.type == pygame.TEXTINPUT:  # By character, since layouts put + and - on different keys.
            self._move(notches=(event.text in ("+", "=")) - (event.text == "-"))
        elif event.type == pygame.MOUSEWHEEL:
            self._move(notches=event.y)
        elif event.type == pygame.MOUSEMOTION and event.buttons[0]:
            self._move(-event.rel[0] * _DEGREES_A_PIXEL, event.rel[1] * _DEGREES_A_PIXEL)

    def hold(self, seconds: float) -> None:
        """Apply the arrow keys that are held down."""
        held, turn = pygame.key.get_pressed(), _DEGREES_A_SECOND * seconds
        right, up = held[pygame.K_RIGHT] - held[pygame.K_LEFT], held[pygame.K_UP] - held[pygame.K_DOWN]
        self._move(right * turn, up * turn)

    def _move(self, azimuth: float = 0, elevation: float = 0, notches: float = 0) -> None:
        camera = self.world[Camera]
        if (azimuth or elevation) and (angles := self.world[View].angles):  # The first frame sets them.
            camera.azimuth = (angles[0] + azimuth) % 360
            camera.elevation = _allowed("elevation", angles[1] + elevation)
            self.world[View].angles = camera.azimuth, camera.elevation
        camera.zoom = _allowed("zoom", camera.zoom * _ZOOM_A_NOTCH**notches)


def _allowed(name: str, value: float) -> float:
    declared = settings_of(Camera)[name]
    assert declared.minimum is not None
    assert declared.maximum is not None
    return min(max(value, declared.minimum), declared.maximum)
