"""A world as the tables of a scene, and how a flying world takes on another's."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from starlings.components import Appearance, Spawn
from starlings.engine.ecs.component import Component
from starlings.engine.ecs.flock import Flock, FlockSettings, storage_of
from starlings.engine.ecs.prop import Prop, Resource, State, plural_name
from starlings.engine.ecs.world import World, entities_of
from starlings.engine.errors import SettingError
from starlings.engine.scene.reader import Origin, SceneSettings
from starlings.engine.scene.text import Key, dotted
from starlings.engine.settings.groups import (
    Settings,
    copy_of,
    declared_value,
    owner_of,
    settings_of,
    switches_off,
    table_name,
)
from starlings.engine.settings.per_bird import form_of
from starlings.spawning.placement import place_birds


def tables_of(world: World) -> dict[Key, Settings]:
    """Each group of settings, by its key. The scene's own, and each flock's own, are copies.

    A recording has no Origin, and of its flocks only the appearance can change.
    """
    origin = world[Origin] if Origin in world else None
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
    for kind, resource in entities_of(world).resources.items():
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
    return {
        (*key, name): declared_value(group, name)
        for key, group in tables
        for name in settings_of(type(group))
    }


def flattened(table: Mapping[str, Any], above: Key = ()) -> dict[Key, Any]:
    flat: dict[Key, Any] = {}
    for name, value in table.items():
        key = (*above, name)
        flat |= (
            flattened(value, key)
            if isinstance(value, dict) and value and not _is_distribution(key, value)
            else {key: value}
        )
    return flat


def _is_distribution(key: Key, table: Mapping[str, Any]) -> bool:
    return (
        len(key) == 4 and key[0] == "flocks" and tuple(sorted(table)) == tuple(sorted(form_of(table) or ()))
    )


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
    switches = [switch for switch in switches_of(key, group) if switch in values]
    return any(switches_off(type(group), key[-1], switch[-1], values[switch]) for switch in switches)


def assign(world: World, key: Key, value: Any) -> None:
    """Change one setting of a flying world. If that is refused, nothing changes."""
    group = tables_of(world)[key[:-1]]
    owner, before = (
        world.flocks[key[1]] if isinstance(group, FlockSettings) else group,
        declared_value(group, key[-1]),
    )
    setattr(owner, key[-1], value)
    for misnamed, problem in entities_of(world).misnamed():  # The world would notice only at its next tick.
        setattr(owner, key[-1], before)
        raise SettingError(dotted(misnamed), problem)


def take_on(world: World, fresh: World, tables_before: set[Key], changes: Mapping[Key, Any]) -> None:
    """Give a flying world the tables that its scene has gained or lost, and the settings that changed.

    Raises StarlingsError, with the world part changed, if it cannot be done in flight.
    """
    live, wanted = tables_of(world), tables_of(fresh)
    changed = [key for key in changes if key[:-1] in live]
    for key in changed:  # All at once, since some make sense only together.
        if isinstance(group := live[key[:-1]], Component):
            owner_of(group).put_setting(group, key[-1], changes[key])
        else:
            vars(group)[key[-1]] = changes[key]
    for name, flock in world.flocks.items():
        if name in fresh.flocks:
            storage_of(flock).reaction_ticks = storage_of(fresh.flocks[name]).reaction_ticks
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
            flock = entities_of(world).add_flock(
                key[1], map(copy_of, model), group, storage_of(model).components.refused
            )
            place_birds(flock, group.count, world.seed)
        elif isinstance(group, Prop):
            world.add_prop(key[1], copy_of(group))
        elif isinstance(group, Resource):
            world.add_resource(copy_of(group))
    for flock in world.flocks.values():
        storage_of(flock).check()
    for fixture in entities_of(world).fixtures():
        fixture.check()
    origin = fresh[Origin]
    world.add_resource(Origin(origin.description, origin.counts, origin.models))


def _match_parts(flock: Flock, model: Flock, had: set[Key]) -> None:
    parts: list[Component] = list(flock)
    storage_of(flock).attach([copy_of(part) for part in model if type(part) not in map(type, parts)])
    for part in parts:
        if type(part) not in map(type, model) and (table_name(type(part)),) in had:
            flock.remove(type(part))
    storage_of(flock).components.refused = set(storage_of(model).components.refused)
