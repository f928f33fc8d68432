"""What a data loader gives a network, as a picture again: tensors, floats of any range, channels in any order."""

from collections.abc import Callable
from typing import Any

import numpy as np
from PIL import Image

from moire.arrays import Array, as_rgb, channels_last, checked_image, to_uint8
from moire.detect.copies.changes import COMPARED
from moire.detect.copies.previews import fitted
from moire.errors import ArgumentError
from moire.io.images import as_seen
from moire.photos.copies import PlacedCopy, likeliest
from moire.photos.pictures import PreparedPhoto, prepare

OVERSHOOT = 0.35  # of white: no filter takes a picture further beyond its range
NORMALISED = 8  # standard deviations. Greater values are levels of 255


def placed_result(original: PreparedPhoto, transform: Callable[[Image.Image], Any]) -> PlacedCopy:
    result = transform(Image.fromarray(as_rgb(to_uint8(original.pixels))))
    if isinstance(result, Image.Image):
        return PlacedCopy.of(original, prepare(result, like=original))
    if not hasattr(result, "shape"):
        raise ArgumentError(f"The function must return one picture, array or tensor, not a {type(result).__name__}.")
    return placed_output(original, result)


def placed_output(original: PreparedPhoto, output: Any) -> PlacedCopy:
    """OpenCV and some networks have blue first, so that is tried too."""
    values = channels_last(output)
    values = checked_image(values.astype(np.float32) if values.dtype.kind == "i" else values)
    placed = _placed(original, values)
    if placed.is_beyond_doubt or values.shape[2:] != (3,):
        return placed
    return likeliest(placed, _placed(original, values[..., ::-1]))


def _placed(original: PreparedPhoto, values: Array) -> PlacedCopy:
    if values.dtype.kind != "f":
        return PlacedCopy.of(original, prepare(values, like=original))
    least, most = values.min(), values.max()
    top = 255 if most > NORMALISED else 1
    if least < -OVERSHOOT * top or most > (1 + OVERSHOOT) * top:
        return _denormalised(original, as_seen(values))
    return PlacedCopy.of(original, PreparedPhoto(as_seen(values / top)))


def _denormalised(original: PreparedPhoto, values: Array) -> PlacedCopy:
    """Each channel gets the mean and the contrast of the original's, where the copy lies."""
    unit = (values - values.min()) / max(float(np.ptp(values)), 1e-9)
    rough = PlacedCopy.of(original, PreparedPhoto(unit))
    size, in_colour = fitted(rough.content.size, COMPARED / 4), unit.ndim == 3
    ours = original.previews.view(rough.placement.window, size, in_colour)
    theirs = rough.content.previews.view(rough.content.previews.whole, size, in_colour)
    gain = (ours.std(axis=(0, 1)) + 1e-4) / (theirs.std(axis=(0, 1)) + 1e-4)
    restored = (unit - theirs.mean(axis=(0, 1))) * gain + ours.mean(axis=(0, 1))
    return PlacedCopy(original, PreparedPhoto(restored.astype(np.float32)), rough.placement)
