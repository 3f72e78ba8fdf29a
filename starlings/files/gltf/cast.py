"""Which of a recording's birds go into the file."""

from collections.abc import Iterable, Mapping

import numpy as np

from starlings.analysis.snapshot import Snapshot
from starlings.engine.compute.simd import Array
from starlings.engine.errors import StarlingsError, counted
from starlings.engine.memory import require_memory
from starlings.files.recording import Recording

MOST_BIRDS = 5000  # Each is an object of its own in the program that imports it.
MOST_POSES = 20_000_000  # birds times frames, at 28 bytes each, beside their wingbeats
_BIRD, _POSE = 6000, 64  # bytes of memory, while the file is made


def choose_birds(
    recording: Recording, frames: Iterable[Mapping[str, Snapshot]], wanted: int | None
) -> dict[str, Array]:
    """The ids of each flock that has birds: all of them, or `wanted` in all, spread evenly."""
    ids = {name: np.empty(0, np.int64) for name in recording.flocks}
    for frame in frames:
        for name, birds in frame.items():
            if not np.array_equal(ids[name], birds.ids):
                ids[name] = np.union1d(ids[name], birds.ids)
    ids = {name: found for name, found in ids.items() if len(found)}
    if not ids:
        raise StarlingsError(f"{recording.path} has no birds to export. Record a scene that has some.")
    sizes = np.array([len(found) for found in ids.values()])
    taken = int(sizes.sum() if wanted is None else min(wanted, sizes.sum()))
    _check_limits(recording, taken)
    what = f"{counted(taken, 'bird')} in {counted(recording.frame_count, 'frame')} of a .glb"
    require_memory(taken * (_BIRD + _POSE * recording.frame_count), what, "Take fewer, with --birds.")
    if taken < len(ids):
        raise StarlingsError(f"--birds {wanted} would leave out a whole flock. Make it at least {len(ids)}.")
    # Each flock has one bird first, so that a lone falcon is kept.
    running = np.cumsum(sizes - 1)
    shares = 1 + np.diff(running * (taken - len(ids)) // max(running[-1], 1), prepend=0)
    return {
        name: found[np.arange(share) * len(found) // share]
        for (name, found), share in zip(ids.items(), shares, strict=True)
    }


def _check_limits(recording: Recording, birds: int) -> None:
    fitting = min(MOST_BIRDS, MOST_POSES // recording.frame_count)
    if birds <= fitting:
        return
    if fitting == MOST_BIRDS:
        raise StarlingsError(
            f"{recording.path} has {birds:,} birds, and a .glb takes at most {MOST_BIRDS:,}. "
            f"Add --birds {MOST_BIRDS}, or fewer, for an even sample of them."
        )
    raise StarlingsError(
        f"{recording.path} has {recording.frame_count:,} frames, and a .glb takes at most {MOST_POSES:,} "
        f"poses, which is too few for {counted(birds, 'bird')}. Add --birds {max(fitting, 1)}, "
        "or record for less time or at a lower --rate."
    )
