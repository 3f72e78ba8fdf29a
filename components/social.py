"""How birds respond to their neighbours."""

from typing import TYPE_CHECKING

from starlings.components.neighbourhood import Neighbourhood
from starlings.engine.component import Component
from starlings.engine.errors import SettingError
from starlings.engine.settings import setting

if TYPE_CHECKING:
    from starlings.engine.flock import Flock


class Social(Component):
    """Separation, cohesion and alignment."""

    separation: float = setting(1.0, unit="N", minimum=0.0, help="The push away from neighbours.")
    cohesion: float = setting(1.0, unit="N", minimum=0.0, help="The pull towards them.")
    alignment: float = setting(0.5, unit="N", minimum=0.0, help="The turn to fly as they do.")
    field_of_view: float = setting(
        270.0,
        unit="°",
        above=0.0,
        maximum=360.0,
        help="The cone in which neighbours count for cohesion and alignment.",
    )
    separation_radius: float = setting(
        4.0, unit="m", above=0.0, help="Where separation has faded to a tenth. It sets the flock's density."
    )
    hard_radius: float = setting(
        0.2, unit="m", minimum=0.0, help="Within this, separation is full and there is no cohesion."
    )

    def check(self, flock: "Flock") -> None:
        if self.separation_radius - self.hard_radius < 1e-6:
            problem = (
                f"is {self.separation_radius:g} m. It must be above hard_radius ({self.hard_radius:g} m)."
            )
            raise SettingError("social.separation_radius", problem)
        if Neighbourhood not in flock:
            raise SettingError("neighbourhood", "is needed by social. Keep it, or set social = false too.")
