"""Targets."""

__all__: list[str] = []
