import sys

import psutil
import pytest

from starlings import StarlingsError
from starlings.engine import memory


@pytest.fixture
def groups(tmp_path, monkeypatch):
    """Put this process in some cgroups, given as the text of their files."""

    def join(membership, files):
        for name, text in {"membership": membership, **files}.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(text)

    monkeypatch.setattr(memory, "_MEMBERSHIP", tmp_path / "membership")
    monkeypatch.setattr(memory, "_GROUPS", tmp_path)
    return join


def test_a_refusal_has_the_need_what_is_free_and_the_cure(monkeypatch):
    monkeypatch.setattr(memory, "available", lambda: 320_000_000)
    memory.require_memory(320e6, "A picture", "Lower --size.")
    with pytest.raises(StarlingsError) as refusal:
        memory.require_memory(1.5e9, "A picture", "Lower --size.")
    assert str(refusal.value) == "A picture would need 1.5 GB of memory, and 320 MB is free. Lower --size."
    assert isinstance(refusal.value, MemoryError)


def test_a_small_need_does_not_ask_the_system(monkeypatch):
    monkeypatch.delattr(memory, "available")
    assert memory.shortfall(1e6) == ""


def test_with_no_cgroups_the_system_decides(groups):
    assert 0 < memory.available() <= psutil.virtual_memory().total


def test_the_tightest_cgroup_above_us_decides_and_its_cached_files_give_way(groups):
    files = {
        "job/step/memory.max": "max\n",
        "job/step/memory.current": "100\n",
        "job/memory.max": "9000\n",
        "job/memory.current": "5000\n",
        "job/memory.stat": "anon 4700\nactive_file 100\ninactive_file 200\n",
        "memory.max": "90000\n",
        "memory.current": "6000\n",
    }
    groups("0::/job/step\n", files)
    assert memory.available() == 4300


def test_a_container_with_the_older_cgroups_sees_its_own_group_as_the_root(groups):
    files = {
        "memory/memory.limit_in_bytes": "9000\n",
        "memory/memory.usage_in_bytes": "5000\n",
        "memory/memory.stat": "inactive_file 1\ntotal_inactive_file 200\n",
    }
    groups("5:cpu,cpuacct:/docker/a\n4:memory:/docker/a\n", files)
    assert memory.available() == 4200


@pytest.mark.skipif(sys.platform != "linux", reason="Only Linux enforces these caps.")
@pytest.mark.parametrize(("cap", "use"), [("RLIMIT_AS", "vms"), ("RLIMIT_DATA", "data")])
def test_a_ulimit_leaves_half_of_the_little_that_is_not_yet_used(cap, use):
    import resource

    kind = getattr(resource, cap)
    before = resource.getrlimit(kind)
    resource.setrlimit(kind, (getattr(psutil.Process().memory_info(), use) + 200_000_000, before[1]))
    try:
        free = memory.available()
    finally:
        resource.setrlimit(kind, before)
    assert free == pytest.approx(100e6, abs=10e6)
