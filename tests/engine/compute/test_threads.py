import os
import time
from concurrent.futures import ThreadPoolExecutor

import numba
import numpy as np
import pytest

import starlings
from starlings.engine.compute.kernel import kernel
from starlings.engine.compute.parallel import calls, pool
from starlings.engine.compute.parallel.calls import HEAVY, LIGHT, WORKER, parallel_for
from starlings.engine.compute.simd import WIDTH, reserve
from starlings.engine.ecs.component import columns_of
from tests.engine.helpers import run_python


@pytest.fixture
def use_threads(monkeypatch):
    """Sets the number of threads, even to more than this computer has cores."""
    monkeypatch.setattr(pool, "_pool", FOUR)
    return lambda count: monkeypatch.setattr(pool, "threads_allowed", lambda: count)


FOUR = pool.Pool(4)


@kernel
def mark(first, last, visits, sizes):
    for n in range(first, last):
        visits[n] += 1
        sizes[n] = last - first
    return last


@pytest.mark.parametrize("count", [1, 2, 4])
@pytest.mark.parametrize("size", [0, 1, 19, 20, 21, 97, 5000])
def test_pieces_cover_the_work_once_and_none_is_below_the_grain(use_threads, count, size):
    use_threads(count)
    visits, sizes = np.zeros((2, size), np.int64)
    for _ in range(200):
        assert parallel_for(mark, size, visits, sizes, grain=10) == (size or -1)
    assert (visits == 200).all()
    assert (sizes >= min(size, 10)).all()
    assert (sizes < size).any() == (count > 1 and size >= 20)


@kernel
def meet(first, last, worker, arrived, workers, failing):
    """No piece ends until all have begun, or it has waited for some seconds."""
    reserve(arrived, 1)
    for _ in range(5_000_000_000):
        if reserve(arrived, 0) == len(workers):
            workers[first] = worker.number
            break
    if worker.number == failing:
        raise ZeroDivisionError


def meeting(count, failing=-1):
    workers = np.full(count, -1)
    parallel_for(meet, count, WORKER, np.zeros(1, np.int64), workers, failing, grain=1)
    return sorted(workers.tolist())


def test_threads_work_at_once_each_with_its_number_even_after_they_have_slept(use_threads):
    use_threads(3)
    for _ in range(3):
        assert meeting(3) == [0, 1, 2]
        time.sleep(0.02)


def test_an_error_in_another_thread_reaches_the_caller(use_threads):
    use_threads(2)
    with pytest.raises(starlings.StarlingsError, match="meet raised"):
        meeting(2, failing=1)
    assert meeting(2) == [0, 1]


def test_numbas_number_of_threads_is_obeyed():
    code = "import numba; from starlings.engine.compute.parallel import pool"
    code += "; a = pool.threads_allowed(); numba.set_num_threads(1)"
    assert run_python(f"{code}; print(a, pool.threads_allowed())", NUMBA_NUM_THREADS="3") == "3 1"


def test_a_numba_that_has_moved_its_fingerprints_still_shares_work(use_threads, monkeypatch):
    use_threads(2)
    visits, sizes = np.zeros((2, 100), np.int64)
    monkeypatch.setattr(calls, "compute_fingerprint", numba.typeof)
    assert parallel_for(mark, 100, visits, sizes, grain=10) == 100
    assert (visits == 1).all()
    assert (sizes < 100).all()


def flown(count, kind="adaptive", ticks=11):
    """The bits of every column after two reactions, with noise on."""
    settings = {"count": count, "flight": {"noise": 0.5}, "neighbourhood": {"kind": kind}}
    world = starlings.load("stardisplay", overrides={"flocks.starlings": settings})
    world.step(ticks)
    flock = world.flocks["starlings"]
    columns = [getattr(part, name) for part in flock for name in columns_of(type(part))]
    return [np.asarray(values).tobytes() for values in (flock.ids, *columns, *flock.neighbours.pairs())]


@pytest.mark.parametrize(
    ("kind", "count"),
    [
        ("adaptive", 2 * LIGHT * WIDTH + 5),
        ("nearest", 9001),
        ("metric", 2 * HEAVY * WIDTH + 5),
    ],
)
def test_one_thread_and_two_give_the_same_bits(use_threads, monkeypatch, kind, count):
    handed_over, wake = [], FOUR.wake
    monkeypatch.setattr(FOUR, "wake", lambda count: handed_over.append(count) or wake(count))
    use_threads(1)
    alone = flown(count, kind)
    assert not handed_over
    use_threads(2)
    same = flown(count, kind) == alone
    assert handed_over
    assert same


def test_worlds_on_several_threads_give_the_bits_that_they_give_alone(use_threads):
    use_threads(2)
    alone = flown(2000)
    with ThreadPoolExecutor(3) as executor:
        assert [bits == alone for bits in executor.map(flown, [2000] * 3)] == [True] * 3


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
def test_work_is_shared_after_a_fork_and_still_done_after_the_main_thread_has_ended():
    code = """
        import os, threading
        import numpy as np
        from tests.engine.compute.test_threads import mark, meeting, parallel_for

        def late():
            threading.main_thread().join()
            print(parallel_for(mark, 2, *np.zeros((2, 2), np.int64), grain=1))

        meeting(2)
        if not os.fork():
            print(meeting(2), flush=True)
            os._exit(0)
        os.wait()
        threading.Thread(target=late).start()
    """
    assert run_python(code, NUMBA_NUM_THREADS="2").splitlines() == ["[0, 1]", "2"]
