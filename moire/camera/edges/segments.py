"""Straight borders between even greys, found on a small copy of a photo: where an edge is worth measuring."""

from dataclasses import dataclass

import cv2
import numpy as np
from scipy.ndimage import map_coordinates

from moire.arrays import Array
from moire.camera.edges.slanted import LEAST_ROWS
from moire.theory import angle_of

# Lengths are in pixels of the small copy.
BLUR = 1.2  # keeps noise from breaking an outline
SLOPES = (8, 16)  # Canny's two thresholds: a step of a twentieth of the photo's range passes
STRAIGHT = 1.4  # an outline is cut where it strays further. That parts the halves of a bow tie, 10 degrees apart
LEAST_LENGTH = 12  # the angle of a shorter segment is a guess
ACROSS = np.arange(-6.0, 7.0)  # where a segment is probed: past its blur, and short of its neighbours
SIDE = 3  # probes at each end of those lie on a side
ALONG = np.linspace(0.1, 0.9, 12)  # of a segment. At its ends, another edge meets it
MOST_UNEVEN = 0.12  # of the step. A sine star's spokes, lettering and texture are far above it


@dataclass(frozen=True, eq=False)
class Segment:
    """In the pixels of the photo itself."""

    ends: Array
    length: float
    angle: float


def even_sided_segments(grey: Array, zoom: Array) -> list[Segment]:
    """`zoom` takes the pixels of `grey` to those of the photo."""
    pieces = _straight_pieces(grey, max(LEAST_LENGTH, 2 * LEAST_ROWS / zoom.max()))
    ends = (_between_even_sides(grey, pieces) + 0.5) * zoom
    return [
        Segment(both, float(length), float(angle_of([both[1, 1] - both[0, 1], both[0, 0] - both[1, 0]])))
        for both, length in zip(ends, _lengths(ends), strict=True)
    ]


def _lengths(ends: Array) -> Array:
    lengths: Array = np.hypot(*(ends[:, 1] - ends[:, 0]).T)
    return lengths


def _straight_pieces(grey: Array, least_length: float) -> Array:
    """The ends of the straight parts of all outlines. An outline is traced on both sides, so each comes both ways."""
    low, high = np.percentile(grey[::3, ::3], [0.5, 99.5])
    soft = cv2.GaussianBlur(grey, (0, 0), BLUR)
    stretched = np.clip((soft - low) * (255 / max(high - low, 0.02)), 0, 255).astype(np.uint8)
    outlines = cv2.findContours(cv2.Canny(stretched, *SLOPES, L2gradient=True), cv2.RETR_LIST, cv2.CHAIN_APPROX_NONE)[0]
    polygons = [cv2.approxPolyDP(each, STRAIGHT, True)[:, 0] for each in outlines if len(each) > 1.4 * least_length]
    if not polygons:
        return np.empty((0, 2, 2))
    following = [np.concatenate([corners[1:], corners[:1]]) for corners in polygons]
    ends = np.stack([np.concatenate(polygons), np.concatenate(following)], axis=1).astype(float)
    return ends[_lengths(ends) >= least_length]


def _between_even_sides(grey: Array, ends: Array) -> Array:
    """The pieces with two even sides, each once; trimmed, and moved onto the middle of the step."""
    along = ends[:, 1] - ends[:, 0]
    normal = (along[:, ::-1] * (1, -1) / _lengths(ends)[:, None])[:, None]
    stations = ends[:, :1] + ALONG[:, None] * along[:, None]
    x, y = np.moveaxis(stations[:, :, None] + ACROSS[:, None] * normal[:, None], -1, 0)
    probes = map_coordinates(grey, [y, x], order=1, mode="nearest")
    before, after = probes[..., :SIDE], probes[..., -SIDE:]
    step = after.mean(axis=(1, 2)) - before.mean(axis=(1, 2))
    # A step downwards fails too, which leaves one of the two ways.
    even = np.maximum(before.std(axis=(1, 2)), after.std(axis=(1, 2))) < MOST_UNEVEN * step

    share = (probes[even] - before[even].mean(axis=2, keepdims=True)) / step[even, None, None]
    offsets = (0.5 - share[..., SIDE:-SIDE]).sum(axis=2)
    line = np.vander(ALONG, 2)
    at_ends = offsets @ (line[[0, -1]] @ np.linalg.pinv(line)).T
    moved: Array = stations[even][:, [0, -1]] + at_ends[..., None] * normal[even]
    return moved
