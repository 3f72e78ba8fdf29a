import gc
import inspect
import os
import pickle
import sys
import threading
import tracemalloc
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import starlings
from starlings import StarlingsError
from starlings.components import Obstacle
from starlings.engine.ecs.events import Event
from tests.engine.helpers import run_python

PLUGIN = """
import time
from starlings import Component, system
from starlings.components import Flight

time.sleep(0.05)

class Glide(Component):
    pass

@system(phase="steer")
def sink(flight: Flight) -> None:
    flight.steering_force[:, 2] -= 0.1
"""
needs_fork = pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")


def host(call, **environment):
    return run_python(f"from tests.engine import hosts; hosts.{call}", NUMBA_NUM_THREADS="2", **environment)


@pytest.fixture
def plugin(tmp_path):
    (tmp_path / "gliding.py").write_text(PLUGIN)
    return str(tmp_path / "gliding.py")


def test_worlds_start_at_once_beside_a_hosts_prange_under_the_layer_that_aborts_if_two_threads_enter(plugin):
    assert host(f"threads_beside_prange({plugin!r})", NUMBA_THREADING_LAYER="workqueue") == "workqueue"


def test_threads_that_load_one_plugin_at_once_get_the_same_systems(plugin):
    together = threading.Barrier(3)

    def systems(_):
        together.wait()
        return tuple(starlings.World(plugins=plugin).schedule)

    with ThreadPoolExecutor(3) as pool:
        assert len(set(pool.map(systems, range(3)))) == 1


@needs_fork
def test_workers_of_every_kind_give_the_same_bits_and_send_their_errors_back():
    methods = "fork", "fork", "spawn", "forkserver"
    assert host(f"workers(*{methods})").splitlines() == [f"{method} True" for method in methods]


@needs_fork
def test_a_child_forked_at_a_bad_moment_can_compile_and_is_told_of_a_half_stepped_world():
    assert host("fork_in_the_middle()") == "42 True"


def test_every_error_survives_pickling():
    kinds = [StarlingsError]
    for kind in kinds:
        kinds += kind.__subclasses__()
        wanted = kind.__init__.__code__.co_argcount - 1 if inspect.isfunction(kind.__init__) else 1
        error = kind(*"abcdef"[:wanted])
        copy = pickle.loads(pickle.dumps(error))
        assert (type(copy), str(copy), vars(copy)) == (kind, str(error), vars(error))
    assert len(kinds) > 4


@pytest.mark.parametrize("listening", [False, True])
def test_memory_stays_flat_while_birds_flocks_and_props_come_and_go(listening):
    world = starlings.load("all-leader-2d", overrides={"flocks.birds.leadership.rate": 0.01})
    (flock,) = world.flocks.values()
    heard = set()
    if listening:
        world.on(Event, lambda event: heard.add(type(event)))

    def churn(rounds):
        for _ in range(rounds):
            world.add_flock("visitors", model="boids", count=200)
            world.add_prop("rock", Obstacle(centre=(0, 0, 0), radius=1.0))
            flock.spawn(flock.positions[:20] + np.float32([1, 0, 0]), flock.velocities[:20])
            world.step(2)
            world.flocks["visitors"].poses.matrices()
            flock.despawn(np.sort(flock.ids)[:20])
            world.remove_flock("visitors")
            world.remove_prop("rock")
        gc.collect()
        # Python keeps the last few thousand names of attributes that C code has asked for.
        (getattr(sys, "_clear_internal_caches", None) or sys._clear_type_cache)()
        return tracemalloc.get_traced_memory()[0]

    churn(3)
    tracemalloc.start()
    try:
        early, late = churn(10), churn(30)
    finally:
        tracemalloc.stop()
    assert late - early < 30 * 500  # bytes; one round's visitors take a hundred times that
    assert bool(heard) == listening
