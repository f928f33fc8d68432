"""What Chrome and Edge draw for an <img>: halved while that is no smaller than the target, then interpolated."""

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
    pixels = image.astype(np.float32) if image.dtype == np.float16 else image
    for step in (*halvings(size_of(image), size), size):
        pixels = cv2.resize(pixels, step, interpolation=cv2.INTER_LINEAR)
    return pixels
