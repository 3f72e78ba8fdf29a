"""Flocks that avoid or follow other flocks."""

from starlings.systems.relations.avoiding import avoid_flocks
from starlings.systems.relations.following import follow_flocks

__all__ = ["avoid_flocks", "follow_flocks"]
