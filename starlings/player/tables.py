"""A world as the tables of a scene, and how a flying world takes on another's."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from starlings.components import Appearance, Spawn
from starlings.engine.component import Component
from starlings.engine.errors import SettingError
from starlings.engine.flock import Flock, FlockSettings
from starlings.engine.prop import Prop, Resource, State, plural_name
from starlings.engine.scene.reader import Origin, SceneSettings
from starlings.engine.scene.text import Key, dotted
from starlings.engine.settings import Settings, copy_of, settings_of, table_name
from starlings.engine.world import World
from starlings.systems.placement import place_birds


def tables_of(world: World) -> dict[Key, Settings]:
    """Each group of settings, by its key. The scene's own, and each flock's own, are copies.

    A recording has no Origin, and of its flocks only the appearance can change.
    """
    origin = world[Origin] if Origin in world else None  # noqa: SIM401 (a world has no get)
    tables: dict[Key, Settings] = {}
    for name, flock in world.flocks.items():
        if origin is not None:
            count = origin.counts.get(name, len(flock))
            reaction = float(f"{flock.reaction_time:.12g}")  # 3 × 0.05 is not 0.15.
            own = FlockSettings(count=count, dimensions=flock.dimensions, reaction_time=reaction)
            tables["flocks", name] = own
        parts = [part for part in flock if origin is not None or isinstance(part, Appearance)]
        tables |= {("flocks", name, table_name(type(part))): part for part in parts}
    tables |= {(plural_name(type(prop)), name): prop for name, prop in world.props.items()}
    for kind, resource in world._entities.resources.items():
        if not isinstance(resource, State):
            tables[table_name(kind),] = resource
    if origin is not None:
        tables |= {
            ("clock",): world.clock,
            (): SceneSettings(seed=world.seed, description=origin.description),
        }
    return tables


def values_of(world: World) -> dict[Key, Any]:
    tables = tables_of(world).items()
    return {(*key, name): getattr(group, name) for key, group in tables for name in settings_of(type(group))}


def flattened(table: Mapping[str, Any], above: Key = ()) -> dict[Key, Any]:
    flat: dict[Key, Any] = {}
    for name, value in table.items():
        key = (*above, name)
        flat |= flattened(value, key) if isinstance(value, dict) and value else {key: value}
    return flat


def same(one: Any, other: Any) -> bool:
    return bool(np.array_equal(one, other) if np.ndarray in (type(one), type(other)) else one == other)


def needs_restart(key: Key) -> bool:
    """Whether a setting decides only how a world begins."""
    if key[0] == "flocks":
        return key[2] in ("count", "dimensions", table_name(Spawn))
    return key in (("seed",), ("clock", "step"))


def switches_of(key: Key, group: Settings) -> dict[Key, Any]:
    """The settings that decide whether this one has an effect, with the values at which it does."""
    when = settings_of(type(group))[key[-1]].when
    return {(*key[: -2 if name == "dimensions" else -1], name): allowed for name, allowed in when.items()}


def is_idle(key: Key, group: Settings, values: Mapping[Key, Any]) -> bool:
    switches = switches_of(key, group).items()
    return any(switch in values and values[switch] not in allowed for switch, allowed in switches)


def assign(world: World, key: Key, value: Any) -> None:
    """Change one setting of a flying world. If that is refused, nothing changes."""
    group = tables_of(world)[key[:-1]]
    owner, before = (
        world.flocks[key[1]] if isinstance(group, FlockSettings) else group,
        getattr(group, key[-1]),
    )
    setattr(owner, key[-1], value)
    for misnamed, problem in world._misnamed_flocks():  # The world would notice only at its next tick.
        setattr(owner, key[-1], before)
        raise SettingError(dotted(misnamed), problem)


def take_on(world: World, fresh: World, tables_before: set[Key], changes: Mapping[Key, Any]) -> None:
    """Give a flying world the tables that its scene has gained or lost, and the settings that changed.

    Raises StarlingsError, with the world part changed, if it cannot be done in flight.
    """
    live, wanted = tables_of(world), tables_of(fresh)
    changed = [key for key in changes if key[:-1] in live]
    for key in changed:  # All at once, since some make sense only together.
        vars(live[key[:-1]])[key[-1]] = changes[key]
    for name, flock in world.flocks.items():
        if name in fresh.flocks:
            flock._reaction_ticks = fresh.flocks[name]._reaction_ticks
            _match_parts(flock, fresh.flocks[name], {key[2:] for key in tables_before if key[1:2] == (name,)})
    for key in (tables_before & live.keys()) - wanted.keys():
        if isinstance(group := live[key], FlockSettings):
            world.remove_flock(key[1])
        elif isinstance(group, Prop):
            world.remove_prop(key[1])
        elif isinstance(group, Resource):
            world.remove_resource(type(group))
    for key, group in wanted.items():
        if key in live:
            continue
        if isinstance(group, FlockSettings):
            model = fresh.flocks[key[1]]
            flock = world._add_flock(key[1], map(copy_of, model), group, model._parts.refused)
            place_birds(flock, group.count, world.seed)
        elif isinstance(group, Prop):
            world.add_prop(key[1], copy_of(group))
        elif isinstance(group, Resource):
            world.add_resource(copy_of(group))
    for key in changed:
        live[key[:-1]]._changed(key[-1])
    origin = fresh[Origin]
    world.add_resource(Origin(origin.description, origin.counts, origin.models))


def _match_parts(flock: Flock, model: Flock, had: set[Key]) -> None:
    parts: list[Component] = list(flock)
    flock._attach([copy_of(part) for part in model if type(part) not in map(type, parts)])
    for part in parts:
        if type(part) not in map(type, model) and (table_name(type(part)),) in had:
            flock.remove(type(part))
    flock._parts.refused = set(model._parts.refused)
