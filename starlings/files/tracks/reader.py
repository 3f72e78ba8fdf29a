"""Read a file of tracks into frames."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from starlings.analysis.snapshot import Snapshot


@dataclass(frozen=True, eq=False)
class Tracks:
    frames: list[dict[str, Snapshot]]
    notes: list[str]


def read_tracks(
    path: str | Path,
    *,
    columns: Mapping[str, str] | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    frame_rate: float | None = None,
) -> Tracks:
    """So far only plain files headed id,t,x,y,z,vx,vy,vz."""
    rows = np.loadtxt(path, delimiter=",", skiprows=1, ndmin=2, encoding=encoding)
    rows = rows[np.lexsort((rows[:, 0], rows[:, 1]))]
    parts = np.split(rows, np.flatnonzero(np.diff(rows[:, 1])) + 1)
    return Tracks(
        [{"tracks": Snapshot(float(p[0, 1]), p[:, 0].astype(np.int64), p[:, 2:5], p[:, 5:8])} for p in parts],
        [],
    )
