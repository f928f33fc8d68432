"""What was done to a placed copy besides resizing: its tone, a logo, an enlargement. None of it is aliasing."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import reduce

import cv2
import numpy as np

from moire.arrays import Array, Size, as_rgb, size_of, to_uint8, to_unit
from moire.detect.copies.placing import NOISE, Placement
from moire.detect.copies.previews import Previews, fitted
from moire.detect.false_signal import Clean, Resized
from moire.detect.visibility import FAINT
from moire.image.boxes import box_around, crop, dilated
from moire.image.colour import COLOUR_DIFFERENCES, from_unit, grey, plane
from moire.image.pyramids import in_strips, shrunk
from moire.resampling.safe import band_limited

COMPARED = 160  # the side of the views that are compared
FITTED_POINTS = 4000  # for the tone
KNOTS = np.linspace(0, 1, 10) ** 1.5  # of the tone curve: a gamma bends most in the shadows
STIFFNESS = 1e-5  # where the picture has no such tones, the curve runs on straight
MOST_CAST = 0.12  # of a colour difference. More is another colour, and no white balance
MOST_TINT = 0.35  # the mean of the three channels lies 0.3 from the usual grey
RETONED = 1.5 * NOISE  # the mean change from which a tone curve is worth its time
# What aliasing can do to a spot is bounded by the original's own contrast there: a sinusoid's peak is √2 of its rms.
UNEXPLAINED, TIMES_CONTRAST = 0.04, 1.5
CONTRAST_SAMPLES, CONTRAST_REACH = 24, 3.0  # pixels of the original, from so many pixels of a view each way
LIFT_CELL, DARKEST = 8, 0.15  # pixels over which the lift of fine lines is averaged; and the least mean that counts
SQUARES = np.rint(np.linspace(0, 1, 256) ** 2 * 65535).astype(np.uint16)
MOST_LIFT = 1.0  # blending in linear light gives about 0.6
SMALL_LOGO = 0.12  # of the copy's area
CLEARLY_FINER = 1.2  # times the original's Nyquist limit: beyond the skirt of an enlarging filter
OWN_DETAIL = 0.25  # of the original's finest octave. A photo has as much in the next, and an enlargement next to none
BLOCKY = 0.15  # how deeply the steps between pixels swing with the original's grid


@dataclass(frozen=True, eq=False)
class Tone:
    """One `curve` for all channels, given at `KNOTS`; then a 3 by 4 `mix` for saturation and white balance."""

    curve: Array
    mix: Array

    def __call__(self, pixels: Array) -> Array:
        if pixels.dtype == np.uint8:
            curved = cv2.LUT(pixels, to_uint8(np.interp(np.arange(256) / 255, KNOTS, self.curve)))
            return curved if pixels.ndim == 2 else np.asarray(cv2.transform(curved, self.mix * (1, 1, 1, 255)))
        curved = np.interp(to_unit(pixels), KNOTS, self.curve).astype(np.float32)
        return from_unit(curved if pixels.ndim == 2 else cv2.transform(curved, self.mix), pixels)


@dataclass(frozen=True, eq=False)
class Changes:
    """`foreign` marks, on a coarse grid, what the original cannot account for.

    `misfit` tells which of several originals is the right one: the mean difference, of which tone counts a quarter.
    """

    tone: Tone | None
    foreign: Array
    misfit: float

    @property
    def foreign_share(self) -> float:
        return float(self.foreign.mean())


def changes_in(copy: Previews, original: Previews, placement: Placement) -> Changes:
    """`copy` is the placement's content."""
    size = fitted(np.minimum(copy.size, placement.crop[2:]).tolist(), COMPARED)
    theirs, ours = copy.view(copy.whole, size, in_colour=True), original.view(placement.window, size, in_colour=True)
    tone = _tone_between(ours, theirs) if placement.likeness else None  # a flat curve turns any picture into a blank
    toned = tone(ours) if tone else ours
    misfit = float(abs(theirs - toned).mean() + abs(theirs - ours).mean() / 4)

    excess = abs(cv2.transform(theirs - toned, COLOUR_DIFFERENCES)) - UNEXPLAINED
    if original.pixels.ndim == 2 or copy.pixels.ndim == 2:
        excess[..., 1:] = 0
    foreign = reduce(np.maximum, cv2.split(excess)) > 0  # NumPy is slow along so short an axis
    if foreign.any():
        points = np.argwhere(foreign)[:, ::-1]
        contrast = _contrast_at(points, size, original.pixels, placement, tone)
        foreign[foreign] = (excess[foreign] > TIMES_CONTRAST * contrast).any(axis=1)
    # Specks and thin lines are the halos of sharpening, or the last of the padding.
    blobs = cv2.morphologyEx(foreign.view(np.uint8), cv2.MORPH_OPEN, np.ones((3, 3), np.uint8), borderValue=0) > 0
    return Changes(tone, foreign & dilated(blobs, 4), misfit)


