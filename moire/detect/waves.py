"""Bands in what a resize got wrong: peaks in the spectra of small windows.

A jagged edge leaves a ridge in such a spectrum, and folded texture a plateau. Bands leave a peak, which either holds
much of its window's error, or stands alone and is there in the neighbouring windows too.
"""

from dataclasses import dataclass, replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from moire.arrays import Array, Box, size_of
from moire.detect import visibility
from moire.detect.boxes import intersection
from moire.detect.false_signal import Resized
from moire.spectral.bins import Bins
from moire.spectral.grouping import components, pairs
from moire.spectral.sinusoid import hann, without_mean
from moire.theory import fold
from moire.threads import in_parallel

WINDOW, STEP = 32, 16  # new pixels
STRIP_WINDOWS = 1100  # at a time: their spectra stay in the cache, and a large picture is never held as floats
FINEST_COUNTED = 0.43  # beyond this the clean resize fades real detail, which is no error of the other one
LEAST_SCORE = 0.5 * visibility.FAINT  # weaker peaks still show how far a pattern reaches
LEAST_SHARE = 0.2  # white noise reaches this in most windows
# A peak is kept if it holds this share of its window's error, or stands this far above the ridges and the ring around.
KEPT_SHARE, KEPT_PROMINENCE = 0.42, 3.0
MOST_SEARCHED_CLOSELY = 1e6  # new pixels
GLARING_SHARE, GLARING_BELOW = 0.6, 0.3  # such a wave is bands, whatever its cause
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
        ("height", "f8"),  # of its bin, which the wave may lie beside
        ("share", "f8"),  # the amplitude over that of all the window's error together
        ("prominence", "f8"),
        ("over_real", "f8"),
        ("score", "f8"),
    ]
)

_BINS = Bins(WINDOW)
_IS_COUNTED = np.maximum(abs(_BINS.u), abs(_BINS.v)) <= FINEST_COUNTED * WINDOW
_POWERS = np.stack([_IS_COUNTED * _BINS.power, _BINS.power], axis=1)
_RING = _BINS.steps(3.2 * np.exp(1j * np.pi / 8 * np.arange(16)))


@dataclass(frozen=True, eq=False)
class Sightings:
    """In new pixels: `PEAK` records, and each window's centre with the amplitude of its error in brightness."""

    peaks: Array
    centres: Array
    errors: Array


def search(resized: Resized, region: Box | None = None) -> Sightings:
    """In brightness everywhere, and in colour where the source has fine colour. `region` is in new pixels."""
    region = region or (0, 0, *resized.size)
    if resized.made is None:
        return Sightings(np.empty(0, PEAK), np.empty((0, 2)), np.empty(0))
    in_brightness = _in_brightness(resized, region)
    found = [in_brightness.peaks]
    for part in resized.clean.coloured if resized.made.ndim == 3 else ():
        if box := intersection(part, region):
            found.append(_search(resized, box, in_colour=True).peaks)
    for index, peaks in enumerate(found):
        peaks["group"] = _groups(peaks) + sum(map(len, found[:index]))
    return replace(in_brightness, peaks=np.concatenate(found))


def _in_brightness(resized: Resized, region: Box) -> Sightings:
    """A large picture is first searched in every other window. If that shows glaring bands, the rest add little."""
    resized.clean.brightness  # noqa: B018 - made here on all cores, and not by the first strip on one
    if region[2] * region[3] <= MOST_SEARCHED_CLOSELY:
        return _search(resized, region)
    first = _search(resized, region, parity=0)
    peaks = first.peaks
    is_slow_wave = (peaks["share"] >= GLARING_SHARE) & (np.hypot(*peaks["alias"].T) <= GLARING_BELOW)
    if (peaks["score"][is_slow_wave] >= 2 * visibility.MOIRE).any():
        return first
    return replace(first, peaks=np.concatenate([peaks, _search(resized, region, parity=1).peaks]))


