"""An entity-component engine for bird flocks.

The public API is what the docs use: see docs/embedding.md.
"""

from starlings import caps as _caps  # noqa: F401
from starlings import stopping as _stopping  # noqa: F401
from starlings.engine.bird import Bird
from starlings.engine.clock import Tick
from starlings.engine.component import Column, Component, column
from starlings.engine.errors import SettingError, StarlingsError
from starlings.engine.events import Events
from starlings.engine.flock import Flock
from starlings.engine.kept import kept
from starlings.engine.kernels import kernel
from starlings.engine.poses import from_y_up, to_y_up
from starlings.engine.prop import Prop, Resource
from starlings.engine.random import Random
from starlings.engine.settings import Grid, setting
from starlings.engine.spatial.lists import NeighbourLists
from starlings.engine.spatial.neighbours import Neighbours
from starlings.engine.system import system
from starlings.loading import load, restore
from starlings.world import World

__version__ = "0.1.0"

__all__ = [
    "Bird",
    "Column",
    "Component",
    "Events",
    "Flock",
    "Grid",
    "NeighbourLists",
    "Neighbours",
    "Prop",
    "Random",
    "Resource",
    "SettingError",
    "StarlingsError",
    "Tick",
    "World",
    "column",
    "from_y_up",
    "kept",
    "kernel",
    "load",
    "restore",
    "setting",
    "system",
    "to_y_up",
]
