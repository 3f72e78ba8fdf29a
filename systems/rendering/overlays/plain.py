"""Paint scenery on a Surface with pygame.draw. There is no depth buffer, so the far is painted first."""

import numpy as np
import pygame

from starlings.engine.compute.simd import Array
from starlings.systems.rendering.overlays.lines import width_scale
from starlings.systems.rendering.overlays.scenery import Scenery
from starlings.systems.rendering.overlays.solids import face_normals
from starlings.systems.rendering.view import View

_MOST_LINES = 4000  # Each is a call, so of more than these the faintest are left out.
_NEAREST, _MARGIN = 0.1, 4.0  # m, and pixels
_HAZE_DISTANCE = 1500.0  # m
_BACKGROUND = np.array([0.8, 0.7, 0.66])  # Faint lines are mixed with this, since pygame.draw cannot blend.


def paint_solids(surface: pygame.Surface, view: View, scenery: Scenery) -> None:
    """The ground, and then the bodies on it."""
    for ground in (True, False):
        if not (meshes := [solid.corners for solid in scenery.solids if solid.ground == ground]):
            continue
        corners = np.concatenate(meshes)
        sight = view.axes[2] if view.parallel else corners[:, 0, :3] - view.eye
        corners = corners[(face_normals(corners) * sight).sum(axis=1) < 0]
        seen, inside = _seen(corners[..., :3], view)
        distances = np.linalg.norm(corners[..., :3].mean(axis=1) - view.eye, axis=1)
        haze = -np.expm1(-np.linalg.norm(corners[..., :3] - view.eye, axis=2).min(axis=1) / _HAZE_DISTANCE)
        colours = corners[..., 6:].mean(axis=1)
        if ground:  # Mist lightens it from above, so that dark birds still show.
            colours += 0.55 * max(-view.axes[2, 2], 0) * np.multiply(scenery.light.sky, 1 - colours)
        colours = (255 * (colours + haze[:, None] * (scenery.light.haze - colours))).astype(int).tolist()
        order, whole = np.argsort(-distances), inside.min(axis=(1, 2)) >= 0
        pixels = (seen[..., :2] / np.maximum(seen[..., 2:], _NEAREST)).tolist()
        for face in order[inside.max(axis=1).min(axis=1)[order] >= 0]:
            outline = pixels[face] if whole[face] else _clipped(np.hstack([seen[face], inside[face]]))
            if len(outline) > 2:
                pygame.draw.polygon(surface, colours[face], outline)


def paint_lines(surface: pygame.Surface, view: View, lines: Array) -> None:
    seen, inside = _seen(lines[..., :3], view)
    # The share of each segment at which it comes into the picture, and at which it leaves.
    start, end = inside[:, 0], inside[:, 1]
    crossing = start / np.where(start == end, 1, start - end)
    enters, leaves = np.where(start < 0, crossing, 0).max(axis=1), np.where(end < 0, crossing, 1).min(axis=1)
    opacity = lines[..., 7].mean(axis=1)
    shown = np.flatnonzero((enters < leaves) & (np.maximum(start, end) >= 0).all(axis=1))
    shown = np.sort(shown[np.argsort(-opacity[shown], kind="stable")[:_MOST_LINES]])
    seen, lines, shares = seen[shown], lines[shown], np.column_stack([enters, leaves])[shown, :, None]
    seen = seen[:, :1] + shares * (seen[:, 1:] - seen[:, :1])
    widths = lines[..., 3] * np.where(
        lines[..., 3] < 0, -view.focal_length / seen[..., 2], width_scale(view.size)
    )
    colours = _BACKGROUND + np.sqrt(opacity[shown, None]) * (lines[..., 4:7].mean(axis=1) - _BACKGROUND)
    for (first, last), colour, width in zip(
        (seen[..., :2] / seen[..., 2:]).tolist(),
        (255 * colours.clip(0, 1)).astype(int).tolist(),
        widths.mean(axis=1).round().clip(1, 8).astype(int).tolist(),
        strict=True,
    ):
        pygame.draw.line(surface, colour, first, last, width)


def _seen(points: Array, view: View) -> tuple[Array, Array]:
    """Each point as (x w, y w, w), and how far inside each of the five faces of the view it is."""
    matrix, (width, height) = view.matrix(), view.size
    seen = points @ matrix[:, :3].T + matrix[:, 3]
    x, y, w = np.moveaxis(seen, -1, 0)
    sides = x + _MARGIN * w, y + _MARGIN * w, (width + _MARGIN) * w - x, (height + _MARGIN) * w - y
    return seen, np.stack([w - _NEAREST, *sides], axis=-1)


def _clipped(corners: Array) -> list[list[float]]:
    """The pixels of the part of a polygon that is in view (Sutherland and Hodgman 1974)."""
    outline = list(corners)
    for face in 3 + np.flatnonzero((corners[:, 3:] < 0).any(axis=0)):
        whole, outline = outline, []
        for last, this in zip(whole[-1:] + whole[:-1], whole, strict=True):
            if (last[face] < 0) != (this[face] < 0):
                outline.append(last + (this - last) * (last[face] / (last[face] - this[face])))
            if this[face] >= 0:
                outline.append(this)
    return [[x / w, y / w] for x, y, w, *_ in outline]
