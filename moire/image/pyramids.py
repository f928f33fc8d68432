"""From one grid to another by powers of two, and work in strips that stay in the cache."""

from collections.abc import Callable, Sequence

import cv2
import numpy as np

from moire.arrays import Array, to_uint8, to_unit
from moire.threads import Result, in_parallel

STRIP_POINTS = 1 << 17  # so many stay in the cache with their temporaries
STRIP_ROWS = 256  # that are halved at a time, so that no copy has the picture's size


def in_strips(work: Callable[[slice], Result], shape: tuple[int, ...], multiple: int = 1) -> list[Result]:
    """`work` on all the rows of a grid, a `multiple` of them at a time."""
    height, width = shape
    step = multiple * max(STRIP_POINTS // (width * multiple), 1)
    return in_parallel(work, [slice(top, min(top + step, height)) for top in range(0, height, step)])


def halved(image: Array) -> Array:
    """The mean of each two by two pixels; an odd last row or column is left out."""
    rows, columns = len(image) // 2, image.shape[1] // 2
    half: Array = cv2.resize(image[: 2 * rows, : 2 * columns], (columns, rows), interpolation=cv2.INTER_AREA)
    return half


def shrunk(image: Array, factor: int) -> Array:
    """The mean of each square of `factor`, a power of two. The last squares are filled by mirroring."""
    below, right = -len(image) % factor, -image.shape[1] % factor
    if below or right:
        image = cv2.copyMakeBorder(image, 0, below, 0, right, cv2.BORDER_REFLECT)
    for _ in range(factor.bit_length() - 1):  # OpenCV halves several times as fast as it shrinks by any other factor
        image = halved(image)
    return image


def enlarged(plane: Array, factor: int, rows: slice, width: int, method: int = cv2.INTER_LINEAR) -> Array:
    """Some `rows` of `plane` on a grid that is `factor` times finer."""
    first = max(rows.start // factor - 2, 0)
    part = plane[first : rows.stop // factor + 3]
    large: Array = cv2.resize(part, None, fx=factor, fy=factor, interpolation=method)
    return large[rows.start - first * factor : rows.stop - first * factor, :width]


def blurred(plane: Array, sigma: float) -> Array:
    smooth: Array = cv2.GaussianBlur(plane, (0, 0), sigma, borderType=cv2.BORDER_REFLECT)
    return smooth


def colour_pyramid(rgb: Array, least_levels: int, least_side: int, known: Sequence[Array] = ()) -> list[Array]:
    """The picture, then its halvings in 8 bits. It is quicker than `cv2.pyrDown`, and a pixel stays centred.

    The first halving is a mean of two pixels, as colour holds little so fine. The others are binomial, of four.
    Levels that are `known` from another call are not made again.
    """
    pyramid = [rgb, known[1] if len(known) > 1 else _first_half(rgb)]
    while len(pyramid) < least_levels or min(pyramid[-1].shape[:2]) >= 2 * least_side:
        pyramid.append(known[len(pyramid)] if len(known) > len(pyramid) else blurred_and_halved(pyramid[-1]))
    return pyramid


def _first_half(rgb: Array) -> Array:
    half = np.empty((len(rgb) // 2, rgb.shape[1] // 2, 3), np.uint8)
    for top in range(0, 2 * len(half), STRIP_ROWS):
        strip = rgb[top : top + STRIP_ROWS]
        half[top // 2 : (top + STRIP_ROWS) // 2] = to_uint8(halved(to_unit(strip) if rgb.dtype.kind == "f" else strip))
    return half


def halving_gain(frequency: Array, taps: Sequence[int]) -> Array:
    """What is left of each `[fx, fy]` of a picture after halvings with binomial filters of so many `taps`."""
    steps, orders = 2.0 ** np.arange(len(taps)), np.subtract(taps, 1)
    gain: Array = (np.cos(np.pi * frequency[..., None] * steps) ** orders).prod(axis=(1, 2))
    return gain


def blurred_and_halved(image: Array) -> Array:
    """With a binomial filter of four taps."""
    strips = []
    for top in range(0, len(image) - 1, STRIP_ROWS):
        above = min(top, 1)
        smooth = cv2.GaussianBlur(image[top - above : top + STRIP_ROWS + 1], (3, 3), 0)
        strips.append(halved(smooth[above : above + STRIP_ROWS]))
    return np.concatenate(strips)


def laplacian(image: Array, least_side: int) -> list[Array]:
    """Burt and Adelson's octave bands of a float picture, the finest first. What is coarser than all is left out."""
    bands = []
    while min(image.shape[:2]) >= least_side:
        coarser = cv2.pyrDown(image)
        bands.append(image - cv2.pyrUp(coarser, dstsize=image.shape[1::-1]))
        image = coarser
    return bands


def collapsed(bands: Sequence[Array]) -> Array:
    """The sum of octave bands, on the grid of the first."""
    total = bands[-1]
    for band in reversed(bands[:-1]):
        total = band + cv2.pyrUp(total, dstsize=band.shape[1::-1])
    return total
