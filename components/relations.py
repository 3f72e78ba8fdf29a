"""How a flock responds to other flocks."""

from typing import TYPE_CHECKING

from starlings.engine.ecs.component import Component
from starlings.engine.errors import SettingError
from starlings.engine.settings.groups import setting

if TYPE_CHECKING:
    from starlings.engine.ecs.flock import Flock


class Avoid(Component):
    """Birds turn away from the nearest bird of some other flocks."""

    flocks: tuple[str, ...] = setting((), names_flocks=True, help="The flocks to keep away from.")
    distance: float = setting(
        20.0, unit="m", above=0.0, maximum=1e7, help="A bird begins to turn when one is this near."
    )
    turn_rate: float = setting(
        90.0, unit="°/s", minimum=0.0, maximum=1e4, help="The turn that it steers for, at half that or less."
    )

    def check(self, flock: "Flock") -> None:
        check_others("avoid.flocks", self.flocks, flock)


class Follow(Component):
    """Birds fly after the nearest of some other flocks, and then along with it."""

    flocks: tuple[str, ...] = setting((), names_flocks=True, help="The flocks to go with.")
    distance: float = setting(
        10.0,
        unit="m",
        minimum=1e-6,
        maximum=1e7,
        help="Birds close in when beyond this, and bear off within it.",
    )
    turn_rate: float = setting(
        45.0, unit="°/s", minimum=0.0, maximum=1e4, help="The fastest turn that they steer for."
    )

    def check(self, flock: "Flock") -> None:
        check_others("follow.flocks", self.flocks, flock)


def check_others(key: str, names: tuple[str, ...], flock: "Flock") -> None:
    """Raise SettingError if a flock names itself."""
    if flock.name in names:
        raise SettingError(key, f'names "{flock.name}", which is this flock. Name only other flocks.')
