"""The false signal of a resize: what its result holds that a resize with no aliasing does not.

The two are compared on a `grid`. That is the result's own where the picture was shrunk, and the source's where it was
enlarged: finer than that lie only the edges of the enlarged pixels.
"""

from dataclasses import dataclass
from functools import reduce

import cv2
import numpy as np

from moire.arrays import Array, Box, Pair, Size, Window, pair, size_of, to_unit, white
from moire.detect import visibility
from moire.image.boxes import boxes_of, crop, dilated
from moire.image.colour import COLOUR_DIFFERENCES, grey
from moire.resampling.resizers import RESIZERS, SAFE, Resizer
from moire.resampling.safe import band_limited, resize
from moire.resampling.sizes import in_target, ratios
from moire.spectral.filtering import frequency_response
from moire.threads import kept

IN_ONE_STEP = ("nearest", "opencv:", "skimage:")
TAPS = 5  # of the small filter that takes the reference to the result's shift and sharpness
FITTED_PIXELS = 3_000  # enough for 25 taps
STIFFNESS = 0.01**2  # detail weaker than this does not bend that filter
# What strong sharpening does. With no bound, the filter would raise a trace of the alias to the alias itself.
MOST_GAIN = 2.0

# Scattered by irrational steps. On a regular grid they could meet a pattern at one phase only.
_SCATTERED = np.outer(np.arange(FITTED_PIXELS) + 0.5, (1 / FITTED_PIXELS, (5**0.5 - 1) / 2)) % 1
_UNCHANGED = np.eye(TAPS**2)[TAPS**2 // 2]


@dataclass(frozen=True, eq=False)
class Clean:
    """The resize that has no aliasing. Colour takes three times as long, so it is made only where it is needed.

    A `window` lies within a pixel or so of the whole source: it is just where another program's resize began and ended.
    """

    source: Array
    size: Size
    window: Window | None = None

    @property
    def grid(self) -> Size:
        return min(self.size[0], self.source.shape[1]), min(self.size[1], len(self.source))

    @kept
    def brightness(self) -> Array:
        """The reference, on the grid. It is not clipped, since that would change the tone of hard lines."""
        return np.ascontiguousarray(band_limited(self.source, self.grid, converted=grey, window=self.window))

    @kept
    def pixels(self) -> Array:
        """To show."""
        return resize(self.source, self.size, window=self.window) if self.window else SAFE(self.source, self.size)

    @kept
    def whole(self) -> "Clean":
        """With no window, as a resizer takes it."""
        return Clean(self.source, self.size)

    @kept
    def coloured(self) -> list[Box]:
        """Where the source has fine detail in colour more than in brightness."""
        return coloured_parts(self.source, self.grid)

    def part(self, box: Box, in_colour: bool) -> Array:
        if in_colour:
            return band_limited(self.source, self.grid, box, window=self.window)
        return crop(self.brightness, box)


@dataclass(frozen=True, eq=False)
class Resized:
    """What a resizer `made`, beside the `clean` resize. None stands for the clean one itself.

    What a stranger made may be `retoned`. In a known resizer's result, a change of tone is an alias at frequency zero.
    A resize that is not known to be `in_one_step` may have folded at a size in between.
    """

    clean: Clean
    made: Array | None = None
    retoned: bool = False
    in_one_step: bool = False

    @property
    def source(self) -> Array:
        return self.clean.source

    @property
    def size(self) -> Size:
        return self.clean.size

    @property
    def scale(self) -> Pair:
        return ratios(size_of(self.source), self.size)

    @property
    def grid(self) -> Size:
        return self.clean.grid

    @property
    def grid_scale(self) -> Pair:
        """Source pixels to one of the grid."""
        return ratios(size_of(self.source), self.grid)

    @property
    def shown(self) -> Array:
        return self.clean.pixels if self.made is None else self.made

    @kept
    def on_grid(self) -> Array:
        return self.shown if self.size == self.grid else band_limited(self.shown, self.grid)

    @kept
    def match(self) -> tuple[Array, float]:
        """The taps and the offset that give the reference the result's shift, sharpness and tone: no aliasing."""
        return _matching_filter(self.clean.brightness, self.on_grid, self.retoned)

    def planes(self, box: Box, in_colour: bool = False) -> tuple[Array, Array]:
        """What is false in a box of the grid, and what is real; each as `(channel, row, column)`."""
        real, shown = self._real(box, in_colour), crop(self.on_grid, box)
        if self.made is None:
            return np.zeros_like(real), real
        false = _channels(shown if in_colour else grey(shown))
        false -= real
        return false, real

    def _real(self, box: Box, in_colour: bool) -> Array:
        x, y, width, height = box
        left, top = min(x, TAPS // 2), min(y, TAPS // 2)
        right, bottom = min(x + width + TAPS // 2, self.grid[0]), min(y + height + TAPS // 2, self.grid[1])
        wider = self.clean.part((x - left, y - top, right - x + left, bottom - y + top), in_colour)
        taps, offset = self.match
        matched = cv2.filter2D(wider, -1, taps, delta=offset, borderType=cv2.BORDER_REPLICATE)
        inner = crop(matched, (left, top, width, height))
        return _channels(inner) if in_colour else inner[None]


def resized_by(resizer: Resizer, clean: Clean) -> Resized:
    """Several resizers can share one `clean` resize."""
    clean = clean.whole if clean.window else clean
    made = None if resizer is SAFE else resizer(clean.source, clean.size)
    is_known = resizer.name in RESIZERS
    return Resized(clean, made, retoned=not is_known, in_one_step=is_known and resizer.name.startswith(IN_ONE_STEP))


def _matching_filter(reference: Array, made: Array, retoned: bool) -> tuple[Array, float]:
    """Ridge regression, with the least stiffness that keeps the filter's gain within bounds."""
    if min(reference.shape) < TAPS:
        return _UNCHANGED.reshape(TAPS, TAPS), 0.0
    rows, columns = (_SCATTERED * np.subtract(reference.shape, TAPS - 1)).astype(int).T
    square = np.add.outer(np.arange(TAPS) * reference.shape[1], np.arange(TAPS)).ravel()
    terms = reference.take((rows * reference.shape[1] + columns)[:, None] + square)
    wanted = to_unit(grey(made[None, rows + TAPS // 2, columns + TAPS // 2])).ravel()
    means = np.full(len(terms), 1 / len(terms), np.float32) @ terms
    terms -= means

    centre = TAPS**2 // 2
    difference = wanted - wanted.mean() - terms[:, centre]
    # A difference that far outweighs the picture itself is no filter's work.
    least_stiffness = STIFFNESS + TAPS**2 * max(difference.var() - MOST_GAIN**2 * terms[:, centre].var(), 0)

    powers, shapes = np.linalg.eigh((terms.T @ terms).astype(float) / len(terms))
    misfit = shapes.T @ (terms.T @ difference) / len(terms)
    stiffnesses = least_stiffness * 3.0 ** np.arange(12)[:, None]
    filters = _UNCHANGED + (misfit / (powers + stiffnesses)) @ shapes.T
    taps = filters[_has_plausible_gain(filters).argmax()]
    tone = wanted.mean() - means @ taps if retoned else means.mean() * (1 - taps.sum())
    return taps.reshape(TAPS, TAPS), float(tone)


def _has_plausible_gain(filters: Array) -> Array:
    """The imaginary part of a response is a shift, which takes large taps close to the Nyquist limit."""
    responses = frequency_response(filters.reshape(-1, TAPS, TAPS))
    gains: Array = np.maximum(abs(responses.real), abs(responses.imag) / MOST_GAIN**2).max(axis=(1, 2))
    return gains <= MOST_GAIN


def _channels(pixels: Array) -> Array:
    if pixels.ndim == 2:
        return to_unit(pixels)[None]
    mixed = cv2.transform(pixels.astype(np.float32), COLOUR_DIFFERENCES / np.float32(white(pixels)))
    return np.ascontiguousarray(mixed.transpose(2, 0, 1))


# Where could a resize give bands of colour alone? Only where fine detail shows more in colour than in brightness.
SPACING = 4  # new pixels between the points that are asked
AROUND = 7  # points each way that are counted together, about one window of the search
EVERYWHERE = 0.4  # the share of them that must agree: a pattern fills its window, and an edge does not
LEAST_STEP = 1.2 * visibility.FAINT  # lines that can give faint bands step further than this at half the points or more


def coloured_parts(image: Array, target: Size) -> list[Box]:
    """Boxes in new pixels."""
    scale = np.array(ratios(size_of(image), target))
    lags = np.maximum(np.rint(0.6 * scale), 1).astype(int)  # about half the period of lines that only just fold
    if image.ndim == 2 or (np.array(size_of(image)) <= 2 * lags).any():
        return []
    across, down = (SPACING * np.maximum(scale, 1)).astype(int) | 1
    width, height = size_of(image) - 2 * lags

    def points(right: int, below: int) -> Array:
        """As `(channel, row, column)`: NumPy is slow along an axis of three."""
        moved = crop(image, (lags[0] + right, lags[1] + below, width, height))
        return moved[::down, ::across].transpose(2, 0, 1).astype(np.float32, order="C")

    # The next pixel shows the finest lines. The two at a lag show coarser ones, and no mere slope of colour.
    here = points(0, 0)
    others = [points(1, 0), points(0, 1)]
    others += [(points(right, below) + points(-right, -below)) / 2 for right, below in np.diag(lags)]
    mixes = COLOUR_DIFFERENCES / np.float32(white(image))
    brightness, red, blue = reduce(np.maximum, (abs(np.tensordot(mixes, other - here, 1)) for other in others))
    colour = np.maximum(red * visibility.CHANNEL_WEIGHTS[1], blue * visibility.CHANNEL_WEIGHTS[2])
    leads = (colour >= np.maximum(brightness, LEAST_STEP)).astype(np.float32)

    is_filled = cv2.blur(leads, (AROUND, AROUND)) >= EVERYWHERE
    parts = boxes_of(dilated(is_filled, AROUND // 2 + 1), (across, down))
    return [in_target(part, pair(scale), target) for part in parts]
