"""A picture as it is judged: decoded, and with what its file adds to the answer."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from moire.arrays import Array, Size, size_of
from moire.io.images import MAX_MEGAPIXELS, Source, as_seen, is_file, name_of, open_picture, read_pages
from moire.io.picture import Picture
from moire.resampling.resizers import Resizer

SENSOR_BITS = (10, 12, 14)  # what cameras and scanners put into 16-bit files, unscaled


@dataclass(frozen=True, eq=False)
class Photo:
    """Grey or RGB. `bits` is the depth that a 16-bit file really uses, if less; `pixels` are scaled up from it.

    A clip's frame may be `interlaced`, and its pixels may be shown `aspect` times as wide as they are high.
    """

    pixels: Array = field(repr=False)
    file: str | None = None
    indexed: bool = False
    bits: int | None = None
    notes: tuple[str, ...] = ()
    aspect: float = 1.0
    interlaced: bool = False

    @property
    def size(self) -> Size:
        return size_of(self.pixels)

    @property
    def shown_size(self) -> Size:
        """What a size is asked of. As in a browser, one side is stretched and none is shrunk."""
        width, height = self.size
        return round(width * max(self.aspect, 1)), round(height / min(self.aspect, 1))

    def as_run(self, resizer: Resizer) -> Resizer:
        """What this resizer really does with this file."""
        return resizer.on_indexed() if self.indexed else resizer


def prepare(source: Source, max_megapixels: float = MAX_MEGAPIXELS, name: str | None = None) -> Photo:
    picture, file = open_picture(source, max_megapixels, name)
    return photo_of(picture, name or file)


def prepare_pages(source: Source, max_megapixels: float, name: str | None) -> Iterator[Photo]:
    if not is_file(source):
        return iter([prepare(source, max_megapixels, name)])
    return (photo_of(page, name or name_of(source)) for page in read_pages(source, max_megapixels, name))


def photo_of(picture: Picture, file: str | None = None) -> Photo:
    pixels = as_seen(picture.pixels)
    bits = _bits_used(pixels)
    return Photo(pixels << 16 - bits if bits else pixels, file, picture.indexed, bits, picture.notes)


def _bits_used(pixels: Array) -> int | None:
    if pixels.dtype != np.uint16 or not (brightest := int(pixels.max())):
        return None
    return next((bits for bits in SENSOR_BITS if brightest < 1 << bits), None)
