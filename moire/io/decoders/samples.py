"""From the numbers that a file stores to pixels: their range, their alpha, and which way is up."""

import math
from dataclasses import replace

import cv2
import numpy as np

from moire.arrays import Array, has_alpha, to_unit, white
from moire.errors import ReadError
from moire.io.opencv_log import quiet_opencv
from moire.io.picture import Levels, Picture

_USUAL_WHITES = (255, 65535, 2**32 - 1)
_OVERSHOOT = 0.25  # of white: sharpening and wide gamuts leave values this far below a black of 0
_BRIGHTEST_UNIT = 4  # floats whose white is 1 have few highlights above this


def upright(picture: Picture, orientation: object) -> Picture:
    pixels, dpi = picture.pixels, picture.dpi
    if orientation in (5, 6, 7, 8):
        pixels, dpi = cv2.transpose(pixels), dpi and (dpi[1], dpi[0])
    for flip, orientations in ((1, (2, 6)), (-1, (3, 7)), (0, (4, 8))):
        if orientation in orientations:
            pixels = cv2.flip(pixels, flip)
    return replace(picture, pixels=pixels, dpi=dpi)


def from_samples(samples: Array, bits: int) -> Picture:
    """Unsigned samples of up to 16 bits fill their type; any others become floats, with the levels to undo that."""
    if samples.shape[2:] == (1,):
        samples = samples[..., 0]
    if samples.dtype.kind in "ub" and bits <= 16:
        return Picture(stretched(samples, 2**bits - 1), indexed=bits == 1)
    return _measured(samples)


def stretched(samples: Array, top: int) -> Array:
    """uint8 or uint16, in which `top` has become white."""
    dtype = np.uint8 if top <= 255 else np.uint16
    full = np.iinfo(dtype).max
    if top == full:
        return np.ascontiguousarray(samples, dtype)
    table = np.rint(np.linspace(0, full, top + 1)).astype(dtype)
    pixels: Array = table[np.minimum(samples, dtype(top))]
    return pixels


def _measured(samples: Array) -> Picture:
    if not np.isfinite([samples.min(), samples.max()]).all():
        raise ReadError("it holds NaN or infinity. Replace those values and save it again.")
    levels = _levels(samples[..., :-1] if has_alpha(samples) else samples)
    if samples.dtype.kind == "f" and (levels.black, levels.white) == (0, 1):
        return Picture(np.ascontiguousarray(samples, np.promote_types(samples.dtype, np.float32)), levels=levels)
    pixels: Array = samples.astype(np.float32 if samples.itemsize <= 2 else np.float64, order="C")
    pixels -= levels.black
    pixels /= levels.white - levels.black
    if has_alpha(samples):  # opacity does not share the scale of the measurements
        pixels[..., -1] = samples[..., -1].clip(0) / max(float(samples[..., -1].max()), 1)
    return Picture(pixels, levels=levels)


def _levels(values: Array) -> Levels:
    """Such files state no white, so it is told from the values. A span that is a power of two costs no digits."""
    dtype, is_float = values.dtype.name, values.dtype.kind == "f"
    darkest, brightest = float(values.min()), float(values.max())
    if is_float and darkest >= -_OVERSHOOT and np.percentile(values[::4, ::4], 90) <= _BRIGHTEST_UNIT:
        return Levels(dtype, 0.0, 1.0)
    for top in _USUAL_WHITES:
        floor = -_OVERSHOOT * top if is_float else 0
        if darkest >= floor and top / 4 < brightest <= top * 1.1:
            return Levels(dtype, 0.0, float(top))
    black = min(darkest, 0.0)
    span = 2.0 ** math.ceil(math.log2(brightest - black or 1))
    return Levels(dtype, black, black + span)


def unmultiplied(pixels: Array) -> Array:
    """For colours that were multiplied by their alpha."""
    colour = pixels[..., :-1] / np.maximum(to_unit(pixels[..., -1:]), 1e-6)
    plain = pixels.copy()
    plain[..., :-1] = colour if pixels.dtype.kind == "f" else np.minimum(np.rint(colour), white(pixels))
    return plain


def without_opaque_alpha(pixels: Array) -> Array:
    if not has_alpha(pixels) or pixels[..., -1].min() < white(pixels):
        return pixels
    return np.ascontiguousarray(pixels[..., 0] if pixels.shape[2] == 2 else pixels[..., :3])


@quiet_opencv()
def by_opencv(data: bytes) -> Array:
    """For deep colour, which Pillow cuts to 8 bits."""
    pixels: Array | None = cv2.imdecode(np.frombuffer(data, np.uint8), cv2.IMREAD_UNCHANGED)
    if pixels is None:
        raise ValueError("its pixel data cannot be decoded")
    if pixels.ndim == 3 and pixels.shape[2] >= 3:
        return pixels.take([2, 1, 0, 3][: pixels.shape[2]], axis=2)
    return pixels
