"""Relations."""

__all__: list[str] = []
