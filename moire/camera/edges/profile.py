"""From the pixels about an edge to its profile, and from that to the MTF."""

from dataclasses import dataclass

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.ndimage import uniform_filter1d

from moire.arrays import Array
from moire.camera.results import MTF_STEP
from moire.threads import kept

BINS = 8  # to a pixel
SMOOTHING = 0.6  # pixels of smoothing for each pixel beyond the core, which is left as it is
# Half-widths of the core to try, in widths of the rise from 20 to 80%. A plain blur needs only the first, which lets in
# the least noise. The halo of sharpening lies further out, and smoothing it raises the MTF at the Nyquist limit.
CORES = (1.0, 1.5, 2.2, 3.2, 4.6, 6.5)
OVER_NOISE = 3.5  # standard errors: what smoothing takes away is then a part of the edge, and no noise
LEAST_NOISE = 2e-4  # of the step: a smaller change to the profile does not show in the MTF
SIDES = 0.6  # of the reach: beyond this, the profile should be level


@dataclass(frozen=True, eq=False)
class Profile:
    """An edge's light from 0 to 1, on an even `grid` of distances from it. `rise` is its width from 20 to 80%."""

    grid: Array
    values: Array
    rise: float
    spread: float  # the variance of the distances that were averaged in each bin

    @classmethod
    def of(cls, distance: Array, step: Array, reach: float) -> "Profile":
        """From pixels at these distances, with this share of the step."""
        grid, values, spread = _binned(distance, step, reach)
        rise = max(float(np.sum((values > 0.2) & (values < 0.8)) / BINS), 0.5)
        on_sides = abs(distance) > SIDES * reach
        scatter = np.std(step[on_sides] - np.interp(distance[on_sides], grid, values))
        noise = max(float(scatter) / np.sqrt(step.size / (2 * reach)), LEAST_NOISE)
        return cls(grid, _denoised(grid, values, rise, noise), rise, spread)

    @kept
    def transfer(self) -> tuple[Array, Array]:
        """Frequencies in cycles per pixel, and the MTF at each."""
        length = max(4096, 2 * len(self.grid))
        frequencies = np.fft.rfftfreq(length, 1 / BINS)[: length // 4]
        mtf = abs(np.fft.rfft(np.diff(self.values), length))[: length // 4]
        # Taking differences and averaging in bins each blur a little.
        own_blur = np.sinc(frequencies / BINS) * np.exp(-2 * np.pi**2 * frequencies**2 * self.spread)
        return frequencies, mtf / mtf[0] / own_blur

    @property
    def peak(self) -> float:
        """The MTF's highest value up to the Nyquist limit."""
        frequencies, mtf = self.transfer
        return float(mtf[frequencies <= 0.5].max())

    @property
    def at_nyquist(self) -> float:
        return float(np.interp(0.5, *self.transfer))

    @property
    def curve(self) -> tuple[float, ...]:
        return tuple(np.interp(np.arange(101) * MTF_STEP, *self.transfer).round(4).tolist())

    def falls_to(self, level: float) -> float | None:
        """The frequency at which the MTF first falls through `level`."""
        frequencies, mtf = self.transfer
        falls = np.flatnonzero((mtf[:-1] >= level) & (mtf[1:] < level))
        if not len(falls):
            return None
        around = [falls[0] + 1, falls[0]]
        return float(np.interp(level, mtf[around], frequencies[around]))


def _binned(distance: Array, step: Array, reach: float) -> tuple[Array, Array, float]:
    half = int(reach * BINS)
    bins = np.rint(distance * BINS).astype(int) + half + BINS
    used = (bins >= 0) & (bins <= 2 * (half + BINS))
    bins, distance, step = bins[used], distance[used], step[used]
    counts = np.bincount(bins)
    places, values = (np.bincount(bins, each) / np.maximum(counts, 1) for each in (distance, step))
    # Two bins that split one phase between them would make the spline swing.
    kept = counts > 0
    apart = np.diff(places[kept], prepend=-np.inf) > 0.5 / BINS
    group, counts = np.cumsum(apart) - 1, counts[kept]
    merged = [np.bincount(group, each[kept] * counts) / np.bincount(group, counts) for each in (places, values)]
    grid = np.arange(-half, half + 1) / BINS
    profile = CubicSpline(*merged)(grid.clip(merged[0][0], merged[0][-1]))
    return grid, profile, float(np.mean((distance - places[bins]) ** 2))


def _denoised(grid: Array, profile: Array, rise: float, noise: float) -> Array:
    """Smoothed outside the narrowest core that loses only noise. `noise` is that of the profile's mean over a pixel."""
    for core in rise * np.array(CORES):
        smooth = _smoothed(grid, profile, core)
        lost = uniform_filter1d(profile - smooth, BINS)
        near = abs(grid) < min(2 * core + 1, SIDES * grid[-1])
        if abs(lost[near]).max() < OVER_NOISE * noise:
            break
    return smooth


def _smoothed(grid: Array, profile: Array, core: float) -> Array:
    """Far from the edge the profile changes slowly, and all else there is noise."""
    half = np.minimum(SMOOTHING * np.maximum(abs(grid) - core, 0), grid[-1] - abs(grid)) * BINS
    ends = abs(grid) > 0.75 * grid[-1]
    for side in (grid < 0, grid > 0):
        outer = ends & side
        profile = np.where(outer, profile[outer].mean(), profile)
    index = np.arange(len(grid))
    for _ in range(2):
        total = np.concatenate([[0], np.cumsum(profile)])
        upper, lower = (
            np.interp(index + 0.5 + sign * (half / 2 + 0.5), np.arange(len(total)), total) for sign in (1, -1)
        )
        profile = (upper - lower) / (half + 1)
    return profile
