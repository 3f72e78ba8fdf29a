"""Flocks whose figures are known, and plain references that look at every pair."""

import numpy as np

from starlings.analysis import Snapshot

EAST = np.array([10.0, 0.0, 0.0])


def lattice(*counts, spacing=1.0):
    """Birds on a grid that is centred on the origin."""
    points = np.indices(counts, float).reshape(3, -1).T * spacing
    return points - points.mean(axis=0)


def cloud(count, sides=(20, 12, 5), seed=0):
    return np.random.default_rng(seed).uniform(-0.5, 0.5, (count, 3)) * sides


def alike(points, velocity=EAST):
    return np.tile(velocity, (len(points), 1))


def snapshot(positions, velocities=None, time=0.0, ids=None, **rest):
    positions = np.reshape(positions, (-1, 3))
    velocities = alike(positions) if velocities is None else np.reshape(velocities, (-1, 3))
    return Snapshot(
        time, np.arange(len(positions)) if ids is None else np.array(ids), positions, velocities, **rest
    )


def wrapped(points, period):
    return (points + np.divide(period, 2)) % period - np.divide(period, 2)


def all_offsets(points, period=None):
    offsets = points[None] - points[:, None]
    return offsets if period is None else wrapped(offsets, period)


def all_distances(points, period=None):
    """With infinity from each bird to itself."""
    return np.linalg.norm(all_offsets(points, period), axis=2) + np.diag(np.full(len(points), np.inf))
