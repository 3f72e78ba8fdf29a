"""Small worlds and recordings for the tests of files."""

import numpy as np
import pyarrow as pa

import starlings
from starlings.analysis.snapshot import Snapshot
from starlings.files.recorder import Recorder

TWO_FLOCKS = {
    "flocks.starlings.count": 5,
    "flocks.starlings.budget": True,
    "flocks.starlings.leadership": {"rule": "relay", "rate": 5.0},
    "flocks.flat": {
        "model": "boids",
        "count": 3,
        "dimensions": 2,
        "bounds": {"kind": "wrap", "size": [9, 7]},
    },
}


def two_flocks(**more):
    """Starlings with leaders and a budget, and flat wrapped boids with neither."""
    return starlings.load("stardisplay", seed=3, overrides=TWO_FLOCKS | more)


def state(world):
    return {name: Snapshot.of(flock, world.time) for name, flock in world.flocks.items()}


def record(path, world, frames=3):
    """Record at 10 Hz, and give the world's own state at each frame."""
    states = [state(world)]
    with Recorder(path, world, rate=10) as recorder:
        for _ in range(frames - 1):
            recorder.step(round(0.1 / world.clock.step))
            states.append(state(world))
    return states


def assert_same(frames, expected):
    """Every value and every array's type."""
    for frame, other in zip(frames, expected, strict=True):
        assert list(frame) == list(other)
        for name, snapshot in frame.items():
            ours, theirs = ({**vars(one), **one.budget, "budget": 0} for one in (snapshot, other[name]))
            assert ours.keys() == theirs.keys()
            for key, value in ours.items():
                np.testing.assert_array_equal(value, theirs[key], strict=True, err_msg=f"{name}: {key}")


def rewrite(path, metadata=None, change=lambda batch: batch):
    """Pass a recording through pyarrow, with changes."""
    reader = pa.ipc.open_stream(path.read_bytes())
    batches = [change(batch) for batch in reader]
    extra = {f"starlings.{key}".encode(): value for key, value in (metadata or {}).items()}
    with pa.ipc.new_stream(path, batches[0].schema.with_metadata(reader.schema.metadata | extra)) as writer:
        for batch in batches:
            writer.write_batch(batch)
