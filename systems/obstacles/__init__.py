"""Obstacles."""

__all__: list[str] = []
