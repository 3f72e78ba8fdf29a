"""A real scheduler and workers, each a process that listens on loopback only, on ports the system picks."""

import os
import socket
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import dask
import psutil
import pytest

from starlings import StarlingsError
from starlings.sweep.workers import run_jobs
from tests.starlings.sweep.helpers import act, eventually, gone, hanging, rows, start, troubled, write_inputs

# With dashboard_address=None, Dask would still serve HTTP, on every interface.
NODE = """
import asyncio, sys
from distributed import Scheduler, Worker

async def main():
    where = dict(host="127.0.0.1", port=0, dashboard=False, dashboard_address="127.0.0.1:0")
    async with Worker(sys.argv[1], nthreads=1, **where) if sys.argv[1:] else Scheduler(**where) as node:
        print(node.address, flush=True)
        await node.finished()

asyncio.run(main())
"""


def listeners(process):
    sockets = psutil.Process(process.pid).net_connections()
    return {each.laddr.ip for each in sockets if each.status == psutil.CONN_LISTEN}


@pytest.fixture
def node(tmp_path, pytestconfig):
    """Start a scheduler or, given its address, a worker. Gives the process and its address."""
    (folder := tmp_path / "cluster").mkdir()

    def start_node(*scheduler, **variables):
        variables |= {"TMPDIR": str(folder), "PYTHONPATH": str(pytestconfig.rootpath)}
        words = [sys.executable, "-c", NODE, *scheduler]
        process = subprocess.Popen(words, cwd=folder, env=os.environ | variables, stdout=subprocess.PIPE)
        stack.enter_context(process)
        stack.callback(process.kill)
        address = process.stdout.readline().decode().strip()
        assert listeners(process) == {"127.0.0.1"}
        return process, address

    with ExitStack() as stack:
        yield start_node


def test_a_cluster_that_loses_a_worker_gives_the_rows_of_local_processes(node, command, tmp_path):
    write_inputs(tmp_path)
    kinds = "die,raise,none"
    assert command(*troubled(kinds, "here.csv"), "--workers", 1)[0] == 1
    here = rows(tmp_path / "here.csv")
    assert [row["status"] for row in here] == ["failed", "failed", "ok"]
    assert "died (SIGKILL)" in here[0]["error"]

    _, address = node()
    with start([*troubled(kinds, "there.csv"), "--scheduler", address], tmp_path) as sweep:
        try:
            assert any("has no workers" in line for line in sweep.stderr)
            assert not listeners(sweep)
            for name in ("scene.toml", "trouble.py"):
                (tmp_path / name).unlink()
            doomed, _ = node(address, HANG="1")
            orphan = hanging(tmp_path / "cluster")
            survivor, _ = node(address)
            doomed.kill()
            assert (sweep.communicate(timeout=120)[0], sweep.returncode) == (
                "there.csv: 1 of 3 runs done.\n",
                1,
            )
        finally:
            sweep.kill()
    there = rows(tmp_path / "there.csv")
    assert sorted(there, key=str) == sorted(here, key=str)
    eventually(lambda: gone(orphan))
    assert survivor.poll() is None
    assert not psutil.Process(survivor.pid).children()


def test_leaving_stops_the_clusters_runs_and_a_lost_scheduler_is_reported(node, tmp_path):
    scheduler, address = node()
    node(address)
    outcomes = run_jobs(act, [2, tmp_path], scheduler=address)
    assert next(outcomes) == (0, 0.5)
    pid = hanging(tmp_path)
    outcomes.close()
    eventually(lambda: gone(pid))

    with dask.config.set({"distributed.comm.timeouts.connect": "2s"}), ThreadPoolExecutor(1) as thread:
        waiting = thread.submit(list, run_jobs(act, [tmp_path], scheduler=address))
        hanging(tmp_path)
        scheduler.kill()
        with pytest.raises(StarlingsError, match="Lost the scheduler"):
            waiting.result()


def test_an_unreachable_scheduler_is_reported_and_leaves_no_file(command, tmp_path):
    write_inputs(tmp_path)
    with socket.socket() as held, dask.config.set({"distributed.comm.timeouts.connect": "0.2s"}):
        held.bind(("127.0.0.1", 0))  # It does not listen, and nothing else can.
        address = f"tcp://127.0.0.1:{held.getsockname()[1]}"
        status, _, errors = command(*troubled("none"), "--scheduler", address)
    assert status == 2
    assert f"Cannot reach a scheduler at {address}" in errors
    assert not (tmp_path / "out.csv").exists()
