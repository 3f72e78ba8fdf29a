import math

import numpy as np
import pytest

import starlings
from starlings.components import (
    Bounds,
    Budget,
    Flight,
    Leadership,
    Perch,
    Social,
    Transform,
    Wind,
)
from starlings.events import Event, Landed, TookOff
from starlings.systems.perching.site import DESCENDING, FLYING
from tests.systems.helpers import assert_close, by_id, model


def run_until(world, done, seconds):
    end = world.time + seconds
    while not done():
        assert world.time < end
        world.advance(0.1)


def ids_in(events, kind):
    return sorted(bird for event in events if isinstance(event, kind) for bird in event.ids)


def perched_row(name="stardisplay", count=30, **settings):
    """Birds a metre apart along x, which the host has put on their perches, and the events from then on."""
    places = np.arange(count)[:, None] * [1.0, 0, 0]
    settings = {f"perch.{key}": value for key, value in {"dusk": 0.0, **settings}.items()}
    world, flock = model(name, settings, (places, [0, 5, 0]))
    flock[Perch].perched[:] = True
    world.step(30)
    events = []
    world.on(Event, events.append)
    return world, flock, events


@pytest.mark.parametrize(
    ("name", "dimensions", "setting"),
    [
        ("stardisplay", 3, "windy"),
        ("stardisplay", 2, "plain"),
        ("boids", 3, "wrapped"),
        ("boids", 2, "windy"),
        ("all-leader", 3, "plain"),
        ("all-leader", 2, "wrapped"),
    ],
)
def test_every_bird_lands_once_on_the_site_stays_still_and_leaves_at_dawn(name, dimensions, setting):
    start = {"spawn.centre": [45.0, 0.0, 15.0][:dimensions], "spawn.spacing": 3.0}
    world, flock = model(name, {"count": 30, "dimensions": dimensions, **start})
    cruise, events = flock[Flight].cruise_speed, []
    # In the wrapped box, the site lies across a seam.
    perch = flock.add(Perch(dusk=0.5, centre=(48, 0), radius=5, funnel_time=2))
    if dimensions == 3:
        perch.height = 2
    if setting == "windy":
        world.add_resource(Wind(velocity=(0.4 * cruise, 0), gusts=0.1 * cruise))
    if setting == "wrapped":
        flock.remove(Bounds)
        flock.add(Bounds(kind="wrap", size=(100,) * dimensions))
    world.on(Event, events.append)
    run_until(world, lambda: perch.perched.all(), 30 + 30 / cruise)

    places = by_id(flock, flock.positions)
    assert np.hypot(places[:, 0] % 100 - 48, places[:, 1]).max() < 5.5
    assert (places[:, 2] == perch.height).all()
    assert ids_in(events, Landed) == sorted(flock.ids)
    world.step(40)
    assert np.array_equal(by_id(flock, flock.positions), places)
    assert_close(flock.velocities, 0, 1e-8)

    perch.dusk = math.inf
    run_until(world, lambda: not perch.stage.any(), 20)
    assert ids_in(events, TookOff) == sorted(flock.ids)
    assert np.linalg.norm(flock.velocities, axis=1).mean() > 0.5 * cruise
    assert dimensions == 2 or flock.positions[:, 2].mean() > 2 + 0.3 * cruise


def test_the_flock_pours_steadily_through_a_throat_much_narrower_than_the_site():
    site = {"perch.dusk": 0.0, "perch.radius": 20.0, "perch.funnel_time": 8.0}
    world, flock = model("stardisplay", {"count": 400, **site})
    world.step(800)
    assert (flock[Perch].stage != FLYING).sum() == pytest.approx(200, abs=3)
    world.step(600)
    x, y, z = flock.positions[flock[Perch].stage == DESCENDING].T
    throat = (z > 12) & (z < 20)
    assert throat.sum() > 10
    assert np.hypot(x, y)[throat].max() < 8


def test_before_dusk_a_flock_flies_as_if_it_had_no_perch():
    worlds = [model("stardisplay", {"count": 50, **perch}) for perch in ({}, {"perch.dusk": 9.0})]
    for world, _ in worlds:
        world.step(100)
    assert np.array_equal(*(flock.positions for _, flock in worlds))


