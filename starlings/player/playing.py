"""The player's state, and what its keys and buttons do to it. Nothing here needs a window."""

import math
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from starlings.components import Playback
from starlings.engine.ecs.world import World
from starlings.engine.errors import StarlingsError
from starlings.engine.scene.text import Key
from starlings.engine.settings.groups import settings_of
from starlings.player.pacing import Pacer, simulate
from starlings.player.replay import Replay
from starlings.player.tuning import SceneTuning, StateTuning, Tuning
from starlings.systems.rendering.view import View

_LOOKING = "picture", "inspection", "plots"
_NOTICE = 3.0  # s
_WATCH = 0.15  # s between looks at the scene's file


class Player:
    def __init__(self, tuning: Tuning, name: str, say: Callable[[str], object] | None = None) -> None:
        self.tuning, self.name, self.say = tuning, name, say or (lambda _: None)
        self.pacer = Pacer()
        self.paused = self.quitting = self.wants_screenshot = self.full_screen = False
        self.shows_panel = self.shows_keys = self.wants_search = False
        # Each stays until its cause is gone or it is dismissed. Its key is what was being tried.
        self.errors: dict[str, str] = {}
        self._notice, self._notice_ends, self._watch_at = "", 0.0, 0.0

    @property
    def world(self) -> World:
        return self.tuning.world

    @property
    def ended(self) -> bool:
        return isinstance(self.world, Replay) and self.world.ended

    @property
    def notice(self) -> str:
        return self._notice if time.monotonic() < self._notice_ends else ""

    @property
    def slowness(self) -> str:
        """How slow the flight is running, or nothing if it keeps up."""
        if self.paused or not self.pacer.slow:
            return ""
        return f"running at {100 * self.pacer.share:.2g}% of full speed"

    def title(self) -> str:
        state = "paused" if self.paused else f"{self.pacer.rate:.0f} fps" if self.pacer.rate else ""
        if self.ended:
            state = "ended; space plays it again"
        birds = sum(map(len, self.world.flocks.values()))
        parts = self.name, f"{birds:,} birds", f"{self.world.time:.1f} s", state, self.slowness
        return " - ".join(filter(None, (*parts, "error" if self.errors else "")))

    def tell(self, notice: str, seconds: float = _NOTICE) -> None:
        self._notice, self._notice_ends = notice, time.monotonic() + seconds

    def report(self, news: str) -> None:
        """Tell in the terminal too."""
        self.tell(news)
        self.say(news)

    @contextmanager
    def trying(self, what: str) -> Iterator[None]:
        """Show an error in place of raising it."""
        try:
            yield
        except (StarlingsError, MemoryError) as error:
            message = str(error) if isinstance(error, StarlingsError) else "There is not enough memory."
            if what in _LOOKING and "flight" in self.errors:
                return  # It would only hide the cause.
            if self.errors.get(what) != message:
                self.say(message)
            self.errors[what] = message
        else:
            self.errors.pop(what, None)

    def fly(self, elapsed: float) -> float | None:
        """Show a frame's worth of flight. Gives the real time that it covered, or None if paused."""
        if self.paused:
            return None
        if self.ended:
            self.seek(0.0)
        speed, covered = self.world[Playback].speed, None
        with self.trying("flight"):
            covered = simulate(self.world, self.pacer.shown(elapsed) * speed) / speed
        self.paused = covered is None or self.ended
        return covered

    def step(self, ticks: int) -> None:
        """Pause, and go a tick on; or, in a recording, back."""
        self.paused = True
        if isinstance(self.world, Replay):
            self.seek(self.world.time + ticks * self.world.clock.step)
        elif ticks > 0:
            with self.trying("flight"):
                self.world.step(ticks)
        self.tell(f"Tick {self.world.clock.ticks:,}, at {self.world.time:.6g} s")

    def seek(self, seconds: float) -> None:
        if isinstance(world := self.world, Replay):
            if abs(seconds - world.time) > world.clock.max_catch_up and View in world:
                world[View].shot = None
            with self.trying("flight"):
                world.seek(seconds)
            self.paused |= world.ended

    def change_speed(self, factor: float) -> None:
        declared = settings_of(Playback)["speed"]
        speed = min(
            max(self.world[Playback].speed * factor, declared.minimum or 0), declared.maximum or math.inf
        )
        self.change({("playback", "speed"): speed}, f"Speed × {speed:g}")

    def change(self, values: dict[Key, Any], notice: str) -> None:
        with self.trying("change"):
            for key, value in values.items():
                self.tuning.change(key, value)
            self.tell(notice)

    def restart(self) -> None:
        if not isinstance(self.tuning, SceneTuning | StateTuning):
            self.seek(0.0)
            return
        with self.trying("restart"):
            self.tuning.restart()
            if self.errors.pop("flight", None):
                self.paused = False
            self.report("Restarted.")

    def save(self) -> None:
        with self.trying("save"):
            if not isinstance(self.tuning, SceneTuning):
                kind = "saved state" if isinstance(self.tuning, StateTuning) else "recording"
                raise StarlingsError(f"A {kind} has no scene to save. Use --set to keep a view.")
            self.report(self.tuning.save())

    def watch(self) -> None:
        """Reload the scene if its file has been saved."""
        if not isinstance(self.tuning, SceneTuning) or time.monotonic() < self._watch_at:
            return
        self._watch_at = time.monotonic() + _WATCH
        if self.tuning.file.changed():
            with self.trying("reload"):
                self.report(self.tuning.reload())
                self.errors.pop("save", None)
                if "flight" in self.errors:  # A tick that was cut short leaves nothing sound to go on from.
                    self.restart()