def as_resize(original: Array, content: Array, placement: Placement, changes: Changes) -> Resized:
    """The copy as a resize of its part of the original, in the copy's tone, and with any small logo taken off."""
    source = crop(original, placement.crop)
    source = changes.tone(source) if changes.tone else source
    clean = Clean(grey(source) if content.ndim == 2 else source, size_of(content), placement.window_in_crop)
    if 0 < changes.foreign_share <= SMALL_LOGO:
        covered = (
            cv2.resize(dilated(changes.foreign, 3).view(np.uint8), clean.size, interpolation=cv2.INTER_NEAREST) > 0
        )
        beneath = from_unit(to_unit(clean.pixels if content.ndim == 2 else as_rgb(clean.pixels)), content)
        content = content.copy()
        content[covered] = beneath[covered]
    resized = Resized(clean, content, retoned=True)
    return _without_lift(resized) if placement.likeness else resized


def _without_lift(resized: Resized) -> Resized:
    """Fine lines come out lighter or darker if a curve comes between them and their mean, as in linear light.

    To second order, that lift is the variance of what was averaged over its mean, times one factor for the picture.
    """
    clean = resized.clean
    if resized.size != resized.grid or min(resized.grid) < 4 * LIFT_CELL:
        return resized
    lift = _lift_in(resized)
    if abs(lift).max() < FAINT:
        return resized
    rough_spread = _sampled_spread(clean)
    if abs(_factor_between(rough_spread, lift)) * rough_spread.max() < FAINT:
        return resized
    squares = band_limited(clean.source, clean.size, converted=_squared_brightness, window=clean.window)
    spread = (squares - np.square(clean.brightness)) / np.maximum(clean.brightness, DARKEST)
    spread *= _factor_between(shrunk(spread, LIFT_CELL), lift)
    level = to_unit(resized.shown) - (spread if resized.shown.ndim == 2 else spread[..., None])
    return Resized(clean, level.astype(np.float32), retoned=True)


def _lift_in(resized: Resized) -> Array:
    """The mean of the false signal in each cell."""
    resized.match  # noqa: B018 - made here on all cores, and not by the first strip on one
    width = resized.grid[0]
    return _in_cells(lambda rows: resized.planes((0, rows.start, width, rows.stop - rows.start))[0][0], resized.grid)


def _sampled_spread(clean: Clean) -> Array:
    """The variance over the mean in each cell, from one pixel of the source for each of the copy."""
    samples = cv2.resize(clean.source, clean.size, interpolation=cv2.INTER_NEAREST_EXACT)

    def spread(rows: slice) -> Array:
        mean = clean.brightness[rows]
        return np.asarray(np.square(to_unit(grey(samples[rows])) - mean) / np.maximum(mean, DARKEST))

    return _in_cells(spread, clean.size)


def _in_cells(values_in: Callable[[slice], Array], size: Size) -> Array:
    return np.concatenate(in_strips(lambda rows: shrunk(values_in(rows), LIFT_CELL), size[::-1], LIFT_CELL))


def _squared_brightness(rows: Array) -> Array:
    if rows.dtype == np.uint8:  # 16 bits hold that, and are halved several times as fast as floats
        return np.asarray(cv2.LUT(grey(rows), SQUARES))
    return np.square(plane(rows))


def _factor_between(spread: Array, lift: Array) -> float:
    """Zero unless it accounts for most of the lift where there are fine lines, and a tone curve could give it."""
    fine = spread > spread.max() / 4
    spread, lift = spread - np.median(spread), lift - np.median(lift)
    factor = float(spread[fine] @ lift[fine] / (spread[fine] @ spread[fine] + 1e-12))
    left = np.square(lift - factor * spread)[fine].sum()
    return factor if abs(factor) <= MOST_LIFT and left < np.square(lift[fine]).sum() / 2 else 0.0


