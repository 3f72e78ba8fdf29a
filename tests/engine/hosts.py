"""Programs that test_hosting.py runs, each in an interpreter of its own."""

import hashlib
import multiprocessing
import os
import threading
from concurrent.futures import ThreadPoolExecutor

import numba
import numpy as np
from numba.core.compiler_lock import global_compiler_lock

import starlings
from starlings import StarlingsError, kernel


def fly(seed, plugins=()):
    """Enough birds for their work to be shared between threads."""
    overrides = {"flocks.starlings": {"count": 2000, "flight": {"noise": 0.5}}}
    with starlings.load("stardisplay", seed=seed, overrides=overrides, plugins=plugins) as world:
        world.step(11)
        return hashlib.sha256(world.flocks["starlings"].positions.tobytes()).hexdigest()


@numba.njit(parallel=True, nogil=True)
def hosts_own(size):
    total = 0
    for n in numba.prange(size):
        total += n % 3
    return total


def threads_beside_prange(plugin):
    """Nothing has been loaded or compiled when the threads begin."""
    with ThreadPoolExecutor(3) as pool:
        flights = [pool.submit(fly, seed, plugin) for seed in range(3)]
        assert hosts_own(300_000) == 300_000
        while not all(flight.done() for flight in flights):
            assert hosts_own(300_000) == 300_000
    assert [flight.result() for flight in flights] == [fly(seed, plugin) for seed in range(3)]
    print(numba.threading_layer())


def fail():
    starlings.load("stardisplay", overrides={"flocks.starlings.count": -1})


def workers(*methods):
    """They start while another thread is stepping, with the helper threads at work."""
    expected, done = fly(1), threading.Event()

    def keep_flying():
        while not done.is_set():
            assert fly(1) == expected

    with ThreadPoolExecutor(1) as thread:
        flying = thread.submit(keep_flying)
        try:
            for method in methods:
                with multiprocessing.get_context(method).Pool(1) as pool:
                    assert pool.apply(fly, [1]) == expected
                    try:
                        pool.apply(fail)
                    except StarlingsError as error:
                        print(method, "count" in str(error))
        finally:
            done.set()
        flying.result()


@kernel
def double(x):
    return 2 * x


def fork_in_the_middle():
    """One thread is in a tick, and another has the compiler."""
    inside, forking, forked = threading.Barrier(3), threading.Event(), threading.Event()

    @starlings.system(phase="observe")
    def wait() -> None:
        inside.wait()
        forked.wait()

    def compile_slowly():
        with global_compiler_lock:
            inside.wait()
            forking.wait()
            np.sort(np.random.default_rng(0).random(2_000_000))

    starlings.World().step()  # The schedule's own kernels are loaded now, while the compiler is free.
    world = starlings.World(plugins=[wait])
    with ThreadPoolExecutor(2) as pool:
        pool.submit(world.step), pool.submit(compile_slowly)
        inside.wait()
        forking.set()
        if not os.fork():
            try:
                world.step()
            except StarlingsError as error:
                print(double(21), "forked" in str(error), flush=True)
            finally:
                os._exit(0)
        forked.set()
        os.wait()
