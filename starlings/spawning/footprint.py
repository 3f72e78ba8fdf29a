"""The memory that a scene's birds will take, worked out before any is spawned."""

import math
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from starlings.components import Neighbourhood, Social
from starlings.engine.ecs.flock import Flock, storage_of
from starlings.engine.errors import counted
from starlings.engine.memory import shortfall
from starlings.engine.scene.text import Key
from starlings.engine.settings.groups import typical
from starlings.engine.spatial.links import LINK_BYTES
from starlings.spawning.placement import spawn_of, spawn_size
from starlings.systems.social.delay import history_bytes

_WORKING = 200  # bytes for each bird, beside its columns and links: to place it, and then to search and sort
_SPREAD = "Lower it or the count, or spawn the birds further apart."


class Need(NamedTuple):
    size: float  # bytes
    key: Key  # the setting that decides it
    value: str
    cure: str = "Lower it, or the count."


def needs(flocks: Mapping[str, Flock], counts: Mapping[str, int]) -> Iterator[Need]:
    for name, count in counts.items():
        flock, key = flocks[name], ("flocks", name)
        yield Need(
            count * (storage_of(flock).table.row_bytes + _WORKING),
            (*key, "count"),
            f"is {count:,}",
            "Lower it.",
        )
        birds = f"for {counted(count, 'bird')}"
        if Social in flock:
            seconds, setting = max((getattr(flock[Social], name), name) for name in ("delay", "stagger"))
            size = count * history_bytes(flock[Social], flock.reaction_time)
            yield Need(size, (*key, "social", setting), f"is {seconds:g} s, {birds}")
        if Neighbourhood in flock:
            each, setting, value = _neighbours(flock, count)
            need = Need(count * each * LINK_BYTES, (*key, "neighbourhood", setting), f"is {value}, {birds}")
            yield need if setting == "neighbours" else need._replace(cure=_SPREAD)


def lack_of_memory(flocks: Mapping[str, Flock], counts: Mapping[str, int]) -> tuple[Key, str] | None:
    """If the birds will not fit, the setting that takes most, and what to say of it."""
    every = list(needs(flocks, counts))
    if not (problem := shortfall(sum(need.size for need in every))):
        return None
    _, key, value, cure = max(every)
    return key, f"{value}, so the scene {problem}. {cure}"


def _neighbours(flock: Flock, count: int) -> tuple[float, str, str]:
    """The fewest that the average bird can start with, and the name and value of the setting behind that."""
    near = flock[Neighbourhood]
    if near.kind == "nearest":
        return min(near.neighbours, count), "neighbours", f"{near.neighbours:g}"
    radius = typical(near, setting := "radius" if near.kind == "metric" else "min_radius")
    # The birds in a cell whose diagonal is the radius are all linked, and even cells have the fewest links.
    sides = spawn_size(spawn_of(flock), count, flock.dimensions).tolist()
    cells = math.prod(math.ceil(min(side * math.sqrt(flock.dimensions) / radius, 1e9)) or 1 for side in sides)
    return max(count / cells - 1, 0), setting, f"{radius:g} m"
