"""Predation."""

__all__: list[str] = []
