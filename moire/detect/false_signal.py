"""Resize for real, and take what the result holds that a clean resize does not."""

import math
from dataclasses import dataclass

import cv2
import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from moire.arrays import Array, Box, Pair, Size, crop, size_of, to_unit, white
from moire.detect.colour_detail import coloured_parts
from moire.resampling import safe
from moire.resampling.resizers import NEAREST, SAFE, Resizer
from moire.resampling.sizes import ratios
from moire.spectral.channels import MIXES, grey
from moire.threads import kept

TAPS = 5  # of the small filter that takes the clean resize to the other's shift and sharpness
STIFFNESS = 0.01**2  # detail weaker than this does not bend that filter, or it would learn the alias itself
FITTED_PIXELS = 5_000  # enough for 25 taps


@dataclass(frozen=True, eq=False)
class Clean:
    """The resize that has no aliasing. Colour takes three times as long, so it is made only where it is needed."""

    source: Array
    size: Size

    @kept
    def brightness(self) -> Array:
        """Not clipped, since that would change the tone of hard black and white lines."""
        return safe.resize(grey(self.source), self.size, part=(0, 0, *self.size))

    @kept
    def pixels(self) -> Array:
        return SAFE(self.source, self.size)

    @kept
    def coloured(self) -> list[Box]:
        """Where the source has fine detail in colour more than in brightness."""
        return coloured_parts(self.source, self.size)

    def part(self, box: Box, in_colour: bool) -> Array:
        return safe.resize(self.source, self.size, part=box) if in_colour else crop(self.brightness, box)


@dataclass(frozen=True, eq=False)
class Resized:
    """What a resizer made, beside the `clean` resize. `made` is None where that is the clean one itself.

    `taps` and `lift` give the clean one the other's shift, sharpness and brightness, none of which is aliasing.
    """

    clean: Clean
    made: Array | None = None
    taps: Array | None = None
    lift: float = 0.0

    @property
    def source(self) -> Array:
        return self.clean.source

    @property
    def size(self) -> Size:
        return self.clean.size

    @property
    def scale(self) -> Pair:
        return ratios(size_of(self.source), self.size)

    @property
    def shown(self) -> Array:
        return self.clean.pixels if self.made is None else self.made

    @property
    def is_unfiltered(self) -> bool:
        return self.made is not None and self.taps is None

    def planes(self, box: Box, in_colour: bool = False) -> tuple[Array, Array]:
        """What is false in a box of the result, and what is real; each as `(rows, columns, channel)`."""
        real = self._matched(box, in_colour)
        if self.made is None:
            return np.zeros_like(real), real
        shown = crop(self.made, box)
        return _channels(shown if in_colour else grey(shown)) - real, real

    def _matched(self, box: Box, in_colour: bool) -> Array:
        if self.taps is None:
            return _channels(self.clean.part(box, in_colour))
        x, y, width, height = box
        left, top = min(x, TAPS // 2), min(y, TAPS // 2)
        right, bottom = min(x + width + TAPS // 2, self.size[0]), min(y + height + TAPS // 2, self.size[1])
        wider = _channels(self.clean.part((x - left, y - top, right - x + left, bottom - y + top), in_colour))
        matched = np.atleast_3d(cv2.filter2D(wider, -1, self.taps, borderType=cv2.BORDER_REPLICATE))
        matched[..., 0] += self.lift
        return crop(matched, (left, top, width, height))


def resized_by(resizer: Resizer, clean: Clean) -> Resized:
    """Several resizers can share one `clean` resize."""
    if resizer is SAFE:
        return Resized(clean)
    made = resizer(clean.source, clean.size)
    return Resized(clean, made) if resizer is NEAREST else matched(clean, made)  # nearest neither softens nor shifts


def matched(clean: Clean, made: Array) -> Resized:
    step = math.ceil(math.sqrt(math.prod(clean.size) / FITTED_PIXELS)) | 1  # odd, to meet each phase of a pattern
    padded = cv2.copyMakeBorder(clean.brightness, *[TAPS // 2] * 4, cv2.BORDER_REPLICATE)
    terms = to_unit(sliding_window_view(padded, (TAPS, TAPS))[::step, ::step]).reshape(-1, TAPS**2)
    wanted = to_unit(grey(np.ascontiguousarray(made[::step, ::step]))).ravel()
    means = terms.mean(axis=0)
    terms -= means

    unchanged, stiffness = np.eye(TAPS**2)[TAPS**2 // 2], STIFFNESS * len(terms)
    normal = terms.T @ terms + stiffness * np.eye(TAPS**2)
    taps = np.linalg.solve(normal, terms.T @ (wanted - wanted.mean()) + stiffness * unchanged)
    return Resized(clean, made, taps.reshape(TAPS, TAPS), float(wanted.mean() - means @ taps))


def _channels(pixels: Array) -> Array:
    if pixels.ndim == 2:
        return to_unit(pixels)[..., None]
    channels: Array = cv2.transform(pixels.astype(np.float32), MIXES / np.float32(white(pixels)))
    return channels
