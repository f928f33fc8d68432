"""Resizing with no filter: each output pixel is the source pixel under its centre."""

import numpy as np

from moire.arrays import Array, Size


def resize(image: Array, size: Size) -> Array:
    rows, columns = _picks(image.shape[0], size[1]), _picks(image.shape[1], size[0])
    return image[rows].take(columns, axis=1)


def _picks(source: int, target: int) -> Array:
    return (2 * np.arange(target) + 1) * source // (2 * target)
