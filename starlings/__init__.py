"""An entity-component engine for bird flocks.

The public API is what the docs use: see docs/python.md.
"""

from starlings.engine.bird import Bird
from starlings.engine.clock import Tick
from starlings.engine.component import Column, Component, column
from starlings.engine.errors import SettingError, StarlingsError
from starlings.engine.flock import Flock
from starlings.engine.random import Random
from starlings.engine.settings import setting
from starlings.engine.spatial.neighbours import Neighbours
from starlings.engine.system import system
from starlings.engine.world import World
from starlings.loading import load

__version__ = "0.1.0"

__all__ = [
    "Bird",
    "Column",
    "Component",
    "Flock",
    "Neighbours",
    "Random",
    "SettingError",
    "StarlingsError",
    "Tick",
    "World",
    "column",
    "load",
    "setting",
    "system",
]
