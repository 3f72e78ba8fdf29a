import numpy as np
import pytest

from starlings.components import Flight, Neighbourhood, Social
from starlings.systems import find_neighbours, steer_socially
from tests.systems import reference
from tests.systems.helpers import CRUISING, after, assert_close, links_of, random_birds, world_of

OFF = {"separation": 0, "cohesion": 0, "alignment": 0}
FLOCKS = pytest.mark.parametrize(
    ("seed", "kind", "extent", "dimensions"),
    [(0, "adaptive", 10, 3), (1, "nearest", 1.5, 3), (2, "metric", 25, 3), (3, "adaptive", 10, 2)],
)


def steered(birds, kind="metric", dimensions=3, centrality_range=2, **weights):
    """The state after one reaction to only the named forces, and its links."""
    components = (
        Flight(),
        Neighbourhood(kind=kind, centrality_range=centrality_range),
        Social(**OFF | weights),
    )
    world, flock = world_of(
        birds, *components, systems=[find_neighbours, steer_socially], dimensions=dimensions
    )
    return after(1, world, flock), links_of(flock)


def force_on(positions, velocities=CRUISING, **settings):
    return steered((positions, velocities), **settings)[0].force


@FLOCKS
@pytest.mark.parametrize("radii", [{}, {"hard_radius": 0.5, "separation_radius": 1.6}])
def test_separation_follows_equation_4(seed, kind, extent, dimensions, radii):
    birds = random_birds(seed, extent=extent, dimensions=dimensions)
    state, links = steered(birds, kind, dimensions, separation=1.5, **radii)
    assert_close(state.force, reference.separation(state.position, links, 1.5, **radii))


@FLOCKS
@pytest.mark.parametrize("view", [150, 270, 360])
def test_cohesion_follows_equations_5_to_7(seed, kind, extent, dimensions, view):
    birds = random_birds(seed, extent=extent, dimensions=dimensions)
    state, links = steered(birds, kind, dimensions, cohesion=1.5, field_of_view=view)
    seen = reference.in_view(state.position, state.velocity, links, blind_angle=360 - view)
    centrality = reference.centrality(state.position, state.reach)
    assert_close(state.force, reference.cohesion(state.position, seen, centrality, 1.5))


@FLOCKS
@pytest.mark.parametrize("view", [150, 270, 360])
def test_alignment_follows_equation_8(seed, kind, extent, dimensions, view):
    birds = random_birds(seed, extent=extent, dimensions=dimensions)
    state, links = steered(birds, kind, dimensions, alignment=0.7, field_of_view=view)
    seen = reference.in_view(state.position, state.velocity, links, blind_angle=360 - view)
    assert_close(state.force, reference.alignment(state.velocity, seen, 0.7))


def test_the_social_force_is_the_sum_of_the_three():
    weights = {"separation": 1, "cohesion": 2, "alignment": 0.5}
    parts = [force_on(*random_birds(0), **{name: weight}) for name, weight in weights.items()]
    assert_close(force_on(*random_birds(0), **weights), sum(parts))


@pytest.mark.parametrize(
    ("distance", "push"), [(1e-9, 1), (0.1, 1), (0.2, 1), (0.2 + 4 / 2.6, np.exp(-0.5)), (5.1, 0)]
)
def test_separation_is_full_in_the_hard_sphere_and_fades_as_a_gaussian(distance, push):
    assert_close(force_on([(0, 0, 0), (0, distance, 0)], separation=1), [(0, -push, 0), (0, push, 0)])


@pytest.mark.parametrize(("distance", "pull"), [(0.19, 0), (0.21, 1)])
def test_there_is_no_cohesion_inside_the_hard_sphere(distance, pull):
    assert_close(force_on([(0, 0, 0), (0, distance, 0)], cohesion=1), [(0, pull, 0), (0, -pull, 0)])


def test_without_centrality_cohesion_is_at_full_strength():
    state, links = steered(random_birds(0), cohesion=1, centrality_range=0)
    seen = reference.in_view(state.position, state.velocity, links)
    assert_close(state.force, reference.cohesion(state.position, seen, np.ones(len(seen))))


@pytest.mark.parametrize(("from_behind", "seen"), [(0, False), (44, False), (-44, False), (46, True)])
def test_a_neighbour_in_the_blind_cone_is_avoided_but_not_followed(from_behind, seen):
    angle = np.radians(from_behind)
    birds = [(0, 0, 0), (-np.cos(angle), 0, np.sin(angle))], [CRUISING, (0, 10, 0)]
    felt = {name: bool(force_on(*birds, **{name: 1})[0].any()) for name in OFF}
    assert felt == {"separation": True, "cohesion": seen, "alignment": seen}


def test_a_full_field_of_view_sees_straight_behind():
    headings = reference.unit(random_birds(0)[1])
    for heading in headings[:20]:
        force = force_on([(0, 0, 0), -heading], 10 * heading, cohesion=1, field_of_view=360)
        assert_close(force, [-heading, heading])


@pytest.mark.parametrize("count", [2, 8, 60, 400])
@pytest.mark.parametrize("seed", range(3))
def test_birds_on_one_heading_feel_no_alignment_whatever_their_speeds(seed, count):
    positions, velocities = random_birds(seed, count, extent=2)
    velocities = reference.norm(velocities)[:, None] * reference.unit(velocities[0])
    assert not force_on(positions, velocities, alignment=1).any()


def test_a_hundredth_of_a_degree_between_headings_is_enough_for_alignment():
    velocities = [CRUISING, (10, 10 * np.radians(0.01), 0)]
    force = force_on([(0, 0, 0), (0, 1, 0)], velocities, alignment=1)
    assert_close(force[:, 1], [1, -1])


@pytest.mark.parametrize("kind", ["adaptive", "nearest", "metric"])
def test_a_lone_bird_feels_nothing(kind):
    assert not force_on([(1, 2, 3)], kind=kind, separation=1, cohesion=1, alignment=1).any()


@pytest.mark.parametrize("velocity", [CRUISING, (0, 0, 0), (0, 0, 10)])
def test_two_birds_in_one_place_are_pushed_opposite_ways_at_full_strength(velocity):
    first, second = force_on([(5, 5, 5)] * 2, velocity, separation=1, cohesion=1, alignment=1)
    assert_close(reference.norm(first), 1)
    assert_close(first, -second)


def test_how_birds_in_one_place_part_does_not_depend_on_their_rows():
    # Among many others the pair's rows are sorted by place, and by themselves they are not.
    pair = np.zeros((2, 3))
    alone = force_on(pair, separation=1)
    for seed in range(12):
        others = random_birds(seed, 100, extent=1000)[0]
        assert_close(force_on(np.vstack([pair, others]), separation=1)[:2], alone)


def test_cohesion_can_go_by_centrality_squared():
    (plain, _), (squared, _) = (
        steered(random_birds(0), cohesion=1, cohesion_scale=scale) for scale in ("centrality", "squared")
    )
    assert_close(squared.force, plain.force * plain.centrality[:, None])


def test_alignment_can_go_by_the_mean_difference_of_heading():
    state, links = steered(random_birds(0), alignment=3, alignment_by="difference", field_of_view=360)
    headings = reference.unit(state.velocity)
    assert_close(state.force, 3 * (links @ headings / links.sum(axis=1, keepdims=True) - headings))
