"""Obstacles: birds steer round them, and are stopped by them when that fails."""
