"""Figures that describe a flock."""
