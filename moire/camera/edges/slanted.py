"""The slanted-edge method of ISO 12233.

Each row meets a tilted edge at another phase, so together the rows sample its profile far more finely than a pixel.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import Polynomial
from scipy.interpolate import CubicSpline

from moire.arrays import Array, pair, to_unit
from moire.camera.light import Photo
from moire.camera.results import MTF_STEP, Edge
from moire.theory import angle_of

BINS = 8  # to a pixel
LEAST_ROWS, MOST_ROWS, LEAST_REACH = 20, 600, 5
# The scatter about the profile, as a share of the step: on the sides, which must be even, and at the edge, which must
# be straight. An edge that nobody pointed to must be cleaner, or leaves and horizons would pass.
MOST_SCATTER, MOST_SCATTER_UNASKED = (0.13, 0.16), (0.06, 0.11)
UNEVEN_SIDES = 0.1  # of the step: how far the outer parts of the profile may stray from level
MOST_GAP = 0.3  # pixels between the phases that the rows give
# In widths of the rise from 20 to 80%: the profile is left as it is this near the edge, then smoothed more and more.
CORE, SMOOTHING = 1.0, 0.6
SHARPENED = 1.15

FEW_PHASES = "An edge lies near 0, 26.6 or 45 degrees, which samples it too coarsely. Turn the chart by 5 degrees."
CLIPPED = "An edge is clipped to black or white, so it reads too sharp. Change the exposure."
OVERSHARP = "The photo is strongly sharpened, so the MTF flatters the camera. Shoot raw, or turn sharpening off."


@dataclass(frozen=True)
class _Strip:
    """Rows across an edge, which runs down them. `columns` holds each pixel's place in its row."""

    stored: Array
    light: Array
    rows: Array
    columns: Array


