"""The filter that takes screens of dots out, designed from the picture's own spectrum.

At each frequency the channels have a covariance. A photograph's falls smoothly with the radius, and whatever stands
above that is the screens'. An ink stands out in its own colour only, so the filter is a matrix: it takes that colour
away, and keeps the detail that the other inks carry at the same frequency.
"""

import cv2
import numpy as np
from scipy import fft

from moire.arrays import Array
from moire.repair.halftone.areas import Area
from moire.repair.halftone.lattices import Screen, products
from moire.repair.halftone.light import to_light
from moire.repair.halftone.sightings import spread_out, tile_corners, window

MOST_TILES = 48
PERIODS_IN_TILE = 28
SMALLEST_SIDE, LARGEST_SIDE = 96, 256
EXCESS = 4.0
POWER = 2
CLEAN = 0.3
FALL = 2.0
KNEE = 0.8
STEEP = 4
FREE = (0.4, 0.7)
NOTCH = 1.5
TINY = 1e-12


def tile_side(screens: list[Screen], shape: tuple[int, ...]) -> int:
    wanted = np.clip(PERIODS_IN_TILE / screens[0].ruling, SMALLEST_SIDE, LARGEST_SIDE)
    return min(16 * round(wanted / 16), min(shape[:2]) // 2 * 2)


def covariances(pixels: Array, area: Area, side: int) -> Array:
    corners = tile_corners(pixels.shape, side, side // 2)
    cells = max(side // area.cell, 1)
    rows, columns = ((corners + side // 2) // area.cell).T
    cover = cv2.blur(area.weights, (cells, cells))[rows, columns]
    spectra, energy = [], 0.0
    for top, left in spread_out(corners[cover >= 0.75 * cover.max()], MOST_TILES):
        tile = np.s_[top : top + side, left : left + side]
        weights = window(side) * area.within(tile)
        planes = np.moveaxis(np.atleast_3d(to_light(pixels[tile])), 2, 0)
        mean = (planes * weights).sum(axis=(1, 2), keepdims=True) / (weights.sum() + TINY)
        spectra.append(fft.fft2((planes - mean) * weights))
        energy += float((weights**2).sum())
    stack = np.array(spectra)
    parts = np.concatenate([stack.real, stack.imag])
    total = np.einsum("tiyx,tjyx->yxij", parts, parts)
    return total.astype(float) / energy


def dot_gain(measured: Array, screens: list[Screen]) -> tuple[Array, float]:
    side, channels = measured.shape[1:3]
    ruling = screens[0].ruling
    f = fft.fftfreq(side)
    radius = np.hypot(f[:, None], f)
    one = np.eye(channels)
    measured = np.pad(measured.reshape(side, side, -1), ((1,1),(1,1),(0,0)), "wrap")
    measured = cv2.GaussianBlur(measured, (3, 3), 0)[1:-1,1:-1].reshape(side, side, channels, channels)
    power = np.trace(measured, axis1=2, axis2=3)
    rings = np.rint(radius * side).astype(int)
    level = np.array([np.quantile(power[rings == ring], 0.35) for ring in range(rings.max() + 1)])
    level = np.minimum.accumulate(np.r_[level[1], level[1:]]) + TINY
    typical = np.exp(np.interp(radius * side, np.arange(len(level)), np.log(level)))
    clean = (abs(radius / ruling - CLEAN) < 0.15) & (power < 2 * typical)
    colours = (measured[clean] / power[clean, None, None]).mean(axis=0) + 1e-3 * one
    r = radius / ruling
    expected = typical / (1 + (r / KNEE) ** STEEP)
    excess = measured @ np.linalg.inv(colours) / (EXCESS * expected[..., None, None])
    gain = np.linalg.inv(one + np.linalg.matrix_power(excess, POWER))
    marks = np.ones((side, side), np.uint8)
    u, v = np.rint(products(screens) * side).astype(int).T
    marks[(side // 2 + v) % side, (side // 2 + u) % side] = 0
    marks[(side // 2 - v) % side, (side // 2 - u) % side] = 0
    away = fft.ifftshift(cv2.distanceTransform(marks, cv2.DIST_L2, 5))
    allowed = np.maximum(np.clip(NOTCH + 1 - away / 1.0, 0, 1) * np.clip(radius * side / 2 - 1, 0, 1), np.interp(r, FREE, (0, 1)))
    gain = one + allowed[..., None, None] * (gain - one)
    return gain, float(np.interp(ruling * side, np.arange(len(level)), level)) / channels
