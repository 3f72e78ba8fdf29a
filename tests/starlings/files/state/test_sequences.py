"""Random sequences of spawn, despawn, step, save and restore."""

import copy
from dataclasses import dataclass, field

import numpy as np
import pytest

import starlings
from starlings import Column, Component, column, kept, system
from starlings.components import Flight, Leadership, Roost, Social, Transform
from tests.starlings.files.state.helpers import copy_of, differences

STEP = 0.125  # With whole numbers for places and speeds, every sum is exact.


class Age(Component):
    ticks: Column = column(dtype=np.int64)
    bird_ticks: int = kept(0)


@system(phase="integrate")
def coast(transform: Transform, age: Age) -> None:
    transform.position += STEP * transform.velocity
    age.ticks += 1
    age.bird_ticks += len(age.ticks)


@dataclass
class Model:
    birds: dict = field(default_factory=dict)  # by id: the flock, start, velocity and tick of its spawning
    ticks: int = 0
    next_id: int = 0
    bird_ticks: int = 0

    def assert_matches(self, world):
        assert world.clock.ticks == self.ticks
        assert sum(flock[Age].bird_ticks for flock in world.flocks.values()) == self.bird_ticks
        found = {
            id: (name, place, age)
            for name, flock in world.flocks.items()
            for id, place, age in zip(flock.ids, flock.positions.tolist(), flock[Age].ticks, strict=True)
        }
        assert sum(map(len, world.flocks.values())) == len(found)
        assert found == {
            id: (name, (start + STEP * (self.ticks - born) * velocity).tolist(), self.ticks - born)
            for id, (name, start, velocity, born) in self.birds.items()
        }


@pytest.mark.parametrize("seed", range(6))
def test_a_world_keeps_to_a_simple_model(seed, tmp_path):
    random, model, saves = np.random.default_rng(seed), Model(), []
    world = starlings.World(step=STEP, plugins=coast)
    for name in "ab":
        world.add_flock(name, Age(), reaction_time=0, without=[Flight, Social, Leadership, Roost])
    for turn in range(60):
        flock = world.flocks[random.choice(["a", "b"])]
        match random.choice(["spawn", "despawn", "step", "save", "restore"]):
            case "spawn":
                starts, velocities = random.integers(-9, 9, (2, random.choice([0, 1, 15, 16, 50]), 3))
                ids = flock.spawn(starts, velocities)
                assert ids.tolist() == list(range(model.next_id, model.next_id + len(starts)))
                model.next_id += len(ids)
                for id, start, velocity in zip(ids, starts, velocities, strict=True):
                    model.birds[id] = flock.name, start, velocity, model.ticks
            case "despawn":
                flock.despawn(ids := flock.ids[random.random(len(flock)) < random.choice([0.1, 0.8, 1])])
                for id in ids:
                    del model.birds[id]
            case "step":
                world.step(ticks := int(random.integers(8)))
                model.ticks += ticks
                model.bird_ticks += ticks * len(model.birds)
            case "save":
                world.save(tmp_path / f"{turn}.state")
                saves.append((tmp_path / f"{turn}.state", copy.deepcopy(model)))
            case "restore" if saves:  # often to an earlier one than the last
                path, then = saves[-min(random.geometric(0.6), len(saves))]
                world, model = starlings.restore(path, plugins=coast), copy.deepcopy(then)
        model.assert_matches(world)


@pytest.mark.parametrize("model", ["stardisplay", "boids", "all-leader"])
def test_restoring_at_random_moments_changes_nothing(model, path):
    random, worlds = np.random.default_rng(8), [starlings.World(seed=3, step=0.02) for _ in range(2)]
    for world in worlds:
        world.add_flock("birds", model=model, count=40)
    for _ in range(40):
        action, amount = random.choice(["spawn", "despawn", "advance", "restore"]), random.random()
        if action == "restore":
            worlds[1] = copy_of(worlds[1], path)
        for world in worlds:
            flock = world.flocks["birds"]
            if action == "spawn":
                flock.spawn(flock.positions[: int(20 * amount)] + 0.5, [8, 1, 0])
            elif action == "despawn":
                flock.despawn(flock.ids[:: 2 + int(9 * amount)])
            elif action == "advance":
                world.advance(amount / 4)
    assert worlds[0].time > 0.5
    assert differences(*worlds) == []