@pytest.mark.parametrize("name", ["stardisplay", "boids"])
def test_a_fright_spreads_from_bird_to_bird_and_they_settle_again(name):
    world, flock, events = perched_row(name, settle_time=4.0, funnel_time=1.0)
    perch, first = flock[Perch], flock.ids.min()
    perch.startled[flock.rows([first])] = True
    run_until(world, lambda: not perch.perched.any(), 3)
    assert events[0].ids.tolist() == [first]
    fronts = np.maximum.accumulate([event.positions[:, 0].max() for event in events])
    assert np.diff(fronts).max() < 8  # No bird has a neighbour further off.

    run_until(world, lambda: (perch.stage == DESCENDING).any(), 10)
    assert world.time - events[0].time >= 4
    run_until(world, lambda: perch.perched.any(), 15)


@pytest.mark.parametrize(
    "call", [lambda perch: perch.startled.put(0, True), lambda perch: perch.perched.put(0, False)]
)
@pytest.mark.parametrize(("name", "alarm_rate"), [("stardisplay", 0.0), ("falcon", 20.0)])
def test_with_no_alarm_or_no_neighbours_only_the_startled_bird_leaves(call, name, alarm_rate):
    world, flock, events = perched_row(name, alarm_rate=alarm_rate)
    bird = flock.ids[0]
    call(flock[Perch])
    world.advance(0.25)
    assert ids_in(events, Event) == ids_in(events, TookOff) == [bird]


@pytest.mark.parametrize(
    ("visitor", "settings", "x", "startles"),
    [
        ("falcon", {}, -14.5, True),
        ("falcon", {}, -15.5, False),
        ("falcon", {"startled_by": []}, -5, False),
        ("boids", {}, -5, False),
        ("boids", {"startled_by": ("visitor",)}, -14.5, True),
    ],
)
def test_hunters_or_the_named_flocks_put_birds_up_and_away_from_them(visitor, settings, x, startles):
    world, flock, events = perched_row(alarm_rate=0.0)
    other = world.add_flock("visitor", model=visitor, count=0)
    for key, value in settings.items():
        setattr(flock[Perch], key, value)
    other.spawn([[x, 0, 0]], [-8, 0, 0])
    world.step(10)
    assert ids_in(events, TookOff) == [flock.ids.min()] * startles
    world.remove_flock("visitor")
    world.step(150)
    assert (by_id(flock, flock.velocities)[0, 0] > 3) == startles


def test_a_perched_bird_keeps_its_heading_is_level_in_wind_does_no_work_and_never_leads():
    world, flock, _ = perched_row()
    world.add_resource(Wind(velocity=(6, 0), gusts=2))
    budget, leadership = flock.add(Budget()), flock[Leadership]
    leadership.rule, leadership.rate = "all-leader", 100.0
    world.step(40)
    assert_close(flock.poses.matrices()[:, :3, 0], np.tile([0, 1, 0], (30, 1)))
    assert not flock[Transform].bank.any()
    assert_close(budget.mechanical_power, 0, 1e-6)
    assert_close(budget.load_factor, 1)
    assert not leadership.leading.any()


@pytest.mark.parametrize("name", ["stardisplay", "boids", "all-leader"])
def test_a_flying_bird_takes_no_notice_of_perched_ones(name):
    forces = []
    for count in (0, 5):
        world, flock, _ = perched_row(name, count, height=-100.0, radius=50.0, funnel_time=1e6)
        flock[Flight].noise = 0
        bird = flock.spawn([[2, 0, 1]], [5, 0, 0])
        world.step(10)
        forces.append(flock[Flight].steering_force[flock.rows(bird)])
    assert flock.neighbours.count.all()
    assert np.array_equal(*forces)


def test_birds_fly_on_when_the_perch_is_taken_away():
    world, flock, _ = perched_row("boids")
    flock.remove(Perch)
    world.step(50)
    assert not flock[Social].ignored.any()
    assert np.linalg.norm(flock.velocities, axis=1).min() > 3.9


@pytest.mark.parametrize("velocity", [(0, 0, 0), (0, 0, 9)])
def test_a_lone_bird_over_a_site_of_no_size_lands_on_it(velocity):
    world, flock = model(
        "stardisplay", {"count": 0, "perch": {"dusk": 0.0, "radius": 0.0, "funnel_time": 0.1}}
    )
    world.step(20)
    flock.spawn([[0, 0, 12]], velocity)
    run_until(world, lambda: flock[Perch].perched.all(), 10)
    assert_close(flock.positions, 0, 0.2)


def test_a_perch_needs_flight():
    with pytest.raises(starlings.StarlingsError, match="flight is needed by perch"):
        model("boids", {"flight": False, "perch": {}})
