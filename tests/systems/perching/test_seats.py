import numpy as np
import pytest

import starlings
from starlings import SettingError
from starlings.components import Avoidance, Bounds, Obstacle, Perch, Repeller, Roost, Spawn
from starlings.events import Landed, TookOff
from tests.systems.obstacles.helpers import cuboid, unwelded

# A tower with two ledges, the lower under the upper, and a hut with no door.
TOWN = np.concatenate(
    [
        cuboid((-4, -4, 0), (4, 4, 16)),
        cuboid((-4.6, -4.6, 11.8), (4.6, 4.6, 12)),
        cuboid((-4.6, -4.6, 7.8), (4.6, 4.6, 8)),
        cuboid((10, 0, 0), (14, 4, 3)),
        cuboid((-300, -300, -1), (300, 300, 0)),
    ]
)
SEATS = np.array(
    [[x, y, z] for z in (8, 12) for x in (-4.3, 4.3) for y in np.linspace(-4, 4, 10)], np.float32
)


def town(model="starling", count=40, seats=SEATS, **settings):
    world = starlings.World(seed=1, step=0.01)
    world.add_prop("town", unwelded(TOWN))
    perch = Perch(points=seats, settle_time=3.0, funnel_time=4.0, **settings)
    return world, world.add_flock(
        "pigeons", perch, Spawn(centre=(-20, 0, 20)), model=model, count=count, without=Roost
    )


def fly(world, flock, seconds, until=lambda: False):
    """Every bird that is perched is on a seat of its own, all the while."""
    perch = flock[Perch]
    for _ in range(round(seconds / 0.05)):
        world.step(round(0.05 / world.clock.step))
        seats = perch.seat[perch.perched]
        assert len(set(seats)) == len(seats)
        assert (seats >= 0).all()
        axes = flock.dimensions
        assert abs(flock.positions[perch.perched, :axes] - perch.points[seats, :axes]).max(initial=0) < 0.01
        if until():
            return True
    return False


@pytest.mark.parametrize("model", ["starling", "stardisplay", "boids"])
def test_birds_fill_the_ledges_scatter_from_a_point_and_come_back(model):
    world, flock = town(model)
    perch, landings, departures = flock[Perch], [], []
    world.on(Landed, lambda event: landings.extend(event.ids))
    world.on(TookOff, lambda event: departures.extend(event.ids))
    cat = world.add_prop("cat", Repeller(position=(200, 0, 0), reach=3.0, startles=True))
    assert fly(world, flock, 60, perch.perched.all)
    cat.position, this_side = (4.3, 0, 12), flock.ids[flock.positions[:, 0] > 0]
    fly(world, flock, 2)
    assert set(departures) >= set(this_side)
    assert np.median(np.linalg.norm(flock.positions[flock.rows(this_side), :2], axis=1)) > 8
    cat.position = (200, 0, 0)
    assert fly(world, flock, 60, perch.perched.all)
    assert len(landings) == 40 + len(departures)


def test_birds_keep_off_the_seats_that_a_point_still_threatens_and_one_that_cannot_be_reached():
    world, flock = town(count=60, seats=np.vstack([SEATS, [12, 2, 0]]))
    world.add_prop("cat", Repeller(position=(4.3, 0, 12), reach=2.0, strength=0.0, startles=True))
    flock[Perch].alarm_rate = 0.0
    fly(world, flock, 40)
    taken = flock[Perch].seat[flock[Perch].perched]
    assert sorted(taken) == list(np.flatnonzero(np.linalg.norm(SEATS - (4.3, 0, 12), axis=1) > 2))


def test_a_repeller_startles_only_if_asked_and_only_the_flocks_that_it_names():
    world, flock = town(seated=True)
    world.add_prop("quiet", Repeller(position=(0, 0, 10)))
    world.add_flock("others", count=0)
    world.add_prop("choosy", Repeller(position=(0, 0, 10), startles=True, flocks=("others",)))
    fly(world, flock, 1)
    assert flock[Perch].perched.all()


@pytest.mark.parametrize("count", [25, 55])
def test_birds_start_seated_as_far_as_there_are_seats_and_leave_above_the_ledges(count):
    world, flock = town(count=count, seated=True)
    assert np.array_equal(flock.positions[:40], SEATS[:count])
    fly(world, flock, 2)
    assert flock[Perch].perched.sum() == min(count, 40)
    flock[Perch].startled[:] = True
    touches = 0
    for _ in range(200):
        world.step(1)
        touches += flock[Avoidance].touching.sum()
        assert abs(flock.positions[:, :2]).max(axis=1)[flock.positions[:, 2] < 16].min(initial=9) > 4
    assert not flock[Perch].perched.any()
    assert np.median(np.linalg.norm(flock.positions[:, :2], axis=1)) > 10
    assert touches < 5


def test_birds_ride_seats_that_sway_and_leave_those_that_go():
    world, flock = town(seated=True)
    perch = flock[Perch]
    for step in range(20):
        perch.points = SEATS + np.array([0, 0, 0.03 * step])
        fly(world, flock, 0.05)
    assert perch.perched.all()
    perch.points = perch.points[:10]
    fly(world, flock, 0.1)
    assert perch.perched.sum() == 10
    perch.seated, perch.points = False, None
    world.step(10)
    assert not perch.perched.any()


def test_a_bird_that_is_perched_by_hand_holds_its_seat_and_a_despawned_one_frees_it():
    world, flock = town(count=10, seats=SEATS[:1])
    [first] = flock.spawn(SEATS[:1], [0, 1, 0], values={"perch.perched": True})
    fly(world, flock, 10)
    assert list(flock.ids[flock[Perch].perched]) == [first]
    flock.despawn(first)
    assert fly(world, flock, 30, flock[Perch].perched.any)


def test_flat_birds_in_pixels_take_seats_across_a_seam():
    world = starlings.World(step=1 / 60, units_per_metre=16)
    world.add_prop("rock", Obstacle(centre=(480, 270), radius=60))
    bounds, seats = (
        Bounds(kind="wrap", size=(960, 540), centre=(480, 270)),
        [[5, 40 * n] for n in range(1, 13)],
    )
    flock = world.add_flock("birds", Perch(points=seats), bounds, model="boids", dimensions=2, count=12)
    assert fly(world, flock, 60, flock[Perch].perched.all)


@pytest.mark.parametrize(
    ("settings", "words"), [({"points": [[0, 0]]}, "x, y and z"), ({"seated": True}, "needs seats")]
)
def test_seats_that_make_no_sense_are_refused(settings, words):
    with pytest.raises(SettingError, match=words):
        starlings.World().add_flock("birds", Perch(**settings), count=3)
