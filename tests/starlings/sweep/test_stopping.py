import os
import signal

import psutil
import pytest

from tests.starlings.sweep.helpers import eventually, gone, hanging, rows, start, troubled, write_inputs


@pytest.mark.parametrize("ending", ["Ctrl-C", "kill"])
@pytest.mark.posix
def test_a_stopped_sweep_keeps_its_rows_and_leaves_no_process(tmp_path, ending):
    write_inputs(tmp_path)
    with start([*troubled("none,hang"), "--workers", "1"], tmp_path) as sweep:
        try:
            worker = hanging(tmp_path)
            assert [child.pid for child in psutil.Process(sweep.pid).children(recursive=True)] == [worker]
            if ending == "Ctrl-C":
                os.killpg(sweep.pid, signal.SIGINT)
                assert sweep.wait() == 130
                assert gone(worker)
                assert sweep.stderr.read().endswith("Stopped with 1 of 2 runs done. Repeat it to go on.\n")
        finally:
            sweep.kill()
    eventually(lambda: gone(worker))
    assert [row["status"] for row in rows(tmp_path / "out.csv")] == ["ok"]
