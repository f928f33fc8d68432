"""Cutting a wedge into short stretches of its inner lines."""

import cv2
import numpy as np

from moire.arrays import Array, Box
from moire.camera.lines.geometry import Cells
from moire.camera.lines.wedges.shape import Shape

PAPER_REACH = 3.0  # pixels over which a soft lens spreads the paper's light into the band
FEWEST_PIXELS, MOST_PIXELS = 120, 400  # enough against noise; more only cost time
FREQUENCY_STEP = 0.01  # cycles per pixel in a cell: the step of the reported curve
COARSE_STEP = 0.15  # as a share of the frequency, where that is less


def cells_of(shape: Shape, box: Box) -> Cells:
    x, y = _pixels(shape, box)
    along = shape.along(x, y)
    inner = (along >= 0) & (along < shape.length) & (abs(shape.cycles(x, y)) <= _inner_cycles(shape, along))
    x, y, step = x[inner], y[inner], along[inner].astype(int)
    number = _cell_of_step(shape, np.bincount(step))[step]
    # Thinning by whole cuts across the wedge keeps whole periods, so harmonics stay out of the fit.
    stride = np.ceil(np.bincount(number) / MOST_PIXELS).astype(int)
    first_step = np.full(len(stride), step.max())
    np.minimum.at(first_step, number, step)
    steps = np.diff(first_step, append=step.max() + 1)
    stride = np.minimum(stride, steps)
    kept = (step - first_step[number]) % stride[number] == stride[number] // 2
    return Cells(x[kept], y[kept], np.unique(number[kept], return_inverse=True)[1])


def _pixels(shape: Shape, box: Box) -> tuple[Array, Array]:
    left, top, width, height = box
    mask = np.zeros((height, width), np.uint8)
    cv2.fillPoly(mask, [np.rint(shape.outline() - (left, top)).astype(np.int32)], 1)
    y, x = np.divmod(np.flatnonzero(mask.view(bool)), width)
    return x + left, y + top


def _inner_cycles(shape: Shape, along: Array) -> Array:
    """How many cycles each way from the centre line are clear of the paper: whole periods in all, and two at least."""
    margin = np.maximum(1, PAPER_REACH * shape.taper(along))
    cycles: Array = np.maximum(np.floor(shape.lines - 2 * margin), 2) / 2
    return cycles


def _cell_of_step(shape: Shape, pixels: Array) -> Array:
    """The cell of each one-pixel step along the wedge, given the pixels in each. A short rest joins the last cell."""
    frequency = shape.taper(np.arange(len(pixels)))
    wanted = frequency + np.minimum(FREQUENCY_STEP, COARSE_STEP * frequency)
    total = np.cumsum(pixels)
    stops = np.maximum(np.searchsorted(frequency, wanted), np.searchsorted(total, total - pixels + FEWEST_PIXELS) + 1)
    cells = np.zeros(len(pixels), int)
    start = stops[0]
    while start < len(pixels) and total[-1] - total[start] >= FEWEST_PIXELS:
        cells[start:] += 1
        start = stops[start]
    return cells
