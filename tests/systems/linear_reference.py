"""Boids and the all-leader model in plain float64 NumPy, with every pair of birds written out."""

import numpy as np

from tests.systems.reference import norm, unit


def offsets(position, period=None):
    """`[i, j]` is the way from bird i to bird j."""
    offset = position[None] - position[:, None]
    return offset if period is None else offset - period * np.round(offset / period)


def distances(position, period=None):
    return norm(offsets(position, period)) + np.diag(np.full(len(position), np.inf))


def nearest(position, k, period=None):
    return np.argsort(np.argsort(distances(position, period), axis=1, kind="stable"), axis=1) < k


def boids(position, velocity, links, *, weights, period=None, view=360.0, by="mean", radius=np.inf):
    """The acceleration: separation, cohesion and alignment, with those weights."""
    offset, distance = offsets(position, period), distances(position, period)
    cosine = np.einsum("ijk,ik->ij", offset, unit(velocity)) / distance
    seen = links & (np.degrees(np.arccos(cosine.clip(-1, 1))) <= view / 2)
    weight = seen / distance if by == "nearness" else seen * 1.0
    total = 1.0 if by == "sum" else np.maximum(weight.sum(axis=1, keepdims=True), 1e-30)
    separation = -np.einsum("ij,ijk->ik", (links & (distance <= radius)) / (distance**2 + 0.001), offset)
    cohesion = np.einsum("ij,ijk->ik", weight / total, offset)
    alignment = np.einsum(
        "ij,ijk->ik", seen / np.maximum(seen.sum(axis=1, keepdims=True), 1), offsets(velocity)
    )
    return weights[0] * separation + weights[1] * cohesion + weights[2] * alignment


def all_leader(position, velocity, leading):
    """Cristiani et al. (2021), eq. 4 to 7, with the values of section 4."""
    acceleration = np.zeros_like(position)
    for k, row in enumerate(nearest(position, 7)):
        offset = position[row] - position[k]
        acceleration[k] = -2.5 * (offset / (norm(offset)[:, None] ** 2 + 0.001)).sum(axis=0)
        if not leading[k]:
            acceleration[k] += 3 / 7 * (velocity[row] - velocity[k]).sum(axis=0) + 0.01 * offset.sum(axis=0)
    return acceleration


def prominence(position, velocity, links, reach):
    """Eccentricity times frontness, and nothing at the back."""
    centre = np.einsum(
        "ij,ijk->ik", links / np.maximum(links.sum(axis=1, keepdims=True), 1), offsets(position)
    )
    return norm(centre) / reach * np.maximum(-(unit(centre) * unit(velocity)).sum(axis=1), 0)


def sidesteps(position, velocity, links, gap, soonest):
    """Each bird makes up half of what an oncoming one would lack of the gap, in the time that is left."""
    result = np.zeros_like(position)
    for one, other in np.argwhere(links & (velocity @ velocity.T < 0)):
        offset, closing = position[other] - position[one], velocity[other] - velocity[one]
        time = -offset @ closing / (closing @ closing)
        miss = offset + closing * time
        if time > 0 and (distance := np.linalg.norm(miss)) < gap:
            result[one] -= miss / distance * (gap - distance) / max(time, soonest) ** 2
    return result
