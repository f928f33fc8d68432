"""The figures of bands that were found: their lines' frequency in the source, and their own in the result.

Both are read at the same spot. Straight lines allow a wide window. Bent ones have another frequency a few pixels on,
and are read in a small one.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from moire.arrays import Array, Pair, pair, size_of
from moire.detect import visibility
from moire.detect.aliasing import explains
from moire.detect.bands import Bands, questions_about, wide_causes
from moire.detect.causes import ALIAS_SPREAD, Cause, causes, local_window
from moire.detect.false_signal import Resized
from moire.detect.waves import READABLE, WINDOW
from moire.image.boxes import box_around, crop
from moire.spectral import sinusoid
from moire.spectral.peaks import strongest
from moire.spectral.stft import Stft, without_mean
from moire.theory import canonical, fold

STEADY = 0.9  # a window may grow while the amplitude keeps this share; less means that the lines bend or end
STRAIGHT = 0.75  # of their local amplitude: what lines must keep in a wide window
SAME_LINES = 0.35  # of their frequency: how far bent lines stray within a window
NARROWER = (1, 2 / 3, 1 / 2)  # of the local window: the faster lines bend, the less of them is straight
WIDER = (WINDOW, 3 * WINDOW, 8 * WINDOW)  # a window grows through these sides while the wave is steady


@dataclass(frozen=True)
class Reading:
    """At `centre` on the grid. `measured` is per new pixel, and None where the alias is only a change of tone."""

    centre: Pair
    cause: Cause | None
    measured: Pair | None
    amplitude: float


def readings(resized: Resized, found: Sequence[Bands], closely: int) -> list[Reading]:
    """The first so many are read `closely`; the others in the window that they were found in."""
    waves = [bands for bands in found if bands.alias and not bands.is_read_widely]
    wide = dict(zip(waves, wide_causes(resized, waves), strict=True))
    straight = {bands: replace(bands, cause=wide[bands]) for bands in waves if _is_straight(bands, wide[bands])}
    straight |= {bands: bands for bands in found if bands.is_read_widely}
    close = found[:closely]
    narrowed = _narrowed(
        resized, [each for each in found if each not in straight and (each in close or not each.cause)]
    )

    def reading(bands: Bands) -> Reading:
        is_close = bands in close
        if bands in narrowed:
            window, bent = narrowed[bands]
            if bent.cause or not bands.alias:
                should_move = is_close and (bands is found[0] or not _is_readable(resized, bent.cause, window))
                return _locally(resized, _best_spot(resized, bent, window) if should_move else bent, window)
        bands = straight.get(bands, bands)
        if not bands.alias:
            return _locally(resized, bands, _windows(resized)[0])
        if is_close:
            return _widely(resized, bands)
        return Reading(bands.centre, bands.cause, _per_new_pixel(resized, bands.alias), bands.amplitude)

    return [reading(bands) for bands in found]


def false_patch(resized: Resized, centre: Pair, channel: int, side: int) -> Array:
    """The false signal around a spot, as a stack of one patch."""
    in_colour = bool(channel) and resized.on_grid.ndim == 3  # a copy may have lost its colour
    false = resized.planes(box_around(centre, (side, side), resized.grid), in_colour)[0]
    return np.ascontiguousarray(false[None, channel * in_colour])


def predicted_on_grid(resized: Resized, cause: Cause) -> Array:
    alias: Array = cause.landing(resized.scale) * resized.size / resized.grid
    return alias


def _per_new_pixel(resized: Resized, on_grid: Array | Pair) -> Pair:
    return pair(canonical(fold(on_grid) * resized.grid / resized.size))


def _is_straight(bands: Bands, wide: Cause) -> bool:
    local = bands.cause
    is_bent = local is not None and _are_same_lines(local, wide) and wide.amplitude < STRAIGHT * local.amplitude
    return explains(wide, bands.amplitude) and not is_bent


def _are_same_lines(one: Cause, other: Cause) -> bool:
    apart = min(math.dist(one.frequency, np.multiply(other.frequency, sign)) for sign in (1, -1))
    return apart <= SAME_LINES * math.hypot(*one.frequency)


def _widely(resized: Resized, bands: Bands) -> Reading:
    """In the widest window over which the wave is steady."""
    frequency = np.array([bands.alias])
    expected = predicted_on_grid(resized, bands.cause)[None] if bands.cause else frequency
    best, before = None, 0.0
    for side in WIDER:
        patch = false_patch(resized, bands.centre, bands.channel, side)
        is_slow = np.hypot(*(expected[0] * patch.shape[:0:-1])) < 1
        frequency = expected if is_slow else sinusoid.refine(patch, frequency, steps=(0.3,))
        amplitude = _amplitude_at(patch, frequency)
        # Near a whole ratio, nearest slips a pixel now and then. A window between two slips reads another frequency.
        if amplitude < STEADY * before and _amplitude_at(patch, expected) > amplitude:
            frequency = sinusoid.refine(patch, expected, steps=(0.3,))
            amplitude = _amplitude_at(patch, frequency)
        measured = None if is_slow else _per_new_pixel(resized, frequency[0])
        if best is None or best.measured is None or amplitude >= STEADY * before:
            best = Reading(bands.centre, bands.cause, measured, amplitude)
        elif amplitude >= STRAIGHT * before:
            best = replace(best, measured=measured)
        # A small fall may be a side band that this window is the first to part from the wave.
        if side >= max(resized.grid) or (best.measured and amplitude < STRAIGHT * before):
            break
        before = amplitude
    assert best
    return best


def _amplitude_at(patch: Array, frequency: Array) -> float:
    return float(abs(sinusoid.fit(patch, frequency))[0])


def _windows(resized: Resized) -> list[int]:
    return [2 * round(share * local_window(resized) / 2) for share in NARROWER]


def _narrowed(resized: Resized, bent: Sequence[Bands]) -> dict[Bands, tuple[int, Bands]]:
    """For each: the widest window in which its lines are nearly straight, and the bands with the cause read in it."""
    widest, *others = _windows(resized)
    result = {bands: (widest, bands) for bands in bent}
    for window in others:
        questions, unsettled = questions_about(bent), []
        for bands, cause in zip(bent, causes(resized, questions, window), strict=True):
            known = result[bands][1].cause
            if known is None or known.amplitude < STRAIGHT * cause.amplitude:
                unsettled.append(bands)
                if explains(cause, bands.amplitude):
                    result[bands] = window, replace(bands, cause=cause)
        bent = unsettled
    return result


def _is_readable(resized: Resized, cause: Cause | None, window: int) -> bool:
    return cause is not None and bool(np.hypot(*predicted_on_grid(resized, cause)) >= READABLE / window)


def _best_spot(resized: Resized, bands: Bands, window: int) -> Bands:
    """The spot nearby around which the formula's alias holds best. In the eye of a swirl, no band repeats."""
    here = bands.cause
    if here is None:
        return bands
    steps = np.outer((0.5, 1.1), np.exp(2j * np.pi * np.arange(6) / 6)).ravel() * window
    margin = np.minimum(window, resized.grid) / 2
    centres = np.rint(bands.centre + np.stack([steps.real, steps.imag], axis=1)).clip(margin, resized.grid - margin)
    around = [replace(bands, centre=pair(centre), alias=None) for centre in centres]
    found = causes(resized, questions_about(around), window)
    spots = [(bands.centre, here)]
    spots += [
        (each.centre, cause) for each, cause in zip(around, found, strict=True) if explains(cause, bands.amplitude)
    ]
    spots = [spot for spot in spots if _is_readable(resized, spot[1], window)]
    if not spots:
        return bands

    area = box_around(bands.centre, (5 * window,) * 2, resized.grid)
    false = false_patch(resized, bands.centre, bands.channel, 5 * window)[0]
    boxes = [box_around(np.subtract(centre, area[:2]), (2 * window,) * 2, area[2:]) for centre, _ in spots]
    aliases = np.array([predicted_on_grid(resized, cause) for _, cause in spots])
    held = abs(sinusoid.fit(np.stack([crop(false, box) for box in boxes]), aliases))
    centre, cause = spots[held.argmax()]
    return replace(bands, centre=centre, cause=cause)


