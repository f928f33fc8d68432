"""Bands in what a resize got wrong: peaks in the spectra of small windows.

A jagged edge leaves a ridge in such a spectrum, and folded texture a plateau. Bands leave a peak, which either holds
much of its window's error, or stands alone and is there in the neighbouring windows too.
"""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from moire.arrays import Array, Box, Size
from moire.photos import judge
from moire.photos.measure import Resized
from moire.spectral.bins import Bins
from moire.spectral.grouping import _components as components, _pairs as pairs
from moire.spectral.sinusoid import hann, without_mean
from moire.theory import fold
from moire.threads import in_parallel

WINDOW, STEP = 32, 16  # new pixels
STRIP_WINDOWS = 400  # at a time: their spectra stay in the cache, and a large picture is never held as floats
FINEST_COUNTED = 0.43  # beyond this the clean resize fades real detail, which is no error of the other one
LEAST_SCORE = 0.5 * judge.FAINT  # weaker peaks still show how far a pattern reaches
LEAST_SHARE = 0.2  # white noise reaches this in most windows
# A peak is kept if it holds this share of its window's error, or stands this far above the ridges and the ring around.
KEPT_SHARE, KEPT_PROMINENCE = 0.42, 3.0
ICON_SIDE = 2 * WINDOW  # in a smaller picture bands bend within one window, so all peaks are kept
AGREEMENT = 2.0 / WINDOW  # how far an alias may move between neighbours

PEAK = np.dtype(
    [
        ("group", "i4"),
        ("channel", "i1"),
        ("cell", "i4", 2),
        ("centre", "f8", 2),
        ("alias", "f8", 2),
        ("amplitude", "f8"),
        ("share", "f8"),
        ("prominence", "f8"),
        ("over_real", "f8"),
        ("score", "f8"),
    ]
)

_BINS = Bins(WINDOW)
_IS_COUNTED = np.maximum(abs(_BINS.u), abs(_BINS.v)) <= FINEST_COUNTED * WINDOW
_POWERS = np.stack([_IS_COUNTED * _BINS.power, _BINS.power], axis=1)
_SLOWNESS = (judge.slowness(np.stack([_BINS.u, _BINS.v], axis=1) / WINDOW) * _BINS.once).astype(np.float32)
_RING = _BINS.steps(3.2 * np.exp(1j * np.pi / 8 * np.arange(16)))


@dataclass(frozen=True, eq=False)
class Sightings:
    """In new pixels: `PEAK` records, and each window's centre with the amplitude of its error in brightness."""

    peaks: Array
    centres: Array
    errors: Array


