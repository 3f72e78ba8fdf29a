"""What flight costs."""

import numpy as np

from starlings.engine.ecs.component import Column, Component, column
from starlings.engine.settings.groups import setting


class Budget(Component):
    """Each bird's power, energy, angular momentum and load. It has no effect on flight."""

    efficiency: float = setting(
        0.18, minimum=0.001, maximum=1.0, help="The share of the muscles' fuel that becomes work."
    )

    mechanical_power: Column = column(unit="W", help="The rate of work of its forward push.")
    metabolic_power: Column = column(unit="W", help="The rate at which it burns fuel.")
    mechanical_energy: Column = column(dtype=np.float64, unit="J", help="The work done since it was spawned.")
    metabolic_energy: Column = column(dtype=np.float64, unit="J", help="The fuel burnt since it was spawned.")
    angular_momentum: Column = column(
        width=3, unit="kg m²/s", help="About the flock's centre of mass, moving with it."
    )
    force: Column = column(unit="N", help="The size of the sum of all forces on it but gravity.")
    peak_force: Column = column(unit="N", help="The greatest force so far.")
    load_factor: Column = column(help="That force over its weight: 1 in level flight.")
    peak_load_factor: Column = column(help="The greatest load factor so far.")
    last_velocity: Column = column(width=3, unit="m/s", help="Its velocity before this tick's integration.")
