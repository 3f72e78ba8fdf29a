"""Which birds lead."""

from starlings.engine.component import Column, Component, column
from starlings.engine.settings import setting


class Leadership(Component):
    """Whether birds take turns to lead the flock."""

    rule: str = setting("none", choices=["none"], help="How a bird becomes a leader.")

    leading: Column = column(dtype=bool, help="Whether it is a leader now.")
