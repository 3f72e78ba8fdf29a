"""Hand jobs to a Dask cluster. Each runs in a process of its own, so a crash takes no worker down."""

import logging
import pickle
import queue
import secrets
from collections.abc import Generator
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import closing
from typing import Any

from starlings.engine.errors import StarlingsError
from starlings.sweep.process import JobProcess, WorkerDiedError

_GLANCE = 0.5  # s between looks at whether a job is still wanted, or a cluster still has workers


def answer_on_cluster(
    requests: list[bytes], at_once: int, address: str
) -> Generator[tuple[int, bytes], None, None]:
    """Yield `(index, answer)` as jobs finish. Dask gives a lost worker's jobs to the others."""
    waiting = list(enumerate(requests))[::-1]
    running: dict[Any, int] = {}
    finished: queue.SimpleQueue[Any] = queue.SimpleQueue()
    batch = secrets.token_hex(8)
    with closing(_connect(address)) as client:
        while waiting or running:
            while waiting and len(running) < at_once and client.status == "running":
                index, request = waiting.pop()
                future = client.submit(_ask_a_process, request, key=f"starlings-{batch}-{index}")
                running[future] = index
                future.add_done_callback(finished.put)
            future = _next_finished(client, finished, address)
            yield running.pop(future), _answer_of(future, address)
            future.release()


def _connect(address: str) -> Any:
    try:
        import distributed
    except ImportError:
        raise StarlingsError(
            'A scheduler needs the "cluster" extra. Run `pip install distributed`, or leave out --scheduler.'
        ) from None
    cure = "Give the address that `dask scheduler` prints, such as tcp://127.0.0.1:8786."
    if not address.strip():  # Dask would start a cluster of its own.
        raise StarlingsError(f"The scheduler's address is empty. {cure}")
    try:
        return distributed.Client(address.strip(), set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError, AssertionError) as error:
        raise StarlingsError(f"Cannot reach a scheduler at {address}: {error}. {cure}") from None


def _next_finished(client: Any, finished: queue.SimpleQueue[Any], address: str) -> Any:
    warned = False
    while True:
        try:
            return finished.get(timeout=_GLANCE)
        except queue.Empty:
            if client.status != "running":
                raise _lost(address) from None
        try:
            deserted = not client.nthreads()
        except OSError:
            raise _lost(address) from None
        if deserted and not warned:
            logging.getLogger(__name__).warning(
                "The scheduler has no workers. Waiting for one: start it with `dask worker %s`.", address
            )
        warned = deserted


def _answer_of(future: Any, address: str) -> bytes:
    from distributed import KilledWorker

    try:
        return bytes(future.result())
    except KilledWorker:
        problem = "Each Dask worker that took this run was lost. See their logs: memory may have run out."
        return pickle.dumps(WorkerDiedError(problem))
    except Exception as error:
        if future.cancelled() or future.client.status != "running":
            raise _lost(address) from None
        return pickle.dumps(StarlingsError(f"The Dask worker could not run it: {error!r}. See its log."))


def _lost(address: str) -> StarlingsError:
    return StarlingsError(f"Lost the scheduler at {address}. Start it again, and repeat the command.")


def _ask_a_process(request: bytes) -> bytes:
    """The task. Dask cannot stop one that has begun, so it watches for its own cancellation."""
    from distributed import get_worker

    worker = get_worker()
    task = worker.state.tasks[worker.get_current_task()]
    process = JobProcess()
    with ThreadPoolExecutor(1) as thread:
        try:
            answer = thread.submit(process.ask, request)
            while not wait([answer], _GLANCE).done and task.state != "cancelled":
                pass
        finally:
            process.stop()
    return answer.result()
