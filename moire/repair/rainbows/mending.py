"""From the working grid back to pixels."""

import cv2
import numpy as np

from moire.arrays import Array, white
from moire.repair.rainbows.planes import CELL, FROM_RGB, TINY, TO_RGB, blurred, cell_power, enlarged, in_strips, power

EDGE = 0.15  # a step of real colour from point to point, over the rainbows' amplitude, that keeps its fine detail


def fine_share(colour: Array, false: Array, strength: Array) -> Array:
    """How much to remove of the colour that is finer than the grid.

    Demosaicing leaves a zip of colour on the very lines that made the rainbows. Real edges of colour must stay sharp.
    """
    allowed = EDGE**2 * 2 * blurred(cell_power(false), 1) + TINY
    share = np.empty(colour.shape[1:], np.float32)
    height, width = share.shape

    def work(rows: slice) -> None:
        above = min(rows.start, 1)
        seen = slice(rows.start - above, rows.stop + 1)
        real = colour[:, seen] - false[:, seen]
        steps = np.stack([cv2.morphologyEx(axis, cv2.MORPH_GRADIENT, np.ones((3, 3), np.uint8)) for axis in real])
        edges = power(steps[:, above : above + rows.stop - rows.start] / 2) / enlarged(allowed, CELL, rows, width)
        share[rows] = enlarged(strength, CELL, rows, width) / (1 + edges**2)

    in_strips(work, (height, width))
    return share


def mended(
    pixels: Array, planes: Array, false: list[Array], fine: Array, weight: Array, mask: Array | None, zoom: int
) -> tuple[Array, Array]:
    """`pixels` less the `false` planes and the `fine` share of their finest colour, and the cells that changed."""
    result = pixels.copy()
    height, width = pixels.shape[:2]
    cell_px = CELL * zoom
    changed = np.zeros(weight.shape, bool)
    colour_only = TO_RGB[:, 1:] @ FROM_RGB[1:]
    to_rgb = TO_RGB * np.float32(white(pixels))

    def work(rows: slice) -> None:
        cells = slice(rows.start // cell_px, -(-rows.stop // cell_px))
        if not weight[max(cells.start - 1, 0) : cells.stop + 1].any():
            return
        near = slice(max(rows.start // zoom - 2, 0), min(rows.stop // zoom + 2, len(fine)))
        within = slice(rows.start - near.start * zoom, rows.stop - near.start * zoom)
        local = enlarged(weight, CELL, near, fine.shape[1])
        share = fine[near] * local
        coarse = [false[0][near] * local]
        coarse += [false[axis][near] * local - planes[axis, near] * share for axis in (1, 2)]
        change = enlarged(cv2.transform(cv2.merge(coarse), to_rgb), zoom, within, width, cv2.INTER_CUBIC)
        share = enlarged(share, zoom, within, width, cv2.INTER_CUBIC)
        before = pixels[rows]
        change += cv2.transform(before.astype(np.float32), colour_only) * cv2.merge([share] * 3)
        if mask is not None:
            change *= cv2.merge([mask[rows] * np.float32(1 / 255)] * 3)
        result[rows] = _less(before, change)
        changed[cells] = _any_in_cells(result[rows] != before, cell_px)

    in_strips(work, (height, width), cell_px)
    return result, changed


def _less(pixels: Array, change: Array) -> Array:
    if pixels.dtype.kind == "f":
        difference: Array = pixels - change
        return difference
    return cv2.subtract(pixels, change, dtype=cv2.CV_8U if pixels.dtype == np.uint8 else cv2.CV_16U)


def _any_in_cells(flags: Array, cell_px: int) -> Array:
    flat = flags.reshape(len(flags), -1)
    rows = np.stack([flat[top : top + cell_px].any(axis=0) for top in range(0, len(flat), cell_px)])
    return np.logical_or.reduceat(rows, np.arange(0, flat.shape[1], 3 * cell_px), axis=1)
