"""One flock at one moment, whether it comes from a world, a recording or real tracks."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from starlings.components import Budget, Leadership, Transform
from starlings.engine.compute.simd import Array
from starlings.engine.compute.vectors import Period
from starlings.engine.ecs.component import columns_of
from starlings.engine.ecs.flock import Flock

BUDGET_COLUMNS = tuple(name for name in columns_of(Budget) if name != "last_velocity")


@dataclass(frozen=True, eq=False)
class Snapshot:
    """Arrays with a row for each bird, in order of id. What the source does not know is None."""

    time: float
    ids: Array
    positions: Array  # (n, 3); z is 0 in two dimensions
    velocities: Array  # (n, 3)
    bank: Array | None = None  # radians; positive leans left
    leading: Array | None = None
    dimensions: int = 3
    period: Period = None  # a wrapped box's sides
    budget: Mapping[str, Array] = field(default_factory=dict)  # the columns of Budget, by name

    @classmethod
    def of(cls, flock: Flock, time: float) -> "Snapshot":
        """A copy of a flock's state."""
        rows = np.argsort(flock.ids)
        return cls(
            time,
            flock.ids[rows],
            flock.positions[rows],
            flock.velocities[rows],
            flock[Transform].bank[rows],
            flock[Leadership].leading[rows] if Leadership in flock else np.zeros(len(rows), bool),
            flock.dimensions,
            flock.period,
            {name: getattr(flock[Budget], name)[rows] for name in BUDGET_COLUMNS} if Budget in flock else {},
        )
