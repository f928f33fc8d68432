"""Where the rainbows are, and how wide their bands: from the detector's few tiles to a map of cells."""

import cv2
import numpy as np

from moire.arrays import Array, Box

MAP_SIDE = 32  # of the map of frequencies
WIDENING = 500  # pixels from a suspect tile at which its frequency counts double
EVIDENT = 0.25  # the share of a cell's unexplained colour that must lie in waves
VISIBLE = 0.004  # their amplitude: one step of 8 bits
KINDRED = 0.25  # and its share of the usual one on the suspect tiles; what is far weaker is the scene's own
MARGIN = 3  # cells beyond the evidence over which the repair fades out
FEATHER = 4  # pixels inside a mask, likewise
MOST_BOXES = 16


def slowest_frequencies(seeds: Array, shape: tuple[int, ...]) -> Array:
    """A small map of the lowest frequency found near each place. Wide bands that are far away count for less."""
    down, across = ((np.arange(MAP_SIDE) + 0.5) / MAP_SIDE * side for side in shape)
    x, y = seeds["centre"].T
    distances = np.hypot(across[:, None] - x, down[:, None, None] - y)
    frequencies = np.linalg.norm(seeds["frequency"], axis=1)
    slowest: Array = (frequencies * (1 + distances / WIDENING)).min(axis=2).astype(np.float32)
    return slowest


def grown(seeds: Array, evidence: Array, amplitude: Array, cell_px: int) -> Array:
    """A weight for each cell: 1 on the suspect tiles and on the waves that join them, fading to exactly 0."""
    seeded = np.zeros(evidence.shape, bool)
    for x, y in (seeds["centre"] // cell_px).astype(int).tolist():
        seeded[y, x] = True
    wavy = seeded | ((evidence >= EVIDENT) & (amplitude >= max(VISIBLE, KINDRED * np.median(amplitude[seeded]))))
    bridged = cv2.dilate(wavy.astype(np.uint8), np.ones((3, 3), np.uint8))
    patches = cv2.connectedComponents(bridged)[1]
    outside = ~np.isin(patches, patches[seeded])
    distance = cv2.distanceTransform(outside.astype(np.uint8), cv2.DIST_L2, 3)
    weight: Array = np.clip(1 - distance / MARGIN, 0, 1)
    return weight


def feathered(mask: Array) -> Array:
    """The mask, rising from its rim inwards. It stays 0 wherever it was."""
    side = 2 * FEATHER + 1
    inside = cv2.blur(cv2.compare(mask, 0, cv2.CMP_GT), (side, side))
    ramp = cv2.addWeighted(inside, 2, inside, 0, -255)  # a straight rim is half inside
    soft: Array = cv2.multiply(mask, cv2.max(ramp, 32), scale=1 / 255)
    return soft


def boxes_around(changed: Array, cell_px: int, shape: tuple[int, ...]) -> tuple[Box, ...]:
    """Boxes in pixels that hold all the `changed` cells, largest first."""
    stats = cv2.connectedComponentsWithStats(changed.astype(np.uint8))[2][1:, :4] * cell_px
    corners = np.hstack([stats[:, :2], np.minimum(stats[:, :2] + stats[:, 2:], shape[::-1])]).tolist()
    corners.sort(key=_area, reverse=True)
    if len(corners) > MOST_BOXES:
        small = np.array(corners[MOST_BOXES - 1 :])
        corners[MOST_BOXES - 1 :] = [[*small[:, :2].min(axis=0).tolist(), *small[:, 2:].max(axis=0).tolist()]]
        corners.sort(key=_area, reverse=True)
    return tuple((left, top, right - left, bottom - top) for left, top, right, bottom in corners)


def _area(corners: list[int]) -> int:
    left, top, right, bottom = corners
    return (right - left) * (bottom - top)