def _locally(resized: Resized, bands: Bands, window: int) -> Reading:
    """The summit that is nearest to the formula's alias; or with no cause, the strongest slow wave."""
    patch, cause = false_patch(resized, bands.centre, bands.channel, window), bands.cause
    start = predicted_on_grid(resized, cause) if cause else _strongest_slow_wave(patch[0])
    is_slow = np.hypot(*(start * patch.shape[:0:-1])) < 1
    frequency = start if is_slow else sinusoid.refine(patch, start[None], steps=(0.4, 0.15))[0]
    amplitude = float(abs(sinusoid.fit(patch, frequency[None]))[0])
    if cause and math.dist(frequency, start) > 0.7 * ALIAS_SPREAD / window:  # other lines made this summit
        [other] = causes(resized, questions_about([replace(bands, alias=pair(fold(frequency)))]), window)
        cause = other if explains(other, amplitude) else None
    margin = np.minimum(window, resized.grid) / 2
    centre = pair(np.clip(bands.centre, margin, resized.grid - margin))  # as the window itself was moved
    if is_slow and cause:  # in less than a cycle, the fit tells only the phase that happens to lie here
        return Reading(centre, cause, None, max(amplitude, bands.amplitude))
    return Reading(centre, cause, _per_new_pixel(resized, frequency), amplitude)


def _strongest_slow_wave(patch: Array) -> Array:
    transform = Stft(*size_of(patch))
    peak = strongest(transform, transform.amplitudes(without_mean(patch)), visibility.slowness(transform.frequencies))
    return np.asarray(transform.frequencies[peak.bin[0]])
