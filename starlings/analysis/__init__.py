"""Figures that describe a flock: all of them at once with `measure`, or singly from arrays."""

from starlings.analysis.correlation import velocity_correlation
from starlings.analysis.figures import measure
from starlings.analysis.groups import sub_flocks
from starlings.analysis.motion import curvature, global_polarisation, local_polarisation, polarisation
from starlings.analysis.shape import (
    balance_shift,
    barycentre,
    elongations,
    flock_banking,
    flock_length,
    length_over_width,
    orientation,
    principal_axes,
    voxel_volume,
)
from starlings.analysis.snapshot import Snapshot
from starlings.analysis.space import unwrap
from starlings.analysis.spacing import bearing_angles, centrality, interior, nearest_neighbour_distances, skew

__all__ = [
    "Snapshot",
    "balance_shift",
    "barycentre",
    "bearing_angles",
    "centrality",
    "curvature",
    "elongations",
    "flock_banking",
    "flock_length",
    "global_polarisation",
    "interior",
    "length_over_width",
    "local_polarisation",
    "measure",
    "nearest_neighbour_distances",
    "orientation",
    "polarisation",
    "principal_axes",
    "skew",
    "sub_flocks",
    "unwrap",
    "velocity_correlation",
    "voxel_volume",
]
