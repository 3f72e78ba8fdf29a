"""Winter trees and reeds, as a strip of opacities that is repeated round the horizon.

Lengths are in degrees. What is far off is less opaque, and so takes the colour of the sky behind it.
"""

import functools

import numpy as np
from numpy.random import Generator

from starlings.engine.compute.simd import Array

REPEATS = 3
BOTTOM, TOP = -8.0, 4.0
_SCALE = 128 / 3  # pixels a degree
_WIDTH, _ABOVE, _BELOW = round(360 / REPEATS * _SCALE), round(TOP * _SCALE), round(-BOTTOM * _SCALE)
_POINTS = 25_000  # in a tree
# Rows of trees, the furthest first: how many, how tall, the share of the horizon they take, and how pale.
_WOODS = (1100, 0.5, 0.95, 1.1), (330, 1.0, 0.7, 0.4), (50, 2.3, 0.4, 0.1)


@functools.lru_cache(maxsize=4)
def skyline(kind: str, haze: float) -> Array:
    """Bytes, by row from the bottom and by column anticlockwise: as seen from the bank, and from aloft."""
    strip = np.zeros((_BELOW + _ABOVE, _WIDTH), np.float32)
    above, below = strip[_BELOW:], strip[_BELOW - 1 :: -1]
    for cover, (*_, paleness) in zip(_woods(), _WOODS, strict=True):
        above += cover * (1 - above) * np.float32(np.exp(-2 * haze * paleness))
    depression = (np.arange(_BELOW, dtype=np.float32)[:, None] + 0.5) / _SCALE
    bank = np.exp(-0.35 * haze)
    if kind == "marsh":
        below[:_ABOVE] = 0.85 * _rippled(above) * np.exp(-depression[:_ABOVE] / 3)
        below += (
            (1 - below)
            * bank
            * np.clip((0.15 + 0.3 * _wander(np.random.default_rng(1), 25, 5) - depression) * 8, 0, 1)
        )
        beds = _beds(depression) * np.exp(-0.5 * haze) * np.clip(1 + depression / BOTTOM, 0, 1) ** 0.7
        reeds = _reeds() * np.float32(np.exp(-0.08 * haze)), np.pad(beds[::-1], ((0, _ABOVE), (0, 0)))
        views = [strip + (1 - strip) * each for each in reeds]
    else:
        below[:] = bank * np.exp(-depression / 0.8)
        views = [strip, strip]
    return np.asarray(np.rint(255 * np.stack(views, axis=2)), np.uint8)


def _wander(random: Generator, waves: int, octaves: int = 3) -> Array:
    """Smooth noise from 0 to 1, for each column, that joins up at the ends."""
    total = np.zeros(_WIDTH)
    for octave in range(octaves):
        knots = random.random(waves << octave)
        share, knot = np.modf(np.arange(_WIDTH) * (len(knots) / _WIDTH))
        start, end = knots[knot.astype(int)], np.roll(knots, -1)[knot.astype(int)]
        total += (start + (end - start) * share * share * (3 - 2 * share)) / 2**octave
    return np.asarray((total - total.min()) / np.ptp(total), np.float32)


def _tree(random: Generator) -> Array:
    """Points spread evenly over the wood of a bare tree of height 1, in no order: `(2, n)`."""
    start, way = np.zeros((1, 3)), np.array([[0.0, 0.0, 1.0]])
    length, width, spread = np.array([0.7]), np.array([0.15]), random.uniform(0.45, 0.7)
    limbs = []
    for level in range(8):
        step = way * length[:, None]
        limbs.append(np.column_stack([start[:, ::2], step[:, ::2], width, width * length]))
        # Each limb goes on from its end, and puts out two side shoots on the way.
        parent, side = np.repeat(np.arange(len(start)), 3), np.tile([0, 1, 1], len(start))
        along = 1 - side * random.uniform(0, 0.6 if level else 0.3, len(side))
        start = start[parent] + step[parent] * along[:, None]
        bend = np.cross(way[parent], random.normal(size=(len(side), 3)))
        bend *= (spread * (0.45 + 1.3 * side) / np.linalg.norm(bend, axis=1))[:, None]
        way = way[parent] + bend + (0, 0, 0.16)
        way /= np.linalg.norm(way, axis=1)[:, None]
        length = length[parent] * random.uniform(0.68, 0.92, len(side)) * (1 if level else 1.2)
        width = width[parent] * (0.62 - 0.24 * side)
    table = np.concatenate(limbs)
    chosen = table[random.choice(len(table), _POINTS, p=table[:, 5] / table[:, 5].sum())].T
    points = chosen[:2] + chosen[2:4] * random.random(_POINTS)
    points[0] += chosen[4] * random.uniform(-0.5, 0.5, _POINTS)
    return np.asarray(points / np.quantile(points[1], 0.999), np.float32)


def _cover(x: Array, y: Array, area: Array, rows: int) -> Array:
    """How much of each pixel is hidden by scraps of these areas, which overlap at random."""
    row = (y * _SCALE + 1).astype(np.int32).clip(0, rows + 1)  # Two spare rows take what falls outside.
    cells = row * _WIDTH + (x * _SCALE + _WIDTH).astype(np.int32) % _WIDTH
    depth = np.bincount(cells.ravel(), area.ravel(), (rows + 2) * _WIDTH).astype(np.float32)
    return np.asarray(1 - np.exp(depth.reshape(-1, _WIDTH)[1:-1] * -(_SCALE**2)))


