"""A flock as one crowd, even where it lies across the seams of a wrapped box."""

import math
from collections.abc import Sequence

import numpy as np

from starlings.engine.api import Column
from starlings.engine.vocabulary import wrap


def gathered(points: Column, period: Sequence[float] | None) -> Column:
    """Each point's copy that is nearest to the crowd, whose place is the circular mean along each axis."""
    if period is None:
        return points
    sides = np.array(period[: points.shape[1]], np.float32)
    angles = points * (math.tau / sides)
    sine, cosine = (wave(angles).sum(axis=0, dtype=np.float64) for wave in (np.sin, np.cos))
    middle = np.arctan2(sine, cosine) * sides / math.tau
    return middle + wrap(points - middle, sides)
