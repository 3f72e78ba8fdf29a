"""Moving the birds that have left the flock.

No model of flight can slow to a stop or start from one, so these birds go by their steering force alone.
Their step is worked out before `integrate` and put in place of its own after it, which leaves walls and
solid obstacles the last word.
"""

from starlings.components.flight import Flight
from starlings.components.perching import FLYING, PERCHED, Perch
from starlings.components.transform import Transform
from starlings.engine.clock import Tick
from starlings.engine.component import Column
from starlings.engine.kernels import kernel
from starlings.engine.system import system
from starlings.systems.bounds import wrap_round
from starlings.systems.integration import integrate
from starlings.systems.obstacles import bounce_off_obstacles


@system(phase="integrate", before=integrate, check=False)
def plan_course(transform: Transform, flight: Flight, perch: Perch, tick: Tick) -> None:
    """Work out this tick's step for the birds that are landing, perched or taking off."""
    if perch.stage.any():
        now, then = (transform.position, transform.velocity), (perch.next_position, perch.next_velocity)
        _plan(perch.stage, tick.dt, tick.dt / flight.mass, flight.steering_force, *now, *then)


@system(phase="integrate", after=integrate, before=(bounce_off_obstacles, wrap_round), check=False)
def hold_course(transform: Transform, perch: Perch) -> None:
    """Give them that step, whatever their model made of them."""
    if perch.stage.any():
        then = perch.next_position, perch.next_velocity
        _hold(perch.stage, *then, transform.position, transform.velocity, transform.bank)


@kernel
def _plan(
    stage: Column,
    dt: float,
    kick: float,
    force: Column,
    position: Column,
    velocity: Column,
    next_position: Column,
    next_velocity: Column,
) -> None:
    for row in range(len(stage)):
        if stage[row] != FLYING:
            moving = stage[row] != PERCHED
            for axis in range(3):
                speed = velocity[row, axis] + moving * kick * force[row, axis]
                next_velocity[row, axis] = speed
                next_position[row, axis] = position[row, axis] + moving * dt * speed


@kernel
def _hold(
    stage: Column,
    next_position: Column,
    next_velocity: Column,
    position: Column,
    velocity: Column,
    bank: Column,
) -> None:
    for row in range(len(stage)):
        if stage[row] != FLYING:
            for axis in range(3):
                position[row, axis], velocity[row, axis] = next_position[row, axis], next_velocity[row, axis]
            if stage[row] == PERCHED:
                bank[row] = 0
