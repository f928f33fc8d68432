"""The spectra of small tiles that overlap by half, and the way back from them."""

import cv2
import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from moire.arrays import Array

SIDE = 16  # short, since bands bend quickly; a pyramid supplies the longer windows
HOP = SIDE // 2

# Used on the way in and on the way out. Its squares sum to one.
_TAPER = np.sin(np.pi * (np.arange(SIDE) + 0.5) / SIDE)
_WINDOW = np.outer(_TAPER, _TAPER).astype(np.float32)
_GAIN = _WINDOW.sum() / 2  # from a wave's amplitude to its bin
_LEVEL_TILE = (fft.rfft2(_WINDOW) / _WINDOW.sum()).ravel()

_ACROSS, _DOWN = np.meshgrid(np.arange(HOP + 1), fft.fftfreq(SIDE, 1 / SIDE))
BINS = np.stack([_ACROSS.ravel(), _DOWN.ravel()], axis=1)  # in cycles per tile
RADIUS = np.hypot(*BINS.T).astype(np.float32)


def count_along(length: int) -> int:
    """Tiles are centred on every `HOP`th point, from the first to beyond the last."""
    return -(-length // HOP) + 1


def padded(plane: Array) -> Array:
    height, width = plane.shape
    framed: Array = cv2.copyMakeBorder(plane, HOP, HOP + -height % HOP, HOP, HOP + -width % HOP, cv2.BORDER_REFLECT)
    return framed


def covered(tiles: slice) -> slice:
    """The points of a padded plane under a run of tiles."""
    return slice(tiles.start * HOP, (tiles.stop + 1) * HOP)


def spectra(framed: list[Array], rows: slice, columns: slice) -> Array:
    """`(plane, row, column, bin)` for a block of tiles of `padded` planes, less each tile's mean."""
    part = np.stack([plane[covered(rows), covered(columns)] for plane in framed])
    tiles = sliding_window_view(part, (SIDE, SIDE), axis=(1, 2))[:, ::HOP, ::HOP]
    waves: Array = fft.rfft2(tiles * (_WINDOW / _GAIN)).reshape(*tiles.shape[:3], -1)
    waves -= waves[..., :1] * _LEVEL_TILE
    return waves


def overlapped(waves: Array) -> Array:
    """The sum of the tiles of `spectra`, over the points that they cover."""
    planes, rows, columns, _ = waves.shape
    tiles = fft.irfft2(waves.reshape(planes, rows, columns, SIDE, -1))
    tiles *= _WINDOW * _GAIN
    quarters = tiles.reshape(planes, rows, columns, 2, HOP, 2, HOP).transpose(3, 5, 0, 1, 4, 2, 6)
    total = np.zeros((planes, rows + 1, HOP, columns + 1, HOP), np.float32)
    for down, across in np.ndindex(2, 2):
        total[:, down : rows + down, :, across : columns + across] += quarters[down, across]
    return total.reshape(planes, (rows + 1) * HOP, -1)