@functools.cache
def _woods() -> list[Array]:
    random = np.random.default_rng(5)
    trees, height = [_tree(random) for _ in range(9)], np.arange(_ABOVE, dtype=np.float32)[:, None] / _SCALE
    woods = []
    for count, tall, share, _ in _WOODS:
        stands = _wander(random, 22)
        stands = np.clip((stands - np.quantile(stands, 1 - share)) * 5, 0, 1).astype(np.float64)
        scraps = []
        for column in random.choice(_WIDTH, count, p=stands / stands.sum()):
            size = tall * random.uniform(0.55, 1.3) * (0.6 + 0.4 * float(stands[column]))
            x, y = trees[random.integers(len(trees))][:, : int(3000 * size * size)]
            wide = size * (-1) ** int(random.integers(2)) * random.uniform(0.75, 1.1)
            scraps.append(
                (x * wide + int(column) / _SCALE, y * size, np.full_like(x, 0.42 * size**2 / len(x)))
            )
        x, y, area = map(np.concatenate, zip(*scraps, strict=True))
        scrub = tall * (0.05 + 0.25 * stands.astype(np.float32)) * (0.35 + _wander(random, 150, 4))
        twigs = random.random((_ABOVE, _WIDTH), np.float32)
        thicket = np.clip(2.6 * (1 - height / scrub) + 0.5 * twigs - 0.5, 0, 1)
        woods.append(1 - (1 - _cover(x, y, area, _ABOVE)) * (1 - thicket))
    return woods


def _rippled(picture: Array) -> Array:
    """Its reflection: smeared downwards, with each row pushed aside by the swell."""
    random, mirrored, smear = np.random.default_rng(2), np.empty_like(picture), picture[0]
    for row in range(len(picture)):
        smear = smear + 0.15 * (np.roll(picture[row], round(random.normal() * (1 + row / 14))) - smear)
        mirrored[row] = smear * random.uniform(0.9, 1)
    return mirrored


def _beds(depression: Array) -> Array:
    """Reed beds and pools from high above, where no stem shows: a row for each angle below the horizon."""
    # On axes of bearing and the logarithm of distance, a round patch is round at any distance.
    random, reach = np.random.default_rng(4), np.log(-BOTTOM / depression[:, 0]) / np.radians(360 / REPEATS)
    total = np.zeros((len(depression), _WIDTH), np.float32)
    for octave, patches in enumerate((9, 23, 57, 140)):
        knots = random.random((int(reach.max() * patches) + 2, patches), np.float32) - 0.5
        for axis, places in enumerate((reach * patches, np.arange(_WIDTH) * (patches / _WIDTH))):
            share, knot = np.modf(places)
            share = np.expand_dims(share * share * (3 - 2 * share), 1 - axis).astype(np.float32)
            start, end = (knots.take(knot.astype(int) + n, axis, mode="wrap") for n in (0, 1))
            knots = start + (end - start) * share
        total += knots * 0.62**octave
    return np.asarray(np.clip(14 * total + 0.5, 0, 1) * (0.75 + 0.3 * total))


@functools.cache
def _reeds() -> Array:
    """Beds of reeds, seen from a bank twice as high as they are, with their reflections."""
    random, rows = np.random.default_rng(3), _BELOW + _ABOVE
    clear = np.ones((rows, _WIDTH), np.float32)
    elevation = BOTTOM + np.arange(rows, dtype=np.float32)[:, None] / _SCALE
    for depression in (0.4, 0.5, 0.62, 0.8, 1.05, 1.5):
        # Towards a bed's edge the stems thin out, but are hardly shorter.
        bed = np.clip((_wander(random, round(6 / depression), 6) - 0.35 - 0.14 * depression) * 7, 0, 1)
        stems = random.random((2, _WIDTH), np.float32)
        tall = 0.36 * depression * (0.3 + 0.3 * bed + 0.5 * _wander(random, 90, 4) + 0.3 * stems[0])
        density = bed * np.clip(bed + stems[1], 0, 1) * (0.8 + 0.12 * depression)
        near = np.abs(elevation[:, 0] + depression) < 0.6 * depression
        up = (elevation[near] + depression) / tall
        clear[near] *= 1 - np.clip(np.where(up > 0, 2.2 - 2.2 * up, 0.85 + 0.85 * up), 0, 1) * density

    # The nearest bed is drawn stem by stem. Each bows to the wind, and ends in a plume.
    bed = np.clip((_wander(random, 9, 5) - 0.25) * 2, 0.02, 1).astype(np.float64)
    columns: Array = random.choice(_WIDTH, 9000, p=bed / bed.sum())[:, None]
    below = random.uniform(4.4, 6.0, columns.shape)
    tall = (
        below * (0.2 + 0.2 * bed[columns]) * (0.8 + 0.3 * random.exponential(size=columns.shape).clip(0, 3.5))
    )
    along = np.linspace(0, 1, 130)
    plume = np.clip(1 - np.abs(along - 0.92) / 0.08, 0, 1)
    x: Array = columns / _SCALE + tall * along * (
        random.normal(0, 0.08, tall.shape) + random.normal(-0.08, 0.07, tall.shape) * along**3
    )
    x += plume * tall * random.normal(-0.012, 0.012, x.shape)
    area = tall * (0.02 * (1.1 - along) + 0.05 * plume) / len(along)
    y = tall * along
    clear *= 1 - _cover(x, y - below - BOTTOM, area, rows)
    mirrored = _cover(x, -y - below - BOTTOM, area * (1 - along), rows)
    clear *= 1 - _rippled(mirrored[::-1])[::-1] * np.clip(elevation - BOTTOM, 0, 1)
    return np.asarray(1 - clear)
