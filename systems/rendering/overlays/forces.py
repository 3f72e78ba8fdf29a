"""The forces on one bird, told apart by reading its steering force after each system. Nothing is written."""

import numpy as np

from starlings.components import Air, Flight, Perch, Transform
from starlings.components.perching import PERCHED
from starlings.engine.clock import Tick
from starlings.engine.flock import Flock
from starlings.engine.lanes import Array
from starlings.engine.runner import Job
from starlings.engine.schedule import UPKEEP
from starlings.engine.world import World
from starlings.systems.integration import wings_of

# What no system was seen to add: all of it, until the bird's next reaction.
UNATTRIBUTED = "(steering)"


class _Tap:
    """Wraps a world's jobs, and books each change in one bird's steering force to the job that made it."""

    def __init__(self, flock: Flock, id: int) -> None:
        self.flock, self.id, self._row = flock, id, -1
        self.forces: dict[str, Array] = {}
        self._last = np.zeros(3)

    def __call__(self, job: Job) -> Job:
        return _Tapped(job, self)

    def book(self, name: str) -> None:
        flock = self.flock
        if not (0 <= self._row < len(flock) and flock.ids[self._row] == self.id):
            self._row = int(flock.rows([self.id])[0])
        if self._row < 0 or Flight not in flock:
            return
        force = flock[Flight].steering_force[self._row].astype(np.float64)
        if (change := force - self._last).any():
            self.forces[name], self._last = self.forces.get(name, 0) + change, force

    def begin_reaction(self) -> None:
        self.forces, self._last = {}, np.zeros(3)


class _Tapped:
    def __init__(self, job: Job, tap: _Tap) -> None:
        self.name, self._job, self._tap = job.name, job, tap
        self._clears = job.name == UPKEEP and getattr(job, "_flock", None) is tap.flock

    def run(self, tick: Tick) -> None:
        self._tap.book(UNATTRIBUTED)
        self._job.run(tick)
        if self._clears and not tick.number % self._tap.flock._reaction_ticks:
            self._tap.begin_reaction()
        self._tap.book(self.name)


def steering_forces(world: World, flock: Flock, id: int) -> dict[str, Array]:
    """What each system has added since the bird last reacted, in newtons. The bird is watched from now on."""
    tap = world.schedule._wrap
    if not (isinstance(tap, _Tap) and tap.flock is flock and tap.id == id):
        tap = world.schedule._wrap = _Tap(flock, id)
        world._rebind()
    tap.book(UNATTRIBUTED)
    return {name: force.copy() for name, force in tap.forces.items()}


def stop_watching(world: World) -> None:
    if world.schedule._wrap is not None:
        world.schedule._wrap = None
        world._rebind()


def flight_forces(flock: Flock, row: int) -> dict[str, Array]:
    """The four parts of the integrator's `flight_force`, for a bird that they act on."""
    if Flight not in flock or not flock[Flight].aerodynamics:
        return {}
    if Perch in flock and flock[Perch].stage[row] == PERCHED:
        return {}
    wings, bank = wings_of(flock[Flight]), float(flock[Transform].bank[row])
    velocity = flock.velocities[row].astype(np.float64) - (flock[Air].velocity[row] if Air in flock else 0)
    forward = _unit(velocity, (1.0, 0.0, 0.0))
    left = _unit(np.array([-forward[1], forward[0], 0.0]), (0.0, 1.0, 0.0))
    up = np.cos(bank) * np.cross(forward, left) + np.sin(bank) * left
    lift = wings.lift * (velocity @ velocity)
    return {
        "lift": lift * up,
        "drag": -wings.drag * lift * forward,
        "thrust": wings.drag * wings.weight * forward,
        "weight": np.array([0.0, 0.0, -wings.weight]),
    }


def _unit(vector: Array, otherwise: tuple[float, float, float]) -> Array:
    length = float(np.linalg.norm(vector))
    return vector / length if length > 1e-15 else np.array(otherwise)
