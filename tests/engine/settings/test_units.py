"""A world in pixels flies as one in metres does. Sixteen is a power of two, so rounding is the same."""

import numpy as np
import pytest

import starlings
from starlings import components as c
from starlings.catalogue import presets
from starlings.engine.settings.units import length_power
from tests.systems.helpers import by_id
from tests.systems.obstacles.helpers import cuboid, unwelded

MODELS = sorted(presets())


def prop(make):
    return lambda world, flock, u: world.add_prop("thing", make(u))


def part(make):
    def add(world, flock, u):
        if type(new := make(u)) in flock:
            flock.remove(type(new))
        flock.add(new)

    return add


def with_other(make, model="boids"):
    def add(world, flock, u):
        world.add_flock(
            "other", c.Spawn(centre=(8 * u, 0, 0)), model=model, count=1 if model == "falcon" else 9
        )
        make(world, flock)

    return add


def hunted(world, flock):
    world.flocks["other"][c.Hunt].prey = ("birds",)
    flock.add(c.Escape())


BEHAVIOURS = {
    "box": part(lambda u: c.Bounds(kind="box", size=(30 * u,) * 3, centre=(u, 2 * u, 0))),
    "sphere": part(lambda u: c.Bounds(kind="sphere")),
    "wrap": part(lambda u: c.Bounds(kind="wrap", size=(32 * u,) * 3, centre=(16 * u,) * 3)),
    "roost": part(lambda u: c.Roost()),
    "perch": part(lambda u: c.Perch(dusk=0.0, funnel_time=1.0)),
    "seats": part(lambda u: c.Perch(points=5 * u * np.eye(3), funnel_time=1.0)),
    "route": part(lambda u: c.Route(points=[[9 * u, 0, 0], [0, 50 * u, 0]])),
    "target": part(lambda u: c.Target()),
    "emitter": part(lambda u: c.Emitter()),
    "formation": part(lambda u: c.Formation(text="A")),
    "budget": part(lambda u: c.Budget()),
    "swell": part(lambda u: c.Swell()),
    "wander": part(lambda u: c.Wander()),
    "far sight": part(lambda u: c.FarSight()),
    **{
        rule: part(lambda u, rule=rule: c.Leadership(rule=rule))
        for rule in ("shoot-off", "all-leader", "relay")
    },
    "attractor": prop(lambda u: c.Attractor(position=(40 * u, 0))),
    "repeller": prop(lambda u: c.Repeller(position=(5 * u, 0, 0))),
    "pillar": prop(lambda u: c.Obstacle(shape="cylinder", centre=(22 * u, 0))),
    "cave": prop(lambda u: unwelded(u * cuboid((-14,) * 3, (14,) * 3))),
    "tiles": prop(
        lambda u: c.Obstacle(shape="tiles", tiles=np.pad([[0]], 1, constant_values=1), size=(90 * u,) * 2)
    ),
    "wind": lambda world, flock, u: world.add_resource(c.Wind(velocity=(3 * u, 0, 0), gusts=2.0 * u)),
    "avoid": with_other(lambda world, flock: flock.add(c.Avoid(flocks=("other",)))),
    "follow": with_other(lambda world, flock: flock.add(c.Follow(flocks=("other",)))),
    "falcon": with_other(hunted, "falcon"),
}


def flown(units, model, behaviour=None):
    world = starlings.World(seed=2, step=presets()[model]["clock"]["step"], units_per_metre=units)
    start = [c.Spawn(centre=(0, 0, 0), heading=0)] if behaviour else []
    flock = world.add_flock("birds", *start, model=model, count=40)
    if behaviour:
        BEHAVIOURS[behaviour](world, flock, units)
    world.step(round(3 / world.clock.step) if behaviour else 300)
    return np.concatenate([by_id(each, each.positions) for each in world.flocks.values()]) / units


@pytest.mark.parametrize("model", MODELS)
def test_every_model_flies_in_pixels_as_it_does_in_metres(model):
    assert flown(16, model) == pytest.approx(flown(1, model), abs=0.01)


@pytest.mark.parametrize("model", ["starling", "boids"])
@pytest.mark.parametrize("behaviour", BEHAVIOURS)
def test_every_behaviour_does_too(behaviour, model):
    assert flown(16, model, behaviour) == pytest.approx(flown(1, model, behaviour), abs=0.01)


def test_what_is_given_is_as_given_in_python_a_scene_and_a_state(tmp_path):
    (scene := tmp_path / "scene.toml").write_text(
        'units_per_metre = 16\n[flocks.fish]\nmodel = "boids"\ncount = 9\nflight.cruise_speed = 100.0'
    )
    built = starlings.World(units_per_metre=16)
    built.add_flock("fish", c.Flight(cruise_speed=100.0), model="boids")
    built.save(tmp_path / "world.state")
    metres = starlings.World().add_flock("fish", model="boids")
    for world in (built, starlings.load(scene), starlings.restore(tmp_path / "world.state")):
        fish = world.flocks["fish"]
        assert (world.units_per_metre, fish[c.Flight].cruise_speed) == (16, 100)
        assert fish[c.Neighbourhood].radius == 16 * metres[c.Neighbourhood].radius


@pytest.mark.parametrize(
    ("unit", "power"), [("m/s²", 1), ("N/m", 0), ("1/(N s)", -1), ("m²/s²", 2), ("°/s", 0), ("", 0)]
)
def test_a_units_power_of_length(unit, power):
    assert length_power(unit) == power
