"""The paths that birds have flown, kept by id for a sample of each flock."""

from collections import deque
from typing import NamedTuple

import numpy as np

from starlings.components import Appearance, Overlay
from starlings.engine.compute.simd import Array
from starlings.engine.ecs.flock import Flock
from starlings.engine.ecs.prop import State
from starlings.engine.ecs.world import World
from starlings.engine.schedule.clock import Tick
from starlings.engine.schedule.system import system
from starlings.engine.settings.groups import typical
from starlings.systems.rendering.overlays.lines import NO_LINES, joined, segments
from starlings.systems.rendering.posing import visible_flocks

MOST_BIRDS = 300  # of each flock
POINTS = 40  # along each trail
_SCRAMBLE = np.uint64(0x9E3779B97F4A7C15)  # Ids in the order of their multiples are spread evenly.
_TINT, _OPACITY = (0.2, 0.12, 0.2), 0.45
# Among thousands of birds, dark trails would be lost. They become bright and bold, and fewer are drawn.
_CROWDS, _BRIGHT, _FEWEST = (300, 1500), (1.0, 0.16, 0.1), 70


class _Moment(NamedTuple):
    time: float
    motion: Array  # each bird's position and velocity; NaN before it joined the sample


class _Trail:
    def __init__(self) -> None:
        self.ids: Array = np.empty(0, np.int64)
        self.moments: deque[_Moment] = deque(maxlen=POINTS + 1)

    def note(self, flock: Flock, time: float) -> None:
        rows = flock.rows(self.ids)
        staying = rows >= 0
        if not staying.all() or len(rows) < min(len(flock), MOST_BIRDS):
            others = np.delete(flock.ids, rows[staying])
            new = others[np.argsort(others.astype(np.uint64) * _SCRAMBLE)[: MOST_BIRDS - staying.sum()]]
            self.ids, unknown = np.concatenate([self.ids[staying], new]), np.full((len(new), 6), np.nan)
            for place, (then, motion) in enumerate(list(self.moments)):
                self.moments[place] = _Moment(then, np.concatenate([motion[staying], unknown]))
            rows = flock.rows(self.ids)
        self.moments.append(_Moment(time, np.hstack([flock.positions[rows], flock.velocities[rows]])))

    def lines(self, flock: Flock, shown: float, seconds: float) -> Array:
        rows = flock.rows(self.ids)
        past = [moment for moment in self.moments if moment.time < shown]
        if not past or not len(flock):
            return NO_LINES
        now = np.hstack([flock.poses.positions()[rows], flock.velocities[rows]])
        now[rows < 0] = np.nan
        motion = np.array([*(moment.motion for moment in past), now])
        times = np.array([*(moment.time for moment in past), shown])
        moves = np.diff(motion[..., :3], axis=0)
        whole = np.isfinite(moves[..., 0]) & (times[1:, None] > shown - seconds)
        if flock.period is not None:
            flown = (motion[1:, :, 3:] + motion[:-1, :, 3:]) / 2 * np.diff(times)[:, None, None]
            whole &= (np.maximum(abs(moves), abs(moves - flown)) < np.divide(flock.period, 2)).all(axis=2)
        crowding = _crowding(flock)
        whole[:, round(MOST_BIRDS + (_FEWEST - MOST_BIRDS) * crowding) :] = False
        step, bird = np.nonzero(whole)
        ends = np.column_stack([step, step + 1])
        fading = np.clip(1 - (shown - times) / seconds, 0, 1)[ends]
        colour = np.add(typical(flock[Appearance], "colour"), _TINT).clip(max=1)
        colour += (_BRIGHT - colour) * crowding
        opacity = _OPACITY * fading + (np.sqrt(fading) - _OPACITY * fading) * crowding
        return segments(motion[ends, bird[:, None], :3], colour, 1.0 + crowding, opacity)


def _crowding(flock: Flock) -> float:
    return float(np.interp(len(flock), _CROWDS, (0, 1)))


class Trails(State):
    """A world has this only while its trails are on, so they cost nothing otherwise."""

    def __init__(self) -> None:
        self._trails: dict[str, _Trail] = {}
        self._noted = -np.inf

    def note(self, world: World, time: float) -> None:
        """Keep where the birds are, if it is time to."""
        if time < self._noted:  # The world has been rewound.
            self._trails, self._noted = {}, -np.inf
        if time - self._noted >= world[Overlay].trails / POINTS * (1 - 1e-9):
            self._noted = time
            self._trails = {
                each.name: self._trails.get(each.name) or _Trail() for each in visible_flocks(world)
            }
            for name, trail in self._trails.items():
                trail.note(world.flocks[name], time)

    def __getstate__(self) -> dict[str, object]:
        """Without its world."""
        return {"_trails": self._trails, "_noted": self._noted}

    def lines(self, world: World, shown: float, crowded: bool = False) -> Array:
        """Those of the small flocks; or of the crowded ones, which have to be drawn over the birds."""
        flocks = [flock for flock in visible_flocks(world) if flock.name in self._trails]
        flocks = [flock for flock in flocks if (_crowding(flock) == 1) == crowded]
        return joined(self._trails[flock.name].lines(flock, shown, world[Overlay].trails) for flock in flocks)


def switch_trails(world: World) -> None:
    """Begin or stop keeping trails, as the overlay says."""
    wanted = Overlay in world and world[Overlay].trails > 0
    if wanted and Trails not in world:
        world.add_resource(Trails()).note(world, world.time)
        world.add_systems(note_trails)
    elif Trails in world and not wanted:
        world.remove_resource(Trails)


@system(phase="observe", check=False)
def note_trails(world: World, trails: Trails, overlay: Overlay, tick: Tick) -> None:
    """Trails are kept as the world ticks, so that a picture has them with no frames before it."""
    trails.note(world, tick.time + tick.dt)
