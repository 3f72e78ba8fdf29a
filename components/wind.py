"""Wind, and how it carries birds."""

from starlings.components.air import Air
from starlings.engine.ecs.component import Column, Component, column
from starlings.engine.ecs.prop import Resource
from starlings.engine.settings.groups import setting
from starlings.engine.settings.kept import kept, require_floats


class Drift(Component):
    """Birds go with the air when it changes, and new ones are spawned into it. Wind brings it."""

    last_air: Column = column(width=3, unit="m/s", help="The air's velocity at its last reaction.")
    adrift: Column = column(dtype=bool, help="Whether it has met the air yet.")


class Wind(Resource):
    """A steady wind with gusts, which all flocks share."""

    brings = (Air, Drift)

    velocity: tuple[float, ...] = setting(
        (3.0, 0.0), unit="m/s", minimum=-1e4, maximum=1e4, help="The way that it blows: x, y and perhaps z."
    )
    gusts: float = setting(
        0.0, unit="m/s", minimum=0.0, maximum=1e4, help="The gusts' root-mean-square speed; 0 for none."
    )
    gust_size: float = setting(
        40.0, unit="m", minimum=1e-3, maximum=1e7, help="The typical distance from a gust to a lull."
    )
    gust_time: float = setting(
        10.0, unit="s", minimum=1e-3, help="How long a gust takes to become a lull, as it travels."
    )

    _travelled: tuple[float, ...] = kept((0.0, 0.0, 0.0))  # how far it has carried the gusts

    def check(self) -> None:
        require_floats("wind._travelled", self._travelled, 3)