def _search(resized: Resized, region: Box, in_colour: bool = False, parity: int | None = None) -> Sightings:
    """With a `parity`, only in the windows on one colour of a chessboard."""
    left, top, *extent = region
    xs, ys = (_corners(side) for side in extent)
    height = min(WINDOW, extent[1])

    def strip(rows: Array) -> tuple[Array, Array]:
        first = ys[rows[0]]
        false, real = resized.planes((left, top + first, extent[0], ys[rows[-1]] - first + height), in_colour)
        errors = _errors(false, xs, ys[rows] - first)
        looks = _worth_a_look(errors)
        if parity is not None:
            looks &= (rows[:, None] + np.arange(len(xs))) % 2 == parity
        found, bins = _peaks(false, np.nonzero(looks), xs, ys[rows] - first)
        found = _scored(found, bins, real, is_icon=max(resized.size) < ICON_SIDE)
        found["cell"][:, 1] += rows[0]
        found["centre"] += (left, top + first)
        return found, errors[0].ravel()

    strips = min(-(-len(xs) * len(ys) // STRIP_WINDOWS), len(ys))
    by_strip = in_parallel(strip, np.array_split(np.arange(len(ys)), strips))
    peaks, errors = (np.concatenate(parts) for parts in zip(*by_strip, strict=True))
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


def _peaks(false: Array, looks: tuple[Array, ...], xs: Array, ys: Array) -> tuple[Array, Array]:
    """Those of the windows in `looks`, and the bin of each."""
    (channel, row, column), shape = looks, (min(WINDOW, len(false)), min(WINDOW, false.shape[1]))
    spectra = _BINS.spectra(sliding_window_view(false, shape, axis=(0, 1))[ys[row], xs[column], channel])
    filled = shape[0] * shape[1] / WINDOW**2
    counted, whole = np.sqrt((spectra * spectra) @ _POWERS * filled).T
    least = np.maximum(LEAST_SHARE * counted, LEAST_SCORE / visibility.CHANNEL_WEIGHTS[channel]).astype(np.float32)
    places = np.flatnonzero(spectra > least[:, None])
    places = _BINS.summits(spectra, places[_BINS.once[places % _BINS.count]])
    window = places // _BINS.count

    found = np.zeros(len(places), PEAK)
    found["channel"] = channel[window]
    found["cell"] = np.stack([column[window], row[window]], axis=1)
    found["centre"] = np.stack([xs[column[window]], ys[row[window]]], axis=1) + np.divide(shape[::-1], 2)
    found["alias"], found["amplitude"] = _BINS.sinusoids(_BINS.near(spectra, places, _BINS.around), places)
    is_fine = abs(found["alias"]).max(axis=1) > FINEST_COUNTED - 2 / WINDOW
    found["share"] = found["amplitude"] / np.where(is_fine, whole[window], counted[window])
    ring = _BINS.near(spectra, places, _RING)
    ridge = np.minimum(ring[:8], ring[8:]).max(axis=0)
    found["height"] = spectra.take(places)
    found["prominence"] = found["height"] / np.maximum(np.maximum(ridge, ring.mean(axis=0)), 1e-6)
    return found, places % _BINS.count


def _scored(found: Array, bins: Array, real: Array, is_icon: bool) -> Array:
    """The peaks that may be bands, each weighed against what the picture really has at its spacing."""
    kept = (found["share"] >= KEPT_SHARE) | (found["prominence"] >= KEPT_PROMINENCE) | is_icon
    found["score"] = found["amplitude"] * visibility.weight(found)
    kept &= found["score"] >= LEAST_SCORE
    found, bins, extent = found[kept], bins[kept], np.minimum(size_of(real), WINDOW)
    x, y = (found["centre"] - extent / 2).astype(int).T
    windows = sliding_window_view(real, tuple(extent[::-1]), axis=(0, 1))[y, x, found["channel"]]
    places = np.arange(len(found)) * _BINS.count + bins
    nearby = _BINS.near(_BINS.spectra(without_mean(windows)), places, _BINS.around).max(axis=0)
    found["over_real"] = found["height"] / np.maximum(nearby, 1e-6)
    found["score"] *= visibility.against_real(found["over_real"])
    showing: Array = found[found["score"] >= LEAST_SCORE]
    return showing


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


def _worth_a_look(errors: Array) -> Array:
    """The windows whose error could show. In colour, only that of the colour that is more wrong than all else."""
    shows: Array = errors * visibility.CHANNEL_WEIGHTS[: len(errors), None, None] >= LEAST_SCORE
    if len(errors) > 1:
        shows &= errors == errors.max(axis=0)
        shows[0] = False
    return shows