def _tone_between(ours: Array, theirs: Array) -> Tone | None:
    """By reweighted least squares. None if the tone is the same, or if it is not tone in which they differ."""
    stride = max(ours[..., 0].size // FITTED_POINTS, 1) | 1
    before, after = (each.reshape(-1, 3)[::stride] for each in (ours, theirs))
    unchanged = abs(after - before).mean(axis=1)
    if unchanged.mean() < RETONED:
        return None
    weights, terms = np.ones(len(before)), _curve_terms(before)
    for _ in range(3):
        curve, tint = _curve(terms, after - before, weights)
        tone = Tone(curve, _mix(np.interp(before, KNOTS, curve), after, weights, tint))
        left = abs(after - tone(before[None])[0]).mean(axis=1)
        weights = 1 / (1 + (left / (2 * np.median(left) + NOISE)) ** 2)
    return tone if weights @ (unchanged - 1.5 * left) > weights.sum() * RETONED / 3 else None


def _curve_terms(colours: Array) -> Array:
    """A row for each knot, with its share in each colour's brightness; and one for each colour difference."""
    hats = [np.interp(colours, KNOTS, hat) @ COLOUR_DIFFERENCES[0] for hat in np.eye(len(KNOTS))]
    return np.array([*hats, *(COLOUR_DIFFERENCES[1:] @ colours.T)])


def _curve(terms: Array, change: Array, weights: Array) -> tuple[Array, Array]:
    """Piecewise linear, and never falling; and what each colour difference adds to brightness, as in another grey."""
    slopes = np.diff(np.eye(len(KNOTS)), axis=0) / np.diff(KNOTS)[:, None]
    bends = np.diff(slopes, axis=0)
    penalty = STIFFNESS * np.eye(len(terms))
    penalty[:-2, :-2] = STIFFNESS * (bends.T @ bends + slopes.T @ slopes / 10)
    weighted = terms * weights / weights.sum()
    rise = np.linalg.solve(weighted @ terms.T + penalty, weighted @ (change @ COLOUR_DIFFERENCES[0]))
    return np.maximum.accumulate(KNOTS + rise[:-2]), np.clip(rise[-2:], -MOST_TINT, MOST_TINT)


def _mix(before: Array, after: Array, weights: Array, tint: Array) -> Array:
    """Each colour difference becomes `saturation * itself + cast * brightness`. No hue turns into another."""
    (luma, red, blue), (_, new_red, new_blue) = (COLOUR_DIFFERENCES @ each.T for each in (before, after))
    nothing, weights = np.zeros_like(luma), np.tile(weights, 2) / weights.sum()
    terms = np.array([np.append(red, blue), np.append(luma, nothing), np.append(nothing, luma)])
    change = np.append(new_red - red, new_blue - blue)
    more, *casts = np.linalg.solve((terms * weights) @ terms.T + STIFFNESS * np.eye(3), terms @ (weights * change))
    in_differences = np.diag([1, *[max(1 + more, 0)] * 2])
    in_differences[0, 1:] = tint
    in_differences[1:, 0] = np.clip(casts, -MOST_CAST, MOST_CAST)
    return np.column_stack([np.linalg.inv(COLOUR_DIFFERENCES) @ in_differences @ COLOUR_DIFFERENCES, np.zeros(3)])


def _contrast_at(points: Array, size: Size, original: Array, placement: Placement, tone: Tone | None) -> Array:
    """The standard deviation of each channel around points of a view. Random samples meet lines at every phase."""
    offsets = np.random.default_rng(0).uniform(-CONTRAST_REACH, CONTRAST_REACH, (CONTRAST_SAMPLES, 2))
    places = (points[:, None] + 0.5 + offsets) * np.divide(placement.window[2:], size) + placement.window[:2]
    x, y = np.moveaxis(np.clip(places, 0, np.subtract(size_of(original), 1)).astype(int), -1, 0)
    samples = as_rgb(original[y, x])
    contrast: Array = (to_unit(tone(samples) if tone else samples) @ COLOUR_DIFFERENCES.T).std(axis=1)
    return contrast


def has_own_detail(content: Array, placement: Placement) -> bool:
    """Whether a copy that is larger than its part of the original holds more than an enlargement can."""
    zoom = np.divide(size_of(content), placement.window[2:])
    if zoom.min() < CLEARLY_FINER**2:
        return False
    patch = plane(crop(content, box_around(np.divide(size_of(content), 2), (768, 768), size_of(content))))

    def coarser(factor: Array) -> Array:
        small = np.maximum(np.rint(size_of(patch) / factor), 1).astype(int).tolist()
        return band_limited(band_limited(patch, (small[0], small[1])), size_of(patch))

    as_original = coarser(zoom / CLEARLY_FINER)
    beyond, within = (patch - as_original).std(), (as_original - coarser(2 * zoom)).std()
    # Enlarged pixels have edges or kinks beyond that limit too, but on the original's grid.
    steps = np.array([np.square(np.diff(patch, order, axis=1)).mean(axis=0)[: patch.shape[1] - 2] for order in (1, 2)])
    on_grid = abs(steps @ np.exp(2j * np.pi * np.arange(steps.shape[1]) / zoom[0])) / (steps.sum(axis=1) + 1e-12)
    return bool(beyond > max(OWN_DETAIL * within, NOISE) and on_grid.max() < BLOCKY)
