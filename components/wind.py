"""Wind."""

__all__: list[str] = []
