"""The safe resizer: a Kaiser-windowed sinc as small banded matrix products, down and then across, in strips."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache, lru_cache

import cv2
import numpy as np

from moire.arrays import Array, Box, Size, Window, has_alpha, size_of, to_unit, white
from moire.image.boxes import crop
from moire.resampling.sizes import ratios
from moire.theory.optics import light_to_srgb, srgb_to_light
from moire.threads import in_parallel, serial_blas

# Distances and frequencies of the filter are on the coarser grid.
# Together: under -50 dB from 0.6 cycles per output pixel on, and a gain above 0.85 at 0.4.
REACH = 8
BETA = 5.0
CUTOFF = 0.45
# Enlarging has nothing to remove, and at this cut-off the curve passes through the samples.
ENLARGING_CUTOFF = 0.5
# To measure against: lines that fit are mostly kept, and under 1% is left of those from 0.56 on.
STEEP_CUTOFF, STEEP_BETA = 0.485, 3.6
# Of the second difference: 11% more at 0.4, of which a bilinear draw takes 43%. More would strengthen its beats.
PRE_EMPHASIS = 0.03

# Output pixels per product: fewer waste less on zeros, more spend less time in Python.
BLOCK_DOWN, BLOCK_ACROSS = 8, 32
STRIP = 16  # blocks that share one conversion of their source rows to floats
PANEL_VALUES = 1 << 20  # that are turned to floats at a time
HALVED_FROM = 3.0  # the scale from which the binomial filter leaks as little as is said below
HALVED_PIXELS = 1_000_000  # at a time
UNDROOP = 1 / 6  # of the second difference: it gives back what that filter takes from the pass band
LEAST_ALPHA = 1e-4
LEAST_OVERSHOOT, SPREAD = 0.5, 5  # in levels; and the side of the square of pixels that shares one
LEAST_ROOM = 1e-3  # levels: where there is none, nothing is divided by zero


@dataclass(frozen=True)
class _AxisFilter:
    """From so many pixels to so many. One that `is_halved` reads every other pixel, after a binomial filter.

    The target covers the `span` of the source, as its start and length; or else all of it.
    """

    source: int
    target: int
    cutoff: float = CUTOFF
    beta: float = BETA
    is_halved: bool = False
    span: tuple[float, ...] | None = None
    emphasis: float = 0.0


@dataclass(frozen=True)
class _Block:
    """`weights @ input[reads]` gives `output[writes]`."""

    reads: slice
    writes: slice
    weights: Array


@serial_blas()
def resize(
    image: Array, size: Size, linear_light: bool = False, part: Box | None = None, window: Window | None = None
) -> Array:
    """With `part`, only that box of the result is made, as float32 on a 0 to 1 scale, with its overshoot left in.

    With a `window`, the result shows just that of the picture.
    """
    if size == size_of(image) and window is None:
        return to_unit(crop(image, part)) if part else image.copy()
    return _filtered(image, *_axes(image, size, window), linear_light, part)


@serial_blas()
def crisp(image: Array, size: Size, part: Box | None = None) -> Array:
    """As `resize`, steeper and with a little pre-emphasis: for a copy that a browser will soften once more."""
    across, down = (
        replace(axis, cutoff=STEEP_CUTOFF, beta=STEEP_BETA, emphasis=PRE_EMPHASIS) for axis in _axes(image, size, None)
    )
    return _filtered(image, across, down, False, part)


@serial_blas()
def band_limited(
    image: Array,
    size: Size,
    part: Box | None = None,
    converted: Callable[[Array], Array] = np.asarray,
    window: Window | None = None,
) -> Array:
    """A resize to measure against: as a `part` of `resize`, but steeper at the Nyquist limit, and quicker.

    It is that of the `converted` picture. A whole one that shrinks much is first halved with a binomial filter. That
    leaks up to 4% of lines that land near the Nyquist limit, and next to nothing of those that would give wide bands.
    """
    is_halved = part is None and min(ratios(size_of(image), size)) >= HALVED_FROM
    across, down = (
        replace(axis, cutoff=STEEP_CUTOFF, beta=STEEP_BETA, is_halved=is_halved) for axis in _axes(image, size, window)
    )
    pixels = _halved(image, converted) if is_halved else converted(image)
    return _filtered(pixels, across, down, False, part or (0, 0, *size))


def _axes(image: Array, size: Size, window: Window | None) -> tuple[_AxisFilter, _AxisFilter]:
    across, down = (window[0::2], window[1::2]) if window else (None, None)
    return _AxisFilter(image.shape[1], size[0], span=across), _AxisFilter(len(image), size[1], span=down)


def _halved(image: Array, converted: Callable[[Array], Array]) -> Array:
    """In strips, so that no converted copy has the picture's size."""
    rows = 2 * max(HALVED_PIXELS // (2 * image.shape[1]), 8)

    def strip(top: int) -> Array:
        above = min(top, 2)
        pixels = converted(image[top - above : top + rows + 2])
        half: Array = cv2.pyrDown(
            to_unit(pixels) if pixels.dtype.kind == "f" else pixels, borderType=cv2.BORDER_REFLECT
        )
        return half[above // 2 : (above + rows) // 2]

    return np.concatenate(in_parallel(strip, range(0, len(image), rows)))


def _filtered(image: Array, x_axis: _AxisFilter, y_axis: _AxisFilter, linear_light: bool, part: Box | None) -> Array:
    x, y, width, height = part or (0, 0, x_axis.target, y_axis.target)
    down = _covering(_blocks(y_axis, BLOCK_DOWN), y, height)
    across = _covering(_blocks(x_axis, BLOCK_ACROSS), x, width)
    first, last = min(block.reads.start for block in across), max(block.reads.stop for block in across)
    left, top = across[0].writes.start, down[0].writes.start
    planes = image.reshape(*image.shape[:2], -1)
    result = np.empty(
        (down[-1].writes.stop - top, across[-1].writes.stop - left, planes.shape[2]),
        np.float32 if part else image.dtype,
    )
    # Filtering the difference keeps a flat picture exactly flat. Integers get that from their rounding.
    level = _to_floats(planes[:1, :1], linear_light) if image.dtype.kind == "f" else None

    def strip(blocks: Sequence[_Block]) -> None:
        columns = _filter_down(planes[:, first:last], blocks, linear_light, level)
        small = np.empty((result.shape[1], columns.shape[1]), columns.dtype)
        for block in across:
            np.matmul(block.weights, columns[_moved(block.reads, first)], out=small[_moved(block.writes, left)])
        rows = result[blocks[0].writes.start - top : blocks[-1].writes.stop - top]
        small = cv2.transpose(small.reshape(-1, len(rows))).reshape(rows.shape)
        small = small if level is None else small + level
        if part:
            np.multiply(small, 1 / white(image), out=rows)
        else:
            _store(small, rows, linear_light)

    strips = 2 * -(-len(down) // (2 * STRIP))  # an even count, so that two cores end together
    length = -(-len(down) // strips)
    in_parallel(strip, [down[start : start + length] for start in range(0, len(down), length)])
    return crop(result, (x - left, y - top, width, height)).reshape(height, width, *image.shape[2:])


def _covering(blocks: Sequence[_Block], start: int, length: int) -> list[_Block]:
    return [block for block in blocks if block.writes.stop > start and block.writes.start < start + length]


def _moved(span: slice, origin: int) -> slice:
    return slice(span.start - origin, span.stop - origin)


def _filter_down(planes: Array, blocks: Sequence[_Block], linear_light: bool, level: Array | None) -> Array:
    """In panels, so that little is held as floats. The result has a row for each column, ready to filter across."""
    first, top = min(block.reads.start for block in blocks), blocks[0].writes.start
    rows = planes[first : max(block.reads.stop for block in blocks)]
    width, channels = planes.shape[1:]
    low = np.empty((blocks[-1].writes.stop - top, width * channels), _working_type(planes))
    panel = max(PANEL_VALUES // (len(rows) * channels) // 16 * 16, 64)
    for left in range(0, width, panel):
        values = _to_floats(rows[:, left : left + panel], linear_light)
        if level is not None:
            values -= level
        values, out = values.reshape(len(rows), -1), low[:, left * channels : (left + panel) * channels]
        for block in blocks:
            np.matmul(block.weights, values[_moved(block.reads, first)], out=out[_moved(block.writes, top)])
    return np.asarray(cv2.transpose(low)).reshape(width, -1)


def _working_type(pixels: Array) -> type:
    return np.float64 if pixels.dtype.itemsize >= 8 else np.float32


def _to_floats(pixels: Array, linear_light: bool) -> Array:
    """A copy on the stored scale, with colour multiplied by alpha."""
    if not linear_light:
        values: Array = pixels.astype(_working_type(pixels), order="C")
    elif pixels.dtype.kind == "f":
        values = srgb_to_light(pixels.astype(_working_type(pixels), order="C"))
    else:
        values = _light_table(pixels.dtype).take(pixels)
    if has_alpha(pixels):
        values *= np.divide(pixels[..., -1:], white(pixels), dtype=values.dtype)
        values[..., -1] = pixels[..., -1]
    return values


def _store(values: Array, out: Array, linear_light: bool) -> None:
    top = white(out)
    colour = values[..., :-1] if has_alpha(out) else values
    if out.dtype.kind != "f":
        spread_overshoot(colour, top, abs(values[..., -1:] - top) < LEAST_OVERSHOOT if has_alpha(out) else None)
    if has_alpha(out):
        alpha = values[..., -1:] / top
        colour[...] = np.divide(colour, alpha, out=np.zeros_like(colour), where=alpha > LEAST_ALPHA)
    if linear_light:
        colour[...] = light_to_srgb(colour / top) * top
    if out.dtype.kind != "f":
        np.clip(np.rint(values, out=values), 0, top, out=values)
    out[...] = values


def spread_overshoot(values: Array, top: float, opaque: Array | None = None) -> None:
    """Clipping alone would darken black dots on white. Neighbours take what is cut off, each as it has room."""
    for is_top in (True, False):
        if (values.max() - top if is_top else -values.min()) < LEAST_OVERSHOOT:
            continue
        beyond = values - top if is_top else -values
        if opaque is not None:
            beyond *= opaque
        excess = _cut(beyond, 0, cv2.THRESH_TOZERO)
        room = np.subtract(excess, beyond, out=beyond)
        share = _around(excess / _around(room, plus=LEAST_ROOM))
        taken = np.multiply(room, _cut(share, 1, cv2.THRESH_TRUNC), out=room)
        values += np.subtract(taken, excess, out=taken) if is_top else np.subtract(excess, taken, out=taken)


def _cut(values: Array, level: float, kind: int) -> Array:
    """Four times as fast as NumPy's maximum or minimum with a number."""
    return np.asarray(cv2.threshold(values, level, 0, kind)[1]).reshape(values.shape)


def _around(values: Array, plus: float = 0.0) -> Array:
    box = np.full(SPREAD, 1 / SPREAD, values.dtype)
    mean = cv2.sepFilter2D(values, -1, box, box, delta=plus, borderType=cv2.BORDER_REFLECT)
    return np.asarray(mean).reshape(values.shape)


@cache
def _light_table(dtype: np.dtype) -> Array:
    top = np.iinfo(dtype).max
    table: Array = (srgb_to_light(np.arange(top + 1) / top) * top).astype(np.float32)
    return table


@lru_cache(maxsize=64)
def _blocks(axis: _AxisFilter, length: int) -> tuple[_Block, ...]:
    """The weights along one axis. Beyond a border the picture is mirrored, so it neither darkens nor wraps."""
    target, spacing = axis.target, 2 if axis.is_halved else 1
    origin, extent = axis.span or (0, axis.source)
    source, ratio = -(-axis.source // spacing), extent / target
    stretch, cutoff = (ratio / spacing, axis.cutoff) if ratio > 1 else (1.0, ENLARGING_CUTOFF)
    centres = (origin + (np.arange(target) + 0.5) * ratio - 0.5) / spacing
    starts = np.ceil(centres - REACH * stretch).astype(int)
    taps = starts[:, None] + np.arange(math.ceil(2 * REACH * stretch))
    distances = (taps - centres[:, None]) / stretch
    weights = kaiser_sinc(distances, cutoff, axis.beta)
    if axis.emphasis:
        before, after = (kaiser_sinc(distances + step, cutoff, axis.beta) for step in (-1, 1))
        weights -= axis.emphasis * (before - 2 * weights + after)
    if axis.is_halved:
        weights -= UNDROOP * np.diff(weights, 2, prepend=0, append=0)
    weights /= weights.sum(axis=1, keepdims=True)
    folded = taps % (2 * source)
    return _banded(np.minimum(folded, 2 * source - 1 - folded), weights, length)


def _banded(reads: Array, weights: Array, length: int) -> tuple[_Block, ...]:
    """A row of `weights` for each output and the inputs that it `reads`, as matrices for so many outputs each."""
    outputs, starts = np.arange(len(reads)), np.arange(0, len(reads), length)
    firsts = np.minimum.reduceat(reads.min(axis=1), starts)
    spans = np.maximum.reduceat(reads.max(axis=1), starts) + 1 - firsts
    widest = int(spans.max())
    places = reads + (widest * outputs - firsts[outputs // length])[:, None]
    rows = np.bincount(places.ravel(), weights.ravel(), len(reads) * widest).reshape(-1, widest).astype(np.float32)
    return tuple(
        _Block(slice(first, first + span), slice(top, min(top + length, len(rows))), rows[top : top + length, :span])
        for top, first, span in zip(starts.tolist(), firsts.tolist(), spans.tolist(), strict=True)
    )


def kaiser_sinc(distance: Array, cutoff: float, beta: float) -> Array:
    """Not normalized. The window is Kaiser's ("Digital Filters", 1966), as `numpy.kaiser` defines and cites it."""
    # Bessel's I0(beta * sqrt(x)) as its power series in x, which is several times quicker than numpy.i0.
    series = [(beta**2 / 4) ** k / math.factorial(k) ** 2 for k in reversed(range(14))]
    inside = np.clip(1 - (distance / REACH) ** 2, 0, None)
    weights: Array = np.sinc(2 * cutoff * distance) * np.polyval(series, inside) * (inside > 0)
    return weights
