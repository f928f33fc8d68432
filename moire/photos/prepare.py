"""A picture as it is judged: decoded, and with what its file adds to the answer."""

from dataclasses import dataclass, field

import numpy as np

from moire.arrays import Array, Size, size_of
from moire.io.images import MAX_MEGAPIXELS, Source, as_seen, open_picture
from moire.resampling.resizers import Resizer

SENSOR_BITS = (10, 12, 14)  # what cameras and scanners put into 16-bit files, unscaled


@dataclass(frozen=True, eq=False)
class Photo:
    """Grey or RGB. `bits` is the depth that a 16-bit file really uses, if less; `pixels` are scaled up from it."""

    pixels: Array = field(repr=False)
    file: str | None = None
    indexed: bool = False
    bits: int | None = None

    @property
    def size(self) -> Size:
        return size_of(self.pixels)

    def as_run(self, resizer: Resizer) -> Resizer:
        """What this resizer really does with this file."""
        return resizer.on_indexed() if self.indexed else resizer


def prepare(source: Source, max_megapixels: float = MAX_MEGAPIXELS, name: str | None = None) -> Photo:
    picture, file = open_picture(source, max_megapixels, name)
    pixels = as_seen(picture.pixels)
    bits = _bits_used(pixels)
    return Photo(pixels << 16 - bits if bits else pixels, name or file, picture.indexed, bits)


def _bits_used(pixels: Array) -> int | None:
    if pixels.dtype != np.uint16 or not (brightest := int(pixels.max())):
        return None
    return next((bits for bits in SENSOR_BITS if brightest < 1 << bits), None)
