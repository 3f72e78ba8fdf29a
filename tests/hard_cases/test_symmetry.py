"""What should not matter to a flight. docs/models.md lists the symmetries, and what breaks them."""

import numpy as np
import pytest

from starlings.components import (
    Attractor,
    Avoid,
    Bounds,
    Flight,
    Hunt,
    Leadership,
    Obstacle,
    Perch,
    Repeller,
    Roost,
    Spawn,
)
from starlings.engine.ecs.flock import storage_of
from tests.hard_cases.cases import (
    Case,
    assert_same_bits,
    but,
    columns,
    mixtures,
    scattered,
    staged,
)
from tests.hard_cases.twins import (
    COUNT,
    REACTIONS,
    Move,
    assert_flies_alike,
    assert_symmetric,
    begun,
    in_other_units,
)

PLACES = "birds", "Transform", "position"
WINGLESS = ["boids", "all-leader"]


@mixtures(but("box", "sphere", "gusts"))
def test_a_shift_changes_nothing_even_across_the_seams_of_a_wrapped_box(case):
    assert_symmetric(case, Move(shift=(17.3, -9.1, 6.7 * (case.dimensions - 2))))


@mixtures(but("gusts"))
def test_a_turn_about_z_changes_nothing(case):
    assert_symmetric(case, Move(turn=90 if case.behaviour in ("box", "wrap", "ground", "route") else 131))


@mixtures(but("gusts", "perch"))
def test_a_mirror_changes_only_the_sign_of_the_bank(case):
    assert_symmetric(case, Move(mirror=-1))


@mixtures(
    ["none", "sphere", "wind", "avoid", "follow"],
    models=WINGLESS,
    dimensions=[3],
    rules=["none", "shoot-off", "all-leader"],
)
def test_with_no_gravity_any_turn_changes_nothing(case):
    assert_symmetric(case, Move(turn=40, tilt=65), banks=False)


@mixtures(but("perch"))
def test_which_bird_has_which_id_changes_nothing(case):
    world, twin = begun(case), begun(case)
    for each in (world, twin):
        each.flocks["birds"][Leadership].strength = 1e-9
    assert_flies_alike(case, world, twin, order=slice(None, None, -1))


@mixtures(["none", "wrap", "box", "avoid", "follow"], models=WINGLESS, dimensions=[2])
def test_a_2d_flock_flies_as_a_level_one_in_3d(case):
    world, twin = begun(case), begun(case._replace(dimensions=3), flat=True)
    assert_flies_alike(case, world, twin, banks=False)


def flown(case, world):
    world.step(REACTIONS * case.ticks)
    return columns(world)


def noisy(case, **options):
    return staged(case, scattered(case, COUNT), noise=0.01, **options)


@mixtures()
def test_the_order_of_the_rows_changes_nothing_even_with_noise(case):
    (world, _), (twin, _), random = noisy(case), noisy(case), np.random.default_rng(0)
    for each in (world, twin):
        each.step(5 * case.ticks)
    for flock in twin.flocks.values():
        storage_of(flock).index.rows_will_move()
        storage_of(flock).table.keep(random.permutation(len(flock)))
    assert_flies_alike(case, world, twin)


@mixtures(but("obstacles", "ground", "falcon", "perch"))
def test_other_units_give_the_same_flight_so_long_as_gravity_is_the_same(case):
    world, _ = noisy(case)
    length, time = 4, 2 if case.model == "stardisplay" else 1 / 2
    twin = in_other_units(world, length, time, mass=8)
    expected, actual = flown(case, world), flown(case, twin)
    assert actual[PLACES] / length == pytest.approx(expected[PLACES], abs=1e-4)


@mixtures(["avoid", "follow", "falcon"])
def test_the_order_of_the_flocks_changes_nothing(case):
    assert_same_bits(flown(case, noisy(case, others_first=True)[0]), flown(case, noisy(case)[0]))


@mixtures()
def test_an_unrelated_flock_and_far_props_change_nothing(case):
    (alone, _), (world, _) = noisy(case), noisy(case)
    for each in (alone, world):
        if case.behaviour == "falcon":
            each.flocks["others"][Hunt].prey = ["birds"]
    world.add_flock("strangers", Spawn(centre=(0, 0, 0)), Avoid(flocks=["birds"]), model="boids", count=20)
    world.add_prop("rock", Obstacle(centre=(900, 0, 0)))
    if case.behaviour != "wrap":  # where no target is far
        world.add_prop("lure", Attractor(position=(0, 900), reach=500))
    world.add_prop("scarecrow", Repeller(flocks=["strangers"]))
    actual, expected = flown(case, world), flown(case, alone)
    for column in (column for column in expected if column[1] == "Transform"):
        assert np.array_equal(actual[column], expected[column])


@mixtures(but("none"), dimensions=[3])
def test_each_behaviour_does_change_these_flights(case):
    plain = case._replace(behaviour="none")
    assert abs(flown(case, begun(case))[PLACES] - flown(plain, begun(plain))[PLACES]).max() > 0.1


@pytest.mark.parametrize("heading", [0, 90, 180])
@pytest.mark.parametrize("ahead", ["roost's edge", "wall", "sphere", "stranger"])
def test_a_bird_with_no_reason_to_choose_a_side_turns_left(ahead, heading):
    forward, left = np.rint(Move(turn=heading).vectors(np.eye(3)[:2]))
    parts = {
        "roost's edge": [Roost(centre=tuple(-200 * forward[:2]), height=0)],
        "wall": [Bounds(kind="box", size=(16, 16, 16))],
        "stranger": [Avoid(flocks=["stranger"])],
    }
    world, flock = staged(Case(), ([0, 0, 0], 8 * forward), *parts.get(ahead, []))
    if ahead == "sphere":
        world.add_prop("sphere", Obstacle(centre=tuple(15 * forward), radius=5))
    if ahead == "stranger":
        world.add_flock("stranger", model="boids").spawn(10 * forward, -8 * forward)
    world.step()
    assert flock[Flight].steering_force[0] @ left > 0.01


def test_the_funnel_turns_anticlockwise():
    world, flock = staged(
        Case(), scattered(Case(), COUNT, extent=20), Perch(dusk=0, height=-80, funnel_time=0.1)
    )
    world.step(50)
    # Within the throat, a bird is making for its own spot.
    outside = np.hypot(*flock.positions[:, :2].T) > 0.2 * flock[Perch].radius
    assert outside.mean() > 0.25
    assert np.cross(flock.positions, flock.velocities)[outside, 2].min() > 0
