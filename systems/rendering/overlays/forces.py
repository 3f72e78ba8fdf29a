"""The forces on one bird, told apart by reading its steering force after each system. Nothing is written."""

from collections.abc import Callable

import numpy as np

from starlings.components import Air, Flight, Perch, Transform
from starlings.engine.compute.simd import Array
from starlings.engine.compute.vectors import banked_axes, heading, vector_at
from starlings.engine.ecs.flock import Flock
from starlings.engine.ecs.world import World, scheduler_of
from starlings.engine.schedule.binding import Job
from starlings.engine.schedule.upkeep import UPKEEP
from starlings.systems.flight import integration
from starlings.systems.perching.site import PERCHED

# What no system was seen to add: all of it, until the bird's next reaction.
UNATTRIBUTED = "(steering)"


class _Tap:
    """Watches a world's jobs, and books each change in one bird's steering force to the job that made it."""

    def __init__(self, flock: Flock, id: int) -> None:
        self.flock, self.id, self._row = flock, id, -1
        self.forces: dict[str, Array] = {}
        self._last = np.zeros(3)

    def __call__(self, job: Job, run: Callable[[], None]) -> None:
        self.book(UNATTRIBUTED)
        run()
        if job.name == UPKEEP and job.flock is self.flock:
            self.forces, self._last = {}, np.zeros(3)
        self.book(job.name)

    def book(self, name: str) -> None:
        flock = self.flock
        if not (0 <= self._row < len(flock) and flock.ids[self._row] == self.id):
            self._row = int(flock.rows([self.id])[0])
        if self._row < 0 or Flight not in flock:
            return
        force = flock[Flight].steering_force[self._row].astype(np.float64)
        if (change := force - self._last).any():
            self.forces[name], self._last = self.forces.get(name, 0) + change, force


def steering_forces(world: World, flock: Flock, id: int) -> dict[str, Array]:
    """What each system has added since the bird last reacted, in newtons. The bird is watched from now on."""
    tap = scheduler_of(world).watcher
    if not (isinstance(tap, _Tap) and tap.flock is flock and tap.id == id):
        tap = scheduler_of(world).watcher = _Tap(flock, id)
    tap.book(UNATTRIBUTED)
    return {name: force.copy() for name, force in tap.forces.items()}


def stop_watching(world: World) -> None:
    scheduler_of(world).watcher = None


def flight_forces(flock: Flock, row: int) -> dict[str, Array]:
    """Lift, drag, thrust and weight, for a bird that they act on."""
    if Flight not in flock or not flock[Flight].aerodynamics:
        return {}
    if Perch in flock and flock[Perch].stage[row] == PERCHED:
        return {}
    velocity = vector_at(flock.velocities, row) - (
        vector_at(flock[Air].velocity, row) if Air in flock else 0.0
    )
    forward = heading(velocity)
    _, up = banked_axes(forward, float(flock[Transform].bank[row]))
    sizes = integration.flight_forces(flock[Flight], velocity)
    lift, drag, thrust, weight = (np.broadcast_to(size, len(flock))[row] for size in sizes)
    forces = {
        "lift": up * lift,
        "drag": forward * -drag,
        "thrust": forward * thrust,
        "weight": (0, 0, -weight),
    }
    return {name: np.array([*force], float) for name, force in forces.items()}