def measure_edge(photo: Photo, ends: Array, reach: float, unasked: bool = False) -> Edge | None:
    """The edge that runs roughly between `ends`, from the pixels within `reach` of it. None if it is not clean."""
    lies = abs(ends[1, 0] - ends[0, 0]) > abs(ends[1, 1] - ends[0, 1])
    strip = _strip(photo, photo.pixels.swapaxes(0, 1) if lies else photo.pixels, ends[:, ::-1] if lies else ends, reach)
    if strip is None:
        return None
    side = strip.light.shape[1] // 4
    left, right = strip.light[:, :side].mean(), strip.light[:, -side:].mean()
    if abs(right - left) <= 0.02 * max(left, right, 1e-3):
        return None
    step = (strip.light - left) / (right - left)

    line = _fit_line(strip, step)
    slope = line.deriv()(strip.rows)
    distance = (strip.columns - line(strip.rows)[:, None]) / np.hypot(1, slope)[:, None]
    reach = min(-np.median(distance[:, 0]), np.median(distance[:, -1]))
    if not reach >= LEAST_REACH - 1.5:
        return None
    grid, profile, spread = _profile(distance, step, reach)
    rise = _rise(profile)
    outer = abs(grid) > 0.6 * reach
    smooth = _smoothed(grid, profile, rise)
    misfit = step - np.interp(distance, grid, smooth)
    scatter = [
        np.sqrt(np.mean(misfit[part] ** 2)) for part in (abs(distance) > 0.6 * reach, abs(distance) < rise + 0.3)
    ]
    if np.greater(scatter, MOST_SCATTER_UNASKED if unasked else MOST_SCATTER).any():
        return None
    if (
        rise > min(0.4 * reach, len(step) / (12 if unasked else 3))
        or abs(smooth - (grid > 0))[outer].max() > UNEVEN_SIDES
    ):
        return None

    frequencies, mtf = _transfer(grid, smooth, spread)
    few_phases = np.diff(np.sort(distance[abs(distance) < 2])).max(initial=0) > MOST_GAP
    stored = to_unit(strip.stored)
    clipped = max(np.mean(part >= 0.998) + np.mean(part <= 0) for part in (stored[:, :side], stored[:, -side:])) > 0.2
    warnings = {FEW_PHASES: few_phases, CLIPPED: clipped, OVERSHARP: mtf[frequencies <= 0.5].max() > SHARPENED}
    rows = strip.rows[[0, len(strip.rows) // 2, -1]]
    first, middle, last = (np.stack([line(rows), rows], axis=1) + 0.5)[:, :: -1 if lies else 1]
    return Edge(
        at=pair(middle.round(1)),
        ends=(pair(first.round(1)), pair(last.round(1))),
        angle=round(float(angle_of([last[1] - first[1], first[0] - last[0]])), 2),
        mtf50=_falls_to(0.5, frequencies, mtf),
        mtf10=_falls_to(0.1, frequencies, mtf),
        mtf_nyquist=float(np.interp(0.5, frequencies, mtf)),
        mtf=tuple(np.interp(np.arange(101) * MTF_STEP, frequencies, mtf).round(4).tolist()),
        warnings=tuple(words for words, holds in warnings.items() if holds),
        reliable=not (few_phases or clipped),
    )


def _strip(photo: Photo, pixels: Array, ends: Array, reach: float) -> _Strip | None:
    (x0, y0), (x1, y1) = ends[np.argsort(ends[:, 1])] - 0.5
    if y1 - y0 < LEAST_ROWS - 1 or reach < LEAST_REACH:
        return None
    slope, spare = (x1 - x0) / (y1 - y0), max(y1 - y0 - MOST_ROWS, 0) / 2
    half = int(reach * math.hypot(1, slope))
    rows = np.arange(max(math.ceil(y0 + spare), 0), min(math.floor(y1 - spare) + 1, len(pixels)))
    middles = np.rint(x0 + slope * (rows - y0)).astype(int)
    inside = (middles >= half) & (middles + half < pixels.shape[1])
    if inside.sum() < LEAST_ROWS:
        return None
    rows, columns = rows[inside], middles[inside, None] + np.arange(-half, half + 1)
    stored = pixels[rows[:, None], columns]
    return _Strip(stored, photo.luminance(stored).astype(float), rows, columns)


def _fit_line(strip: _Strip, step: Array) -> Polynomial:
    """Through each row's centroid of the slope, under a window that closes in. It bends only if the rows say so."""
    slopes, places = np.diff(step, axis=1), strip.columns[:, 1:] - 0.5
    rough = np.minimum(step, 1 - step).clip(0, None).mean(axis=0).sum() * 2.5  # the edge's width; noise adds a little
    near = places[np.arange(len(places)), (np.cumsum(step - 0.5, axis=1)[:, :-1]).argmin(axis=1)]
    line = Polynomial.fit(strip.rows, near, 2)
    for _ in range(3):
        offset = places - line(strip.rows)[:, None]
        window = np.exp(-0.5 * (offset / max(0.6 * rough, 1.5)) ** 2) * slopes
        centroids = line(strip.rows) + 1.2 * (window * offset).sum(axis=1) / max(window.sum(axis=1).mean(), 0.1)
        line = Polynomial.fit(strip.rows, centroids, 2)
    fits = [Polynomial.fit(strip.rows, centroids, degree) for degree in (1, 2, 3)]
    misfit = [np.log(np.var(centroids - fit(strip.rows)) + 1e-5) * len(centroids) + 12 * fit.degree() for fit in fits]
    return fits[int(np.argmin(misfit))]


def _profile(distance: Array, step: Array, reach: float) -> tuple[Array, Array, float]:
    """The edge's profile on an even grid, and the variance of the distances that were averaged in each bin."""
    half = int(reach * BINS)
    bins = np.rint(distance * BINS).astype(int) + half + BINS
    used = (bins >= 0) & (bins <= 2 * (half + BINS))
    bins, distance, step = bins[used], distance[used], step[used]
    counts = np.bincount(bins)
    places, values = (np.bincount(bins, each) / np.maximum(counts, 1) for each in (distance, step))
    # Two bins that split one phase between them would make the spline swing.
    apart = np.diff(places[counts > 0], prepend=-np.inf) > 0.5 / BINS
    group, counts = np.cumsum(apart) - 1, counts[counts > 0]
    kept = np.bincount(bins) > 0
    merged = [np.bincount(group, each[kept] * counts) / np.bincount(group, counts) for each in (places, values)]
    grid = np.arange(-half, half + 1) / BINS
    profile = CubicSpline(*merged)(grid.clip(merged[0][0], merged[0][-1]))
    return grid, profile, float(np.mean((distance - places[bins]) ** 2))


def _rise(profile: Array) -> float:
    return max(float(np.mean((profile > 0.2) & (profile < 0.8)) * len(profile) / BINS), 0.5)


def _smoothed(grid: Array, profile: Array, rise: float) -> Array:
    """Far from the edge the profile changes slowly, and all else there is noise."""
    half = np.minimum(SMOOTHING * np.maximum(abs(grid) - CORE * rise, 0), grid[-1] - abs(grid)) * BINS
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


def _transfer(grid: Array, profile: Array, spread: float) -> tuple[Array, Array]:
    length = max(4096, 2 * len(grid))
    frequencies = np.fft.rfftfreq(length, 1 / BINS)[: length // 4]
    mtf = abs(np.fft.rfft(np.diff(profile), length))[: length // 4]
    # Taking differences and averaging in bins each blur a little.
    return frequencies, mtf / mtf[0] / np.sinc(frequencies / BINS) * np.exp(2 * np.pi**2 * frequencies**2 * spread)


def _falls_to(level: float, frequencies: Array, mtf: Array) -> float | None:
    if not (below := int(np.argmax(mtf < level))):
        return None
    return float(np.interp(level, mtf[[below, below - 1]], frequencies[[below, below - 1]]))
