"""From a small map of where a picture changes to boxes in the picture's own pixels."""

import math

import cv2
import numpy as np

from moire.arrays import Array, Box, Size, size_of
from moire.photos.search.boxes import intersection

STRIP = 128  # rows
MOST_BOXES = 16


def boxes_of(changed: Array, size: Size) -> tuple[Box, ...]:
    """One for each connected part, the largest first. The last holds all the rest, if there are too many."""
    stats = cv2.connectedComponentsWithStats(changed.astype(np.uint8))[2][1:]
    stats = stats[np.argsort(-stats[:, cv2.CC_STAT_AREA], kind="stable")]
    groups = np.split(stats, range(1, min(len(stats), MOST_BOXES))) if len(stats) else []
    zoom, boxes = np.divide(size, size_of(changed)), []
    for group in groups:
        left, top = np.floor(group[:, :2].min(axis=0) * zoom).astype(int).tolist()
        right, bottom = (
            np.minimum(np.ceil((group[:, :2] + group[:, 2:4]).max(axis=0) * zoom), size).astype(int).tolist()
        )
        boxes.append((left, top, right - left, bottom - top))
    return tuple(boxes)


def outermost(boxes: tuple[Box, ...]) -> tuple[Box, ...]:
    """Without those that lie inside another."""
    return tuple(box for box in boxes if not any(other != box and intersection(other, box) == box for other in boxes))


def strips_with(cover: Array, size: Size) -> list[Box]:
    """Boxes of a few rows each, which together hold all that the map covers."""
    (across, down), boxes = np.divide(size_of(cover), size), []
    for top in range(0, size[1], STRIP):
        bottom = min(top + STRIP, size[1])
        [columns] = np.nonzero(cover[int(top * down) : math.ceil(bottom * down)].any(axis=0))
        if len(columns):
            left, right = int(columns[0] / across), min(math.ceil((columns[-1] + 1) / across), size[0])
            boxes.append((left, top, right - left, bottom - top))
    return boxes
