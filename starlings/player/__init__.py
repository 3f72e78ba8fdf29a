"""Showing a world: in a window, or as frames for a file."""
