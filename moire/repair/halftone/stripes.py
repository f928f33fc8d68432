"""The filter that takes stripes out: notches on the line through their frequency, and nothing else."""

import numpy as np
from scipy import fft

from moire.arrays import Array, to_unit
from moire.repair.halftone.lattices import Screen
from moire.repair.halftone.light import grey_of
from moire.repair.halftone.sightings import distance, spread_out, tile_corners, window

SIDE = 256  # pixels; the longer the kernel, the narrower the notch
MOST_TILES = 32
WIDTH = 2.0  # bins from the middle of a notch to where it passes half
HIGHEST_ORDER = 8
BESIDE = 4  # bins from the line to where the picture's own level is read
STANDING_OUT = 2.0  # in amplitude over that level


def stripe_gain(pixels: Array, stripes: Screen) -> Array:
    """The gain for each bin of a tile's spectrum."""
    side = max(SIDE, 2 * round(8 / stripes.ruling))
    f = fft.fftfreq(side)
    bins = np.stack(np.meshgrid(f, f), axis=-1)
    gain = np.ones((side, side))
    for frequency in _harmonics(pixels, stripes):
        gain *= 1 - 0.5 ** ((distance(bins, frequency) * side / WIDTH) ** 4)
    gain[0, 0] = 1
    return gain


def _harmonics(pixels: Array, stripes: Screen) -> Array:
    """The fundamental, and those of its harmonics that most tiles show."""
    side = min(SIDE // 2, *pixels.shape[:2])
    corners = spread_out(tile_corners(pixels.shape, side, side // 2), MOST_TILES)
    tiles = np.array([grey_of(to_unit(pixels[top : top + side, left : left + side])) for top, left in corners])
    tiles -= tiles.mean(axis=(1, 2), keepdims=True)
    spectrum = np.median(abs(fft.fft2(tiles * window(side))), axis=0)

    def at(frequencies: Array) -> Array:
        u, v = np.rint(frequencies * side).astype(int).T % side
        values: Array = spectrum[v, u]
        return values

    wave = stripes.waves[0]
    harmonics = np.arange(2, HIGHEST_ORDER + 1)[:, None] * wave
    across = wave[::-1] * (-1, 1) / stripes.ruling * BESIDE / side
    shown = at(harmonics) > STANDING_OUT * np.maximum(at(harmonics + across), at(harmonics - across))
    is_shading = distance(harmonics, np.zeros(2)) * side < BESIDE
    return np.vstack([wave, harmonics[shown & ~is_shading]])
