"""Attractors, repellers and routes."""

from starlings.systems.targets.route import follow_route
from starlings.systems.targets.turning import seek_attractors, shun_repellers

__all__ = ["follow_route", "seek_attractors", "shun_repellers"]
