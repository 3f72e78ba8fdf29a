"""Our boids rule in Taichi, on a uniform grid. The birds are sorted by cell at every step.

To be quick, it sorts the birds' own data and not indices to it, takes three cells along z as one range, and
has no atomic operation.
"""

import contextlib

import numpy as np
import taichi as ti

from starlings import Flock
from starlings.components import Flight, Neighbourhood, Social
from starlings.engine.compute.simd import Array


@ti.data_oriented
class Boids:
    """A copy of a flock in a wrapped cube."""

    def __init__(self, flock: Flock, step: float, threads: int) -> None:
        with contextlib.redirect_stdout(None):  # It would greet in the middle of a table.
            ti.init(ti.cpu, cpu_max_num_threads=threads, fast_math=True, log_level=ti.ERROR)
        flight, social, count = flock[Flight], flock[Social], len(flock)
        self.dt, self.side, self.radius = step, flock.period[0], flock[Neighbourhood].radius
        self.weights = social.separation, social.cohesion, social.alignment, social.softening
        self.speeds = flight.min_speed, flight.cruise_speed, flight.max_speed, flight.speed_relaxation
        self.cells = int(self.side / self.radius)
        self.position, self.velocity, self.sorted_position, self.sorted_velocity = (
            ti.Vector.field(3, ti.f32, count) for _ in range(4)
        )
        self.cell, self.start = ti.field(ti.i32, count), ti.field(ti.i32, self.cells**3 + 2)
        self.position.from_numpy(np.ascontiguousarray(flock.positions))
        self.velocity.from_numpy(np.ascontiguousarray(flock.velocities))

    def velocities(self) -> Array:
        return self.velocity.to_numpy()

    @ti.func
    def cell_of(self, position):
        return ti.math.clamp(ti.cast((position / self.side + 0.5) * self.cells, ti.i32), 0, self.cells - 1)

    @ti.kernel
    def step(self):
        # A counting sort. Its passes that need no atomics on one thread are quicker there.
        for bird in self.position:
            cell = self.cell_of(self.position[bird])
            self.cell[bird] = (cell.x * self.cells + cell.y) * self.cells + cell.z
        for _ in range(1):
            for cell in range(self.cells**3 + 2):
                self.start[cell] = 0
            for bird in range(self.cell.shape[0]):
                self.start[self.cell[bird] + 2] = self.start[self.cell[bird] + 2] + 1
            for cell in range(2, self.cells**3 + 2):
                self.start[cell] = self.start[cell] + self.start[cell - 1]
            for bird in range(self.cell.shape[0]):
                place = self.start[self.cell[bird] + 1]
                self.start[self.cell[bird] + 1] = place + 1
                self.sorted_position[place], self.sorted_velocity[place] = (
                    self.position[bird],
                    self.velocity[bird],
                )
        ti.loop_config(block_dim=512)
        for bird in self.position:
            self.fly(bird)

    @ti.func
    def fly(self, bird):
        here, velocity = self.sorted_position[bird], self.sorted_velocity[bird]
        cell, cells = self.cell_of(here), ti.static(self.cells)
        away, towards, along, seen = ti.math.vec3(0), ti.math.vec3(0), ti.math.vec3(0), 0.0
        for x in range(cell.x - 1, cell.x + 2):
            for y in range(cell.y - 1, cell.y + 2):
                # The second run is the cell across the seam, for a bird in the top or the bottom layer.
                for run in range(2 if cell.z == 0 or cell.z == cells - 1 else 1):
                    low, high, z = ti.max(cell.z - 1, 0), ti.min(cell.z + 2, cells), 0
                    if run == 1:
                        z = -1 if cell.z == 0 else cells
                        low, high = z % cells, z % cells + 1
                    origin = here - self.side * ti.math.vec3(x // cells, y // cells, z // cells)
                    column = (x % cells * cells + y % cells) * cells
                    for other in range(self.start[column + low], self.start[column + high]):
                        offset = self.sorted_position[other] - origin
                        squared = offset.norm_sqr()
                        if squared <= self.radius**2 and other != bird:
                            away -= offset / (squared + self.weights[3])
                            towards += offset
                            along += self.sorted_velocity[other] - velocity
                            seen += 1
        change = self.weights[0] * away + (self.weights[1] * towards + self.weights[2] * along) / ti.max(
            seen, 1
        )
        change += (self.speeds[1] * velocity.normalized() - velocity) / self.speeds[3]
        velocity += self.dt * change
        velocity *= ti.math.clamp(velocity.norm(), self.speeds[0], self.speeds[2]) / velocity.norm()
        here += self.dt * velocity
        self.position[bird], self.velocity[bird] = here - self.side * ti.round(here / self.side), velocity