def search(resized: Resized, region: Box | None = None) -> Sightings:
    left, top, *extent = region or (0, 0, *resized.size)
    xs, ys = (_corners(side) for side in extent)
    height = min(WINDOW, extent[1])

    def strip(rows: Array) -> tuple[Array, Array]:
        first = ys[rows[0]]
        false, real = resized.planes((left, top + first, extent[0], ys[rows[-1]] - first + height))
        errors = _errors(false, xs, ys[rows] - first)
        found = _peaks(false, real, _worth_a_look(errors), xs, ys[rows] - first, resized.size)
        found["cell"][:, 1] += rows[0]
        found["centre"] += (left, top + first)
        return found, errors[0].ravel()

    strips = min(-(-len(xs) * len(ys) // STRIP_WINDOWS), len(ys))
    by_strip = in_parallel(strip, np.array_split(np.arange(len(ys)), strips))
    peaks, errors = (np.concatenate(parts) for parts in zip(*by_strip, strict=True))
    peaks["group"] = _groups(peaks)
    corners = np.stack(np.meshgrid(left + xs, top + ys), axis=-1).reshape(-1, 2)
    return Sightings(peaks, corners + np.minimum(extent, WINDOW) / 2, errors)


def _groups(peaks: Array) -> Array:
    """Peaks of a like frequency in neighbouring windows are one set of bands."""
    a, b = pairs(peaks["cell"], 1.5, abs(fold(peaks["alias"][:, 0])), AGREEMENT)
    first, second = peaks["alias"][a], peaks["alias"][b]
    apart = np.minimum(np.hypot(*fold(first - second).T), np.hypot(*fold(first + second).T))
    agree = (apart <= AGREEMENT) & (peaks["channel"][a] == peaks["channel"][b])
    return np.unique(components(a[agree], b[agree], len(peaks)), return_inverse=True)[1]


def _corners(side: int) -> Array:
    spare = max(side - WINDOW, 0)
    return np.linspace(0, spare, -(-spare // STEP) + 1).round().astype(int)


def _peaks(false: Array, real: Array, looks: tuple[Array, ...], xs: Array, ys: Array, size: Size) -> Array:
    shape = (min(WINDOW, len(false)), min(WINDOW, false.shape[1]))
    channel, row, column = looks

    def windows(planes: Array, chosen: Array | slice) -> Array:
        every = sliding_window_view(planes, shape, axis=(0, 1))
        picked: Array = every[ys[row[chosen]], xs[column[chosen]], channel[chosen]]
        return picked

    spectra = _BINS.spectra(windows(false, slice(None)))
    counted, whole = np.sqrt((spectra * spectra) @ _POWERS * (shape[0] * shape[1] / WINDOW**2)).T
    least = LEAST_SCORE / judge.CHANNEL_WEIGHTS[channel].astype(np.float32)
    places = np.flatnonzero((spectra > LEAST_SHARE * counted[:, None]) & (spectra * _SLOWNESS >= least[:, None]))
    places = _BINS.summits(spectra, places)
    window, height = places // _BINS.count, spectra.take(places)

    found = np.zeros(len(places), PEAK)
    found["channel"] = channel[window]
    found["cell"] = np.stack([column[window], row[window]], axis=1)
    found["centre"] = np.stack([xs[column[window]], ys[row[window]]], axis=1) + np.divide(shape[::-1], 2)
    found["alias"], found["amplitude"] = _BINS.sinusoids(_BINS.near(spectra, places, _BINS.around), places)
    is_fine = abs(found["alias"]).max(axis=1) > FINEST_COUNTED - 2 / WINDOW
    found["share"] = found["amplitude"] / np.where(is_fine, whole[window], counted[window])
    ring = _BINS.near(spectra, places, _RING)
    ridge = np.minimum(ring[:8], ring[8:]).max(axis=0)
    found["prominence"] = height / np.maximum(np.maximum(ridge, ring.mean(axis=0)), 1e-6)

    kept = (found["share"] >= KEPT_SHARE) | (found["prominence"] >= KEPT_PROMINENCE)
    kept |= min(size) < ICON_SIDE
    found, places, height = found[kept], places[kept], height[kept]
    used, order = np.unique(window[kept], return_inverse=True)
    content = _BINS.spectra(without_mean(windows(real, used)))
    nearby = _BINS.near(content, order * _BINS.count + places % _BINS.count, _BINS.around).max(axis=0)
    found["over_real"] = height / np.maximum(nearby, 1e-6)
    found["score"] = found["amplitude"] * judge.weight(found)
    return found[found["score"] >= LEAST_SCORE]


def _errors(false: Array, xs: Array, ys: Array) -> Array:
    """As `(channel, row, column)`: the amplitude of one sinusoid with all the power of that window."""
    down, across = _weights(ys, len(false)), _weights(xs, false.shape[1])
    by_rows = (down @ np.square(false).reshape(len(false), -1)).reshape(len(ys), *false.shape[1:])
    errors: Array = np.sqrt(2 * by_rows.transpose(2, 0, 1) @ across.T)
    return errors


def _weights(corners: Array, side: int) -> Array:
    """A row for each window along one axis: the share that each pixel has in its power."""
    power, weights = hann(min(WINDOW, side)) ** 2, np.zeros((len(corners), side), np.float32)
    np.put_along_axis(weights, corners[:, None] + np.arange(len(power)), power / power.sum(), axis=1)
    return weights


def _worth_a_look(errors: Array) -> tuple[Array, ...]:
    """The windows whose error could show. A colour is searched only where it is the channel that is most wrong."""
    shows = errors * judge.CHANNEL_WEIGHTS[: len(errors), None, None] >= LEAST_SCORE
    shows[1:] &= errors[1:] == errors.max(axis=0)
    return np.nonzero(shows)
