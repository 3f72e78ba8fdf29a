import os
import threading
from concurrent.futures import ThreadPoolExecutor

import numba
import numpy as np
import pytest

import starlings
from starlings.engine import threads
from starlings.engine.component import columns_of
from starlings.engine.lanes import WIDTH
from tests.engine.helpers import run_python


@pytest.fixture
def use_threads(monkeypatch):
    """Sets the number of threads, even to more than this computer has cores."""
    with ThreadPoolExecutor(3) as pool:
        monkeypatch.setattr(threads, "_pool", pool)
        yield lambda count: monkeypatch.setattr(numba, "get_num_threads", lambda: count)


@pytest.mark.parametrize("count", [1, 2, 3])
@pytest.mark.parametrize("size", [0, 1, 19, 20, 21, 97, 5000])
def test_pieces_cover_the_work_once_in_order_and_none_is_below_the_grain(use_threads, count, size):
    use_threads(count)
    pieces = threads.share(range, size, 10)
    assert [n for piece in pieces for n in piece] == list(range(size))
    assert all(len(piece) >= min(size, 10) for piece in pieces)
    assert (len(pieces) > 1) == (count > 1 and size >= 20)


def test_two_threads_work_at_once_and_an_error_in_the_other_reaches_the_caller(use_threads):
    use_threads(2)
    meeting, caller = threading.Barrier(2, timeout=60), threading.current_thread()

    def work(first, last):
        meeting.wait()
        if threading.current_thread() is not caller:
            raise ZeroDivisionError

    with pytest.raises(ZeroDivisionError):
        threads.share(work, 2, 1)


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
        ("adaptive", 2 * threads.LIGHT * WIDTH + 5),
        ("nearest", 9001),
        ("metric", 2 * threads.HEAVY * WIDTH + 5),
    ],
)
def test_one_thread_and_two_give_the_same_bits(use_threads, monkeypatch, kind, count):
    handed_over, submit = [], threads._pool.submit
    monkeypatch.setattr(threads._pool, "submit", lambda work: handed_over.append(work) or submit(work))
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
    with ThreadPoolExecutor(3) as pool:
        assert [bits == alone for bits in pool.map(flown, [2000] * 3)] == [True] * 3


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
def test_work_is_shared_after_a_fork_and_still_done_after_the_main_thread_has_ended():
    code = """
        import os, threading
        from starlings.engine.threads import share

        def meet():
            meeting = threading.Barrier(2, timeout=60)
            return sorted(share(lambda first, last: meeting.wait(), 2, 1))

        def late():
            threading.main_thread().join()
            print(share(lambda first, last: first, 2, 1))

        meet()
        if not os.fork():
            print(meet(), flush=True)
            os._exit(0)
        os.wait()
        threading.Thread(target=late).start()
    """
    assert run_python(code, NUMBA_NUM_THREADS="2").splitlines() == ["[0, 1]", "[0, 1]"]
