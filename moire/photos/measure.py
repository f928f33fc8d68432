"""Resize for real, and take what the result holds that a clean resize does not."""

import math
from dataclasses import dataclass

import cv2
import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from moire.arrays import Array, Box, Pair, Size, crop, size_of, white
from moire.resampling.resizers import NEAREST, SAFE, Resizer
from moire.resampling.sizes import ratios
from moire.spectral.channels import MIXES, plane

TAPS = 5  # of the small filter that takes the clean resize to the other's shift and sharpness
STIFFNESS = 0.01**2  # detail weaker than this does not bend that filter, or it would learn the alias itself
FITTED_PIXELS = 5_000  # enough for 25 taps


@dataclass(frozen=True, eq=False)
class Resized:
    """A picture as some resizer `shows` it, beside the `clean` resize, which has no aliasing.

    `taps` and `lift` give the clean one the other's shift, sharpness and brightness, none of which is aliasing.
    """

    source: Array
    shown: Array
    clean: Array
    taps: Array | None = None
    lift: float = 0.0
    is_unfiltered: bool = False

    @property
    def size(self) -> Size:
        return size_of(self.shown)

    @property
    def scale(self) -> Pair:
        return ratios(size_of(self.source), self.size)

    def planes(self, box: Box) -> tuple[Array, Array]:
        """What is false in a box of the result, and what is real; each as `(rows, columns, channel)`."""
        shown, clean = _channels(crop(self.shown, box)), self._matched(box)
        shared = min(shown.shape[2], clean.shape[2])  # a copy may have lost its colour
        return shown[..., :shared] - clean[..., :shared], clean

    def _matched(self, box: Box) -> Array:
        if self.taps is None:
            return _channels(crop(self.clean, box))
        x, y, width, height = box
        left, top = min(x, TAPS // 2), min(y, TAPS // 2)
        wider = _channels(crop(self.clean, (x - left, y - top, width + TAPS, height + TAPS)))
        matched = np.atleast_3d(cv2.filter2D(wider, -1, self.taps, borderType=cv2.BORDER_REPLICATE))
        matched[..., 0] += self.lift
        return crop(matched, (left, top, width, height))


def resized_by(resizer: Resizer, image: Array, target: Size, clean: Array | None = None) -> Resized:
    """Several resizers can share one `clean` resize."""
    clean = SAFE(image, target) if clean is None else clean
    if resizer is SAFE:
        return Resized(image, clean, clean)
    if resizer is NEAREST:  # it neither softens nor shifts
        return Resized(image, resizer(image, target), clean, is_unfiltered=True)
    return matched(image, resizer(image, target), clean)


def matched(image: Array, shown: Array, clean: Array) -> Resized:
    ours, theirs = plane(clean), plane(shown)
    step = max(int(math.sqrt(ours.size / FITTED_PIXELS)), 1) | 1  # odd, so that it meets every phase of a pattern
    around = sliding_window_view(np.pad(ours, TAPS // 2, "edge"), (TAPS, TAPS))[::step, ::step]
    terms = around.reshape(-1, TAPS**2).astype(float)
    wanted = theirs[::step, ::step].ravel().astype(float)
    means = terms.mean(axis=0)
    terms -= means

    unchanged, stiffness = np.eye(TAPS**2)[TAPS**2 // 2], STIFFNESS * len(terms)
    normal = terms.T @ terms + stiffness * np.eye(TAPS**2)
    taps = np.linalg.solve(normal, terms.T @ wanted + stiffness * unchanged)
    return Resized(image, shown, clean, taps.reshape(TAPS, TAPS), float(wanted.mean() - means @ taps))


def _channels(pixels: Array) -> Array:
    values, per_level = pixels.astype(np.float32), np.float32(1 / white(pixels))
    channels: Array = values[..., None] * per_level if pixels.ndim == 2 else cv2.transform(values, MIXES * per_level)
    return channels
