"""What Chrome and Edge draw for an <img>: halved while that is no smaller than the target, then interpolated.

Chromium has two ways to the last halving, which differ where a side is odd. If it holds the copy before that one, it
halves that, rounding up. If not, Skia makes the copy from its mipmaps, whose sides are rounded down.
"""

import cv2
import numpy as np

from moire.arrays import Array, Size, size_of


def halvings(source: Size, target: Size) -> list[Size]:
    """The sizes on the way. Each of them folds what it cannot hold."""
    sizes = [source]
    while (half := (-(-sizes[-1][0] // 2), -(-sizes[-1][1] // 2))) != sizes[-1]:
        if half[0] < target[0] or half[1] < target[1]:
            break
        sizes.append(half)
    return sizes[1:]


def resize(image: Array, size: Size) -> Array:
    pixels = _workable(image)
    for step in (*halvings(size_of(image), size), size):
        pixels = _interpolated(pixels, step)
    return pixels


def resize_by_mipmaps(image: Array, size: Size) -> Array:
    pixels = _workable(image)
    for last in halvings(size_of(image), size)[-1:]:
        for _ in range(_mipmap_level(size_of(image), last)):
            pixels = _next_mipmap(pixels)
        pixels = _interpolated(pixels, last)
    return _interpolated(pixels, size)


def _workable(image: Array) -> Array:
    return image.astype(np.float32) if image.dtype == np.float16 else image


def _mipmap_level(source: Size, copy: Size) -> int:
    """How many whole quarterings fit into the ratio of the areas. With an odd side that is one short of the cache's."""
    area_ratio = (source[0] * source[1]) // (copy[0] * copy[1])
    return (area_ratio.bit_length() - 1) // 2


def _next_mipmap(pixels: Array) -> Array:
    """An even side is averaged in pairs, and an odd one with weights of 1, 2, 1 about every other pixel."""
    width, height = size_of(pixels)
    # Averaging neighbours once more makes the pair's 1, 1 into 1, 2, 1, and the side even.
    if width % 2 and width > 1:
        pixels = cv2.addWeighted(pixels[:, :-1], 0.5, pixels[:, 1:], 0.5, 0)
    if height % 2 and height > 1:
        pixels = cv2.addWeighted(pixels[:-1], 0.5, pixels[1:], 0.5, 0)
    return _interpolated(pixels, (max(width // 2, 1), max(height // 2, 1)))


def _interpolated(pixels: Array, size: Size) -> Array:
    return np.asarray(cv2.resize(pixels, size, interpolation=cv2.INTER_LINEAR))
