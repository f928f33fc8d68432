"""Where a photo holds even, parallel lines, and how they run. Targets are looked for only there."""

from collections.abc import Iterator
from dataclasses import dataclass

import cv2
import numpy as np

from moire.arrays import Array, Box

FIRST_SIDE, LAST_SIDE = 3300, 260  # of the largest and the smallest copy that is searched
CELL = 8  # pixels of a copy
LEAST_COHERENCE = 0.8  # 1 where all slopes point one way, 0 in noise
LEAST_EVENNESS = 0.2  # of the energy in the cells around. One edge fills a row of cells, and lines fill them all
LEAST_SWING = 0.05  # of the photo's own range of tones


@dataclass(frozen=True, eq=False)
class Seeds:
    """Places that hold lines, in the photo's pixels."""

    place: Array
    across: Array  # unit vectors
    swing: Array  # from dark to light, in stored values
    spacing: float  # between neighbouring seeds

    def __len__(self) -> int:
        return len(self.place)

    def __getitem__(self, chosen: Array) -> "Seeds":
        return Seeds(self.place[chosen], self.across[chosen], self.swing[chosen], self.spacing)

    def outside(self, box: Box) -> "Seeds":
        offset = self.place - box[:2]
        return self[~((offset >= 0) & (offset <= box[2:])).all(axis=1)]


def seeds_by_scale(grey: Array) -> list[Seeds]:
    """From the coarsest lines to the finest."""
    copies = list(_halvings(grey))
    low, high = np.percentile(copies[-1][0], [0.5, 99.5])
    return [_seeds(copy, factor, LEAST_SWING * float(high - low)) for copy, factor in reversed(copies)]


def _halvings(grey: Array) -> Iterator[tuple[Array, int]]:
    factor = 1
    while True:
        is_last = max(grey.shape) < 2 * LAST_SIDE or min(grey.shape) < 8 * CELL
        if max(grey.shape) <= FIRST_SIDE or is_last:
            yield grey, factor
        if is_last:
            return
        grey, factor = cv2.pyrDown(grey), 2 * factor


def _seeds(copy: Array, factor: int, least_swing: float) -> Seeds:
    rows, columns = copy.shape[0] // CELL, copy.shape[1] // CELL
    if min(rows, columns) < 3:
        return Seeds(np.empty((0, 2)), np.empty((0, 2)), np.empty(0), CELL * factor)
    copy = copy[: rows * CELL, : columns * CELL]
    dx, dy = cv2.Scharr(copy, cv2.CV_32F, 1, 0), cv2.Scharr(copy, cv2.CV_32F, 0, 1)
    xx, yy, xy = (
        cv2.resize(cv2.multiply(first, second), (columns, rows), interpolation=cv2.INTER_AREA)
        for first, second in ((dx, dx), (dy, dy), (dx, dy))
    )
    around, energy = np.ones((3, 3), np.uint8), xx + yy
    is_even = cv2.erode(energy, around) > LEAST_EVENNESS * cv2.dilate(energy, around)
    xx, yy, xy = (cv2.blur(each, (3, 3)) for each in (xx, yy, xy))
    is_coherent = np.hypot(xx - yy, 2 * xy) > LEAST_COHERENCE * (xx + yy)
    row, column = np.nonzero(is_even & is_coherent)
    blocks = copy.reshape(rows, CELL, columns, CELL)[row, :, column]
    swing = np.ptp(blocks, axis=(1, 2)).astype(float) if len(row) else np.empty(0)
    angle = np.arctan2(2 * xy[row, column], (xx - yy)[row, column]).astype(float) / 2
    place = (np.stack([column, row], axis=1) * CELL + (CELL - 1) / 2) * factor
    seeds = Seeds(place, np.stack([np.cos(angle), np.sin(angle)], axis=1), swing, CELL * factor)
    return seeds[swing > least_swing]
