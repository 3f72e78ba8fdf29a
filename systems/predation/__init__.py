"""Predation: hunters that stoop and catch, and prey that flees and passes on a roll."""

from starlings.systems.predation.catching import catch_prey
from starlings.systems.predation.escape import flee_threats
from starlings.systems.predation.hunting import hunt_prey
from starlings.systems.predation.rolling import copy_rolls, roll_aside

__all__ = ["catch_prey", "copy_rolls", "flee_threats", "hunt_prey", "roll_aside"]
