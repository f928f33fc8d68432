"""Small, smooth views of any part of a picture. A copy's and its original's are alike, whatever resized it."""

import math
from dataclasses import dataclass

import cv2
import numpy as np

from moire.arrays import Array, Box, Size, Window, as_rgb, size_of, to_uint8, to_unit
from moire.image.colour import grey
from moire.image.pyramids import blurred_and_halved, colour_pyramid

SMOOTHING = 1.0  # sigma, in pixels of a view: under 1% is left at their Nyquist limit
LEVEL_SMOOTHING = 0.5  # sigma that a level of the pyramid has already, in its own pixels
COARSEST_LEVEL = 24  # pixels
SMALL = 640**2  # pixels. Views of fewer are so little coarser that they show what a plain mean of two has folded
FLAT_BORDER = 0.012  # the mean distance from one colour in a row of padding, with the noise of JPEG
RINGING = 16  # pixels of padding that a JPEG's blocks can spoil
BORDER_SAMPLES = 128  # of each row


class Previews:
    def __init__(self, pixels: Array) -> None:
        self.pixels, self.size = pixels, size_of(pixels)
        rgb = as_rgb(pixels)
        self.colour_levels: list[Array] = []  # those of `colour_pyramid`, if they were made
        if min(self.size) < COARSEST_LEVEL:
            self._levels = [rgb]
        elif math.prod(self.size) < SMALL:
            self._levels = colour_pyramid(rgb, 2, COARSEST_LEVEL, known=[rgb, to_uint8(blurred_and_halved(rgb))])
        else:
            self._levels = self.colour_levels = colour_pyramid(rgb, 2, COARSEST_LEVEL)

    @property
    def whole(self) -> Box:
        return 0, 0, *self.size

    def view(self, window: Window, size: Size, in_colour: bool = False) -> Array:
        """float32. Beyond the picture, its border repeats."""
        start, step = np.array(window[:2], float), np.divide(window[2:], size)
        halvings = int(np.clip(math.log2(step.min()), 0, len(self._levels) - 1))
        level, start, step = self._levels[halvings], start / 2**halvings, step / 2**halvings
        sigma = np.sqrt(np.maximum((SMOOTHING * step) ** 2 - LEVEL_SMOOTHING**2, 0.1))

        margin, last = 3 * sigma + 2, np.array(size_of(level))
        left, top = np.clip(start - margin, 0, last - 1).astype(int)
        right, bottom = np.clip(start + step * size + margin, (left + 1, top + 1), last).astype(int)
        part = level[top:bottom, left:right]
        smooth = cv2.GaussianBlur(to_unit(part if in_colour else grey(part)), (0, 0), sigma[0], sigmaY=sigma[1])
        first_centre = start + step / 2 - 0.5 - (left, top)
        to_part = np.column_stack([np.diag(step), first_centre])
        flags = cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP
        return np.asarray(cv2.warpAffine(smooth, to_part, size, flags=flags, borderMode=cv2.BORDER_REPLICATE))


def fitted(extent: tuple[float, ...], side: float) -> Size:
    """A size in the shape of `extent` with the area of a square of `side`, but no larger than the extent itself."""
    scale = min(side / math.sqrt(extent[0] * extent[1]), 1)
    return max(round(extent[0] * scale), 1), max(round(extent[1] * scale), 1)


@dataclass(frozen=True)
class Turn:
    """What gives a copy the orientation of its original: mirror it left to right, then turn it anticlockwise."""

    quarters: int = 0
    is_mirrored: bool = False

    def __call__(self, pixels: Array) -> Array:
        turned = np.rot90(pixels[:, ::-1] if self.is_mirrored else pixels, self.quarters)
        return np.ascontiguousarray(turned)


UPRIGHT, *OTHER_TURNS = (Turn(quarters, is_mirrored) for quarters in (0, 1, 3, 2) for is_mirrored in (False, True))


def unpadded(pixels: Array) -> Box:
    """The picture without its borders of one colour. They may be padding, or a plain background."""
    top, bottom, left, right = (
        _border(rows) for rows in (pixels, pixels[::-1], pixels.swapaxes(0, 1), pixels.swapaxes(0, 1)[::-1])
    )
    width, height = pixels.shape[1] - left - right, len(pixels) - top - bottom
    return (left, top, width, height) if min(width, height) >= RINGING else (0, 0, *size_of(pixels))


def _border(rows: Array) -> int:
    """How many of the first rows have the colour of the very first."""
    samples = np.atleast_3d(rows[:, :: max(rows.shape[1] // BORDER_SAMPLES, 1)])
    first = to_uint8(samples[:1]).astype(np.int16)
    colour = np.median(first, axis=1)
    if abs(first - colour).mean() > 255 * FLAT_BORDER:
        return 0
    distances = abs(to_uint8(samples) - colour).mean(axis=(1, 2)) / 255
    onset = int((distances > FLAT_BORDER).argmax())
    edge = distances[onset : onset + RINGING]
    return onset + int((edge >= edge.max() / 2).argmax()) if onset else 0
