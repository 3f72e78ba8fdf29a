"""The plugin that format-1.state was saved with."""

import numpy as np

from starlings import Column, Component, Prop, Resource, column, kept, setting, system


class Brood(Component):
    clutch: int = setting(4)
    fed: Column = column(dtype=np.uint16, width=2)
    visits: int = kept(0)


class Nest(Prop):
    height: float = setting(3.0)


class Season(Resource):
    notes: object = kept(None)


@system(phase="steer")
def brood(brood: Brood) -> None:
    brood.fed[:, 1] += brood.clutch
    brood.visits += 1
