"""Compiled systems, as a plugin writes them, beside the same rules in NumPy."""

import math
import types

import numba
import numpy as np
import pytest

from starlings import (
    Column,
    Flock,
    Grid,
    NeighbourLists,
    Neighbours,
    Prop,
    Random,
    Resource,
    Tick,
    kernel,
    setting,
    system,
)
from starlings.components import Air, Flight, Transform
from starlings.compute import (
    dot,
    length,
    maximum,
    only,
    parallel_for,
    per_bird,
    repeat,
    set_vector,
    shortest,
    unit,
    vector,
    vector_at,
    where,
)
from tests.engine.helpers import by_id, refusal
from tests.engine.schedule.probes import SIDE, Probe, probed


def links(flock):
    bird, other = flock.neighbours.pairs()
    offset = flock.positions[other].astype(float) - flock.positions[bird]
    return bird, other, offset - SIDE * np.rint(offset / SIDE) if flock.period else offset


def summed(flock, bird, values):
    totals = np.zeros((len(flock), *values.shape[1:]))
    np.add.at(totals, bird, values)
    return totals


@system(phase="steer", compiled=True)
def draw_together(transform: Transform, probe: Probe, neighbours: Neighbours) -> None:
    towards, furthest = vector(0, 0, 0), 0.0
    for other in neighbours:
        eastward = other.present & (transform[other].velocity.x > 0)
        towards += where(eastward, other.offset, 0.0)
        furthest = maximum(furthest, other.distance)
    probe.way, probe.number, probe.whole = probe.gain * towards, furthest, neighbours.count


@pytest.mark.parametrize("count", [0, 1, 15, 16, 17, 300, 5000])
@pytest.mark.parametrize(("dimensions", "wrapped"), [(3, True), (2, True), (3, False)])
def test_a_loop_over_neighbours_gives_what_numpy_does(count, dimensions, wrapped):
    world, flock, probe = probed(draw_together, count=count, dimensions=dimensions, wrapped=wrapped)
    world.step(2)
    bird, other, offset = links(flock)
    furthest = np.zeros(count)
    np.maximum.at(furthest, bird, np.linalg.norm(offset, axis=1))
    assert len(bird) >= 3 * count or count < 100
    assert probe.way == pytest.approx(
        2 * summed(flock, bird, offset * (flock.velocities[other, :1] > 0)), abs=1e-4
    )
    assert probe.number == pytest.approx(furthest, abs=1e-5)
    assert np.array_equal(probe.whole, flock.neighbours.count)


