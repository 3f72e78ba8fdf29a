"""Obstacles: birds steer round them, and are stopped by them when that fails."""

from starlings.systems.obstacles.avoidance import avoid_obstacles
from starlings.systems.obstacles.contact import bounce_off_obstacles, note_poses, note_position

__all__ = ["avoid_obstacles", "bounce_off_obstacles", "note_poses", "note_position"]
