"""Resizing with no filter: each output pixel is the source pixel under its centre."""

import math

import numpy as np

from moire.arrays import Array, Size


def resize(image: Array, size: Size) -> Array:
    rows, columns = _picks(image.shape[0], size[1]), _picks(image.shape[1], size[0])
    depth = math.prod(image.shape[2:])
    values = (columns[:, None] * depth + np.arange(depth)).ravel()  # single values are picked faster than pixels
    picked: Array = image[rows].reshape(size[1], -1).take(values, axis=1)
    return picked.reshape(size[1], size[0], *image.shape[2:])


def _picks(source: int, target: int) -> Array:
    return (2 * np.arange(target) + 1) * source // (2 * target)
