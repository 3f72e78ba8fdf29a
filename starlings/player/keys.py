"""What keys and clicks do, apart from moving the camera."""

import math

import pygame

from starlings.components import Appearance, Overlay, Playback, Sky
from starlings.engine.scene.text import Key
from starlings.engine.settings.groups import Settings, settings_of, table_name
from starlings.player import camera_controls
from starlings.player.inspection import pick
from starlings.player.playing import Player
from starlings.systems.rendering.view import View

HINT = "H: keys    Tab: settings    Space: pause    Drag: look round    Click: a bird"
KEYS = {
    "Playing": [
        ("Space", "pause"),
        (". and ,", "one tick on; back, in a recording"),
        ("[ and ]", "half and twice the speed"),
        ("Backspace", "restart"),
        ("PgUp, PgDn", "the last cue and the next; or 5 s"),
        ("P", "screenshot"),
        ("F11", "full screen"),
        ("Esc, Q", "close what is open; quit"),
    ],
    "Camera": camera_controls.KEYS,
    "Views": [
        ("T", "trails"),
        ("B", "balls or birds"),
        ("V", "next colouring"),
        ("L", "mark the leaders"),
        ("O", "roost, targets, bounds and box"),
        ("K", "next sky"),
        ("click", "inspect a bird"),
    ],
    "Tuning": [
        ("Tab", "the panel"),
        ("/", "find a setting"),
        ("Ctrl+S", "save the changed settings"),
        ("H, F1, ?", "these keys"),
    ],
}

_CLICK = 4  # pixels that the mouse may slip, before a click is a drag
_TRAILS = 1.0  # seconds shown
_MARKS = "roost", "targets", "bounds", "box"


class Keys:
    def __init__(self, player: Player) -> None:
        self._player = player
        self._slipped = math.inf  # how far the mouse has gone since it was pressed

    def handle(self, event: pygame.event.Event) -> None:
        if event.type == pygame.KEYDOWN:
            if not getattr(event, "mod", 0) & (pygame.KMOD_CTRL | pygame.KMOD_GUI | pygame.KMOD_ALT):
                self._press(event.key)
            elif is_save(event):
                self._player.save()
        elif event.type == pygame.TEXTINPUT:  # By character, since layouts put these on different keys.
            self._type(event.text)
        elif event.type == pygame.MOUSEBUTTONDOWN and event.button == pygame.BUTTON_LEFT:
            self._slipped = 0
        elif event.type == pygame.MOUSEMOTION:
            self._slipped += math.hypot(*event.rel)
        elif event.type == pygame.MOUSEBUTTONUP and event.button == pygame.BUTTON_LEFT:
            if self._slipped <= _CLICK:
                with self._player.trying("pick"):
                    self._player.world[View].selected = pick(self._player.world, event.pos)
            self._slipped = math.inf

    def _press(self, key: int) -> None:
        player = self._player
        match key:
            case pygame.K_ESCAPE if player.shows_keys:
                player.shows_keys = False
            case pygame.K_ESCAPE if player.shows_panel:
                player.shows_panel = False
            case pygame.K_ESCAPE | pygame.K_q:
                player.quit()
            case pygame.K_SPACE:
                player.paused = not player.paused
            case pygame.K_BACKSPACE:
                player.restart()
            case pygame.K_PAGEUP | pygame.K_PAGEDOWN:
                player.skip(onward=key == pygame.K_PAGEDOWN)
            case pygame.K_p:
                player.wants_screenshot = True
            case pygame.K_F11:
                player.full_screen = not player.full_screen
            case pygame.K_TAB:
                player.shows_panel = not player.shows_panel
            case pygame.K_h | pygame.K_F1:
                player.shows_keys = not player.shows_keys
            case _:
                self._view(key)

    def _type(self, character: str) -> None:
        player = self._player
        match character:
            case "." | ",":
                player.step(1 if character == "." else -1)
            case "[" | "]":
                player.change_speed(2 if character == "]" else 0.5)
            case "?":
                player.shows_keys = not player.shows_keys
            case "/":
                player.shows_panel = player.wants_search = True

    def _view(self, key: int) -> None:
        player, world = self._player, self._player.world
        looks = {
            ("flocks", name, table_name(type(flock[Appearance]))): flock[Appearance]
            for name, flock in world.flocks.items()
            if Appearance in flock
        }
        match key:
            case pygame.K_t if Overlay in world:
                on = not world[Overlay].trails
                length = player.tuning.saved.get(("overlay", "trails")) or min(
                    _TRAILS * world[Playback].speed, 600
                )
                player.change({("overlay", "trails"): length * on}, _state("Trails", on))
            case pygame.K_o if Overlay in world:
                on = not all(getattr(world[Overlay], name) for name in _MARKS)
                player.change({("overlay", name): on for name in _MARKS}, _state("Overlays", on))
            case pygame.K_k if Sky in world:
                preset = _next(world[Sky], "preset")
                player.change({("sky", "preset"): preset}, f"Sky: {preset}")
            case pygame.K_l:
                on = not any(look.mark_leaders for look in looks.values())
                player.change({(*table, "mark_leaders"): on for table in looks}, _state("Leaders' marks", on))
            case pygame.K_v if looks:
                by = _next(next(iter(looks.values())), "colour_by")
                player.change({(*table, "colour_by"): by for table in looks}, f"Colour by: {by}")
            case pygame.K_b:
                on = any(look.shape != "sphere" for look in looks.values())
                shapes = {(*table, "shape"): player.tuning.saved.get((*table, "shape")) for table in looks}
                birds: dict[Key, str] = {
                    key: "starling" if was in (None, "sphere") else was for key, was in shapes.items()
                }
                player.change(dict.fromkeys(shapes, "sphere") if on else birds, "Balls" if on else "Birds")


def is_save(event: pygame.event.Event) -> bool:
    held = getattr(event, "mod", 0) & (pygame.KMOD_CTRL | pygame.KMOD_GUI)
    return bool(event.type == pygame.KEYDOWN and event.key == pygame.K_s and held)


def as_text() -> str:
    return "\n".join(f"  {key:<14}{does}" for keys in KEYS.values() for key, does in keys)


def _next(group: Settings, name: str) -> str:
    choices = settings_of(type(group))[name].choices
    return choices[(choices.index(getattr(group, name)) + 1) % len(choices)]


def _state(what: str, on: bool) -> str:
    return f"{what} {'on' if on else 'off'}"
