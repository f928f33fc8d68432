"""Where the repair applies: from the detector's few tiles to a map of cells, and from cells to boxes."""

import cv2
import numpy as np

from moire.arrays import Array, Box

EVIDENT = 0.25  # the share of a cell's unexplained colour that must lie in bands
VISIBLE = 0.004  # their least amplitude: one step of 8 bits
KINDRED = 0.35  # and their least share of the usual one on the suspect tiles; what is far weaker is the scene's own
MARGIN = 3  # cells beyond the evidence over which the repair fades out
FEATHER = 4  # pixels inside a mask, likewise
LEAST_AT_RIM = 32  # of 255, so that a thin stroke of a mask does something
MOST_BOXES = 16


def grown(seeds: Array, evidence: Array, amplitude: Array) -> Array:
    """A weight for each cell: 1 on the `seeds` (column, row) and on the bands that join them, fading to exactly 0."""
    columns, rows = seeds.astype(int).T
    least = max(VISIBLE, KINDRED * float(np.median(amplitude[rows, columns])))
    banded = (evidence >= EVIDENT) & (amplitude >= least)
    banded[rows, columns] = True
    patches = cv2.connectedComponents(around(banded).astype(np.uint8))[1]
    outside = ~np.isin(patches, patches[rows, columns])
    distance = cv2.distanceTransform(outside.astype(np.uint8), cv2.DIST_L2, 3)
    weight: Array = np.clip(1 - distance / MARGIN, 0, 1)
    return weight


def around(cells: Array) -> Array:
    """1 on these cells and their neighbours."""
    wider: Array = cv2.dilate(cells.astype(np.float32), np.ones((3, 3), np.uint8))
    return wider


def feathered(mask: Array) -> Array:
    """The mask, rising from its rim inwards. It stays 0 wherever it was."""
    side = 2 * FEATHER + 1
    inside = cv2.blur((mask > 0) * np.uint8(255), (side, side))
    ramp = cv2.addWeighted(inside, 2, inside, 0, -255)  # a straight rim is half inside
    soft: Array = cv2.multiply(mask, np.maximum(ramp, LEAST_AT_RIM), scale=1 / 255)
    return soft


def worst(badness: Array, cell_px: int, bounds: Box) -> tuple[int, int]:
    """The pixel within `bounds` that is nearest to the middle of the worst cell."""
    row, column = np.unravel_index(badness.argmax(), badness.shape)
    middle = np.array([column, row]) * cell_px + cell_px // 2
    x, y = np.clip(middle, bounds[:2], np.add(bounds[:2], bounds[2:]) - 1).tolist()
    return x, y


def boxes_around(changed: Array, cell_px: int, bounds: Box) -> tuple[Box, ...]:
    """Boxes in pixels, within `bounds`, that hold all the `changed` cells. The largest comes first."""
    boxes = cv2.connectedComponentsWithStats(changed.astype(np.uint8))[2][1:, :4] * cell_px
    starts = np.maximum(boxes[:, :2], bounds[:2])
    ends = np.minimum(boxes[:, :2] + boxes[:, 2:], np.add(bounds[:2], bounds[2:]))
    corners = sorted(np.hstack([starts, ends]).tolist(), key=_area, reverse=True)
    if len(corners) > MOST_BOXES:  # the smallest share one box
        small = np.array(corners[MOST_BOXES - 1 :])
        corners[MOST_BOXES - 1 :] = [[*small[:, :2].min(axis=0).tolist(), *small[:, 2:].max(axis=0).tolist()]]
        corners.sort(key=_area, reverse=True)
    return tuple((left, top, right - left, bottom - top) for left, top, right, bottom in corners)


def _area(corners: list[int]) -> int:
    left, top, right, bottom = corners
    return (right - left) * (bottom - top)
