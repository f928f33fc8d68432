"""The stages of the repair: suspect, estimate, delimit, subtract, report."""

from dataclasses import dataclass

import numpy as np

from moire.arrays import Array, Box, Pair, pair
from moire.photos.judge import FAINT
from moire.photos.search.colour import BUDGETS, suspect_places
from moire.repair.rainbows import measures, places
from moire.repair.rainbows.brightness import locked_brightness
from moire.repair.rainbows.estimate import false_colour
from moire.repair.rainbows.mending import fine_share, mended
from moire.repair.rainbows.planes import CELL, blurred, cell_power, planes_of, shrunk
from moire.repair.rainbows.weave import has_lines, woven_colour
from moire.spectral.patterns import PHOTO
from moire.threads import serial_blas

SMALL = 3e6  # pixels; a larger picture is worked on a coarser grid, if its bands allow
LEAST_POINTS = 3  # of the grid to a period


@dataclass(frozen=True, eq=False)
class Cleared:
    pixels: Array  # the very input if nothing was changed
    boxes: tuple[Box, ...]  # where pixels changed, largest first
    at: tuple[int, int] | None  # where the rainbows were worst
    frequency: Pair | None  # of the bands there, in cycles per pixel
    brightness_remains: bool  # bands of that frequency are still there in brightness


def without_rainbows(pixels: Array, where: Array | None = None) -> Cleared:
    """Grey or RGB `pixels` without their false colour.

    `where` is a mask from 0 to 255 that takes the detector's place. Pixels where it is 0 stay as they are.
    """
    untouched = Cleared(pixels, (), None, None, brightness_remains=False)
    if pixels.ndim == 2 or (where is not None and not where.any()):
        return untouched
    shape = pixels.shape[:2]
    if where is None:
        seeds = suspect_places(pixels, BUDGETS[PHOTO])
        if not (seeds["amplitude"] >= FAINT).any():
            return untouched
        periods = 1 / np.linalg.norm(seeds["frequency"], axis=1)
        finest, widest = np.quantile(periods, [0.1, 0.75])
        slowest = places.slowest_frequencies(seeds, shape)
    else:
        finest, widest, slowest = 8, 48, np.full((1, 1), 1e-3, np.float32)
    zoom = 4 if shape[0] * shape[1] > SMALL and finest >= 4 * LEAST_POINTS else 2
    cell_px = zoom * CELL
    with serial_blas():
        planes = planes_of(pixels, zoom)
        woven = (
            woven_colour(pixels, planes[1:], zoom) if where is not None or has_lines(pixels, seeds["centre"]) else None
        )
        false = false_colour(planes, slowest * zoom, widest / zoom, finest / zoom, woven)
    amplitude = np.sqrt(2 * blurred(cell_power(false.colour), 1))
    if where is None:
        weight, mask = places.grown(seeds, false.evidence, amplitude, cell_px), None
    else:
        weight, mask = np.ones_like(amplitude), places.feathered(where)
        amplitude *= shrunk(where.astype(np.float32), cell_px)
    bands = locked_brightness(planes[0], false.colour, widest / zoom)
    fine = fine_share(planes[1:], false.colour, false.strength)
    result, changed = mended(pixels, planes, [bands, *false.colour], fine, weight, mask, zoom)
    if not changed.any():
        return untouched
    row, column = np.unravel_index((amplitude * false.evidence * changed).argmax(), changed.shape)
    at = min(int((column + 0.5) * cell_px), shape[1] - 1), min(int((row + 0.5) * cell_px), shape[0] - 1)
    patch = measures.patch_at(false.colour, (at[0] / zoom, at[1] / zoom), max(round(3 * widest / zoom), 32))
    frequency = pair(np.divide(measures.strongest_wave(patch), zoom))
    boxes = places.boxes_around(changed, cell_px, shape)
    return Cleared(result, boxes, at, frequency, measures.has_bands(result, at, frequency))
