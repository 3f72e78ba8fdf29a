"""Perching."""

__all__: list[str] = []