def test_the_bits_do_not_depend_on_threads_or_on_how_ticks_are_run():
    @system(phase="steer", compiled=True, after=draw_together)
    def steer(flight: Flight, probe: Probe, random: Random) -> None:
        flight.steering_force += 0.1 * unit(probe.way) + 0.01 * random.directions()

    def flown(threads, timed, ticks):
        world, flock, _ = probed(draw_together, steer, count=9000, still=False)
        before = numba.get_num_threads()
        numba.set_num_threads(min(threads, before))
        world.schedule.timed = timed
        for _ in range(24 // ticks):
            world.step(ticks)
        numba.set_num_threads(before)
        return by_id(flock, flock.positions).tobytes()

    assert flown(1, False, 24) == flown(2, False, 24) == flown(2, True, 24) == flown(2, False, 1)


def test_birds_read_their_neighbours_as_they_were_before_the_system_ran():
    @system(phase="steer", compiled=True)
    def spread(probe: Probe, neighbours: Neighbours) -> None:
        for other in neighbours:
            probe.number += probe[other].number

    world, flock, probe = probed(spread, count=3000)
    probe.number = flock.ids % 7
    world.step()
    bird, other, _ = links(flock)
    assert np.array_equal(probe.number, flock.ids % 7 + summed(flock, bird, flock.ids[other] % 7))


def test_blocks_and_loops_nest_and_hold_only_for_the_birds_that_take_part():
    def steps_to_one(number):
        steps = 0
        for _ in repeat(40):
            with only(number > 1):
                number, steps = where(number % 2 == 0, number // 2, 3 * number + 1), steps + 1
        return steps

    @system(phase="observe", compiled=True)
    def count(probe: Probe, flock: Flock) -> None:
        with only(flock.ids % 3 != 0):
            probe.whole = steps_to_one(flock.ids)
            for n in repeat(flock.ids % 5):
                probe.wide[n] = n + 1
        probe.flag = probe.whole > 10

    def plain(number, steps=0):
        while number > 1 and steps < 40:
            number, steps = 3 * number + 1 if number % 2 else number // 2, steps + 1
        return steps

    world, flock, probe = probed(count)
    world.step()
    ids = flock.ids.tolist()
    assert probe.whole.tolist() == [plain(id) if id % 3 else 0 for id in ids]
    assert probe.wide.tolist() == [[(n + 1) * (n < id % 5 and id % 3 > 0) for n in range(5)] for id in ids]
    assert np.array_equal(probe.flag, probe.whole > 10)


def test_an_objects_numbers_are_variables_and_a_column_holds_what_its_type_can():
    @system(phase="steer", compiled=True)
    def count(probe: Probe, flock: Flock, neighbours: Neighbours) -> None:
        tally = types.SimpleNamespace(seen=0, bonus=0)
        for _ in neighbours:
            tally.seen += 1
        with only(flock.ids < 10):
            tally.bonus = 100
        probe.whole = tally.seen + tally.bonus + 0.5
        probe.number = probe.whole

    world, flock, probe = probed(count)
    world.step()
    assert np.array_equal(probe.number, flock.neighbours.count + 100 * (flock.ids < 10))


class Lamp(Prop):
    position: tuple[float, float, float] = setting((0.0, 0.0, 0.0))
    lit: bool = setting(True)


class Season(Resource):
    warmth: float = setting(1.0)
    table: Grid = setting(np.array([[1.0, 2.0], [3.0, 4.0]]))


@system(phase="observe", compiled=True)
def look_about(
    transform: Transform, probe: Probe, air: Air | None, lamps: list[Lamp], season: Season, tick: Tick
) -> None:
    probe.way = vector(0, 0, 0) if air is None else vector(0, 0, 100)
    for lamp in lamps:
        probe.way += where(lamp.lit, lamp.position - transform.position, 0.0)
    total = 0.0
    for a, b in season.table:
        total += a * b
    sign = 1 if probe.mode == "add" else -1
    probe.number, probe.whole = sign * probe.gain * season.warmth * total + tick.time, tick.number


def test_props_resources_settings_and_the_tick_are_read_afresh_after_any_change():
    world, flock, probe = probed(look_about)
    lamps, season = [world.add_prop("a", Lamp(position=(1, 2, 3)))], world.add_resource(Season())
    changes = [
        lambda: None,
        lambda: setattr(probe, "gain", 3.0),
        lambda: setattr(probe, "mode", "take"),
        lambda: setattr(probe, "gain", np.arange(len(flock))),
        lambda: setattr(season, "warmth", 0.5),
        lambda: setattr(season, "table", [[1, 1], [2, 2], [3, 3]]),
        lambda: setattr(lamps[0], "position", (5, 0, 0)),
        lambda: lamps.append(world.add_prop("b", Lamp(position=(0, 9, 0)))),
        lambda: setattr(lamps[0], "lit", False),
        lambda: flock.add(Air()),
        lambda: flock.spawn(np.ones((200, 3)), [1, 0, 0]),
        lambda: flock.despawn(flock.ids[::2]),
    ]
    for change in changes:
        change()
        world.step(3)
        way = sum(lamp.position - flock.positions for lamp in lamps if lamp.lit) + np.zeros((len(flock), 3))
        size = (
            probe.gain * season.warmth * season.table.prod(axis=1).sum() * (1 if probe.mode == "add" else -1)
        )
        assert probe.way == pytest.approx(np.add(way, (0, 0, 100 * (Air in flock))), abs=1e-4)
        assert probe.number == pytest.approx(size + world.time - 0.02 + np.zeros(len(flock)), abs=1e-3)
        assert (probe.whole == world.clock.ticks - 1).all()


def test_a_compiled_system_draws_the_numbers_that_a_plain_one_does():
    def draw(probe: Probe, random: Random) -> None:
        probe.number, probe.way = random.uniform("a") + random.normal("b"), random.directions()

    results = []
    for compiled in (True, False):
        world, _, probe = probed(system(phase="steer", compiled=compiled)(draw))
        world.step(7)
        results.append(np.column_stack([probe.number, probe.way]))
    assert results[0] == pytest.approx(results[1], abs=1e-6)
    assert results[0].std(axis=0).min() > 0.4


def test_a_grid_that_is_not_set_is_none():
    class Chart(Resource):
        table: Grid | None = setting(None)

    @system(phase="observe", compiled=True)
    def read_chart(probe: Probe, chart: Chart) -> None:
        probe.number = -1.0 if chart.table is None else chart.table[0][0]

    world, _, probe = probed(read_chart)
    chart = world.add_resource(Chart())
    for table, expected in ((None, -1), ([[5.0]], 5), (None, -1)):
        chart.table = table
        world.step(10)
        assert (probe.number == expected).all()


def test_a_grid_is_indexed_within_its_ends():
    @per_bird
    def pick(weights: Column, table: Grid, index: int):
        return weights * table[index][1]

    table = np.array([[0.0, 1.0], [0.0, 2.0], [0.0, 3.0]])
    assert [pick(np.ones(2), table, index)[0] for index in (-5, 1, 2, 10**9)] == [1, 2, 3, 3]
    assert "no rows" in refusal(pick, np.ones(2), table[:0], 0)


def test_a_function_for_one_bird_takes_and_gives_arrays():
    @per_bird
    def measure(transform: Transform, weights: Column, scale: float):
        return scale * weights * length(transform.position), transform.position.x > 0, -transform.velocity

    _, flock, _ = probed(count=37)
    far, east, back = measure(flock[Transform], np.arange(37), 2.0)
    assert far == pytest.approx(2 * np.arange(37) * np.linalg.norm(flock.positions, axis=1), rel=1e-6)
    assert np.array_equal(east, flock.positions[:, 0] > 0)
    assert np.array_equal(back, -flock.velocities)
    assert "37" in refusal(measure, flock[Transform], np.arange(5), 2.0)


@kernel
def _to_nearest(first: int, last: int, lists: NeighbourLists, position: Column, period, out: Column) -> None:
    for bird in range(first, last):
        best = math.inf
        for other in lists.of(bird):
            offset = shortest(vector_at(position, other) - vector_at(position, bird), period)
            if dot(offset, offset) < best:
                best = dot(offset, offset)
                set_vector(out, bird, offset)


@pytest.mark.parametrize("wrapped", [True, False])
def test_a_scalar_kernel_is_spread_over_threads_and_sees_across_seams(wrapped):
    @system(phase="steer")
    def find_nearest(probe: Probe, flock: Flock) -> None:
        parallel_for(
            _to_nearest, len(flock), flock.neighbours.lists, flock.positions, flock.period, probe.way
        )

    world, flock, probe = probed(find_nearest, count=3000, wrapped=wrapped)
    world.step()
    bird, _, offset = links(flock)
    nearest = np.full(3000, np.inf)
    np.minimum.at(nearest, bird, np.linalg.norm(offset, axis=1))
    assert np.linalg.norm(probe.way, axis=1) == pytest.approx(
        np.where(nearest < np.inf, nearest, 0), abs=1e-5
    )
    assert "@kernel" in refusal(parallel_for, print, 10)
