"""The built-in events."""

from dataclasses import dataclass

from starlings.engine.compute.simd import Array
from starlings.engine.ecs.events import Event


@dataclass(frozen=True, eq=False)
class LeaderChanged(Event):
    """Birds began or ceased to lead."""

    leading: Array  # for each bird, whether it leads now


@dataclass(frozen=True, eq=False)
class Caught(Event):
    """Birds were caught by hunters."""

    by: Array  # for each bird, its hunter's id
    by_flock: str


@dataclass(frozen=True, eq=False)
class Landed(Event):
    """Birds perched."""


@dataclass(frozen=True, eq=False)
class TookOff(Event):
    """Birds left their perches."""
