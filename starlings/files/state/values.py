"""Values as JSON, with their exact types. What JSON lacks is an object whose one key starts with $."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from starlings.engine.compute.simd import Array
from starlings.files.arrow.messages import DamageError

_DEEPEST = 32
_NUMBERS = [np.dtype(code).name for code in "?bhiqBHIQefd"]


class UnsavableError(Exception):
    """Its message says what the value holds."""


class Encoder:
    def __init__(self) -> None:
        self.arrays: dict[str, Array] = {}  # by the member that is to hold each

    def encode(self, value: Any, name: str, depth: int = 0) -> Any:
        """Subclasses are refused: they would come back as something else. `name` labels any arrays."""
        kind = type(value)
        if depth > _DEEPEST:
            raise UnsavableError(f"values nested over {_DEEPEST} deep")
        if kind is int and value.bit_length() > 1024:  # Python refuses to read the very longest.
            raise UnsavableError("a number of over 1,024 bits")
        if value is None or kind in (bool, int, str):
            return value
        if kind is float:
            return value if math.isfinite(value) else {"$float": str(value)}
        if kind is list:
            return [self.encode(item, name, depth + 1) for item in value]
        if kind is tuple:
            return {"$tuple": self.encode(list(value), name, depth)}
        if kind is dict:
            return {"$dict": [self.encode(list(pair), name, depth) for pair in value.items()]}
        if isinstance(value, np.generic) and value.dtype.name in _NUMBERS:
            return {"$number": [value.dtype.name, self.encode(value.item(), name)]}
        if kind is np.ndarray and value.dtype.kind in "biuf":
            self.arrays[member := f"{len(self.arrays)}-{name.strip('_')}.npy"] = value
            return {"$array": member}
        raise UnsavableError(f"an array of {value.dtype}" if kind is np.ndarray else f"a {kind.__name__}")


def decode(encoded: Any, read_array: Callable[[str], Array], depth: int = 0) -> Any:
    """The inverse of `encode`. Raises DamageError."""
    if depth > _DEEPEST:
        raise DamageError(f"it has values nested over {_DEEPEST} deep")
    try:
        match encoded:
            case None | bool() | int() | float() | str():
                return encoded
            case list():
                return [decode(item, read_array, depth + 1) for item in encoded]
            case {"$float": "inf" | "-inf" | "nan" as text}:
                return float(text)
            case {"$tuple": list(items)}:
                return tuple(decode(items, read_array, depth))
            case {"$dict": list(pairs)} if all(isinstance(pair, list) for pair in pairs):
                return dict(decode(pair, read_array, depth) for pair in pairs)
            case {"$number": [str(name), int() | float() | {"$float": _} as number]} if name in _NUMBERS:
                with np.errstate(all="raise", under="ignore"):
                    return np.dtype(name).type(decode(number, read_array, depth))
            case {"$array": str(member)}:
                return read_array(member)
    except (TypeError, ValueError, ArithmeticError):
        pass
    raise DamageError(f"{str(encoded)[:60]} is not a value")
