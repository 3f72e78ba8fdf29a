"""The measure command."""


def measure() -> None:
    raise NotImplementedError
