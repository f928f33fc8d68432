"""Where in its original a copy lies: image registration, for a shift and a scale along each axis.

Normalised cross-correlation of previews, over a range of sizes, gives a start. Gauss-Newton steps from coarse to fine
then bring that to a fraction of a pixel, as in the method of Lucas and Kanade, with Cauchy weights against logos and
bands. `cv2.findTransformECC` has no such weights, and also turns and shears.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache
from itertools import product
from typing import NamedTuple

import cv2
import numpy as np

from moire.arrays import Array, Box, Pair, Size, Window, size_of
from moire.detect.copies.previews import OTHER_TURNS, UPRIGHT, Previews, Turn, fitted, unpadded
from moire.image.boxes import crop, intersection
from moire.image.pyramids import blurred
from moire.threads import kept

SEARCHED, VERIFIED, FINEST = 36, 96, 320  # the sides of the views in which a copy is sought, confirmed and settled
SIZE_STEP = 1.06  # between the sizes that are tried: the rim of a view is then off by half a pixel at most
LARGE_CROP, SMALLEST_CROP = 2.4, 8.0  # times smaller than the largest crop of that shape
STRETCHES = (0.75, 0.82, 0.91, 1.1, 1.22, 1.33)  # as in the random crops of data loaders
STARTS = 3  # of each search that are followed up
LIKELY = 0.5  # the correlation that makes a start worth it
ALIKE, SURE = 0.88, 0.975  # the correlation of the detail in the same picture; and that which ends the search
SHADING = 3.0  # sigma, in pixels of a view. What is wider is no detail
NOISE = 0.004  # a level of 255
MOST_STEPS, SETTLED = 12, 0.03  # and the move, in pixels of a view, at which they end
RIM = 2  # pixels of a view that the smoothing mixes with what lies beyond
LEAST_SIDE = 12  # pixels, for a view to have room inside its rim
ON_THE_BORDER = 0.75  # pixels of the copy: resizers shift a picture by up to half of one
SAME_BORDER = 0.08  # in brightness
NARROW = 0.6  # of the copy's side
EXACT = 0.05  # pixels of the copy


@dataclass(frozen=True)
class Placement:
    """After its `turn`, the box `shown` of the copy is the `window` of the original. The rest of it is padding.

    `likeness` is the correlation of their detail, and None where the copy is only assumed to show the whole.
    """

    turn: Turn
    shown: Box
    window: Window
    crop: Box  # the window in whole pixels, inside the original
    likeness: float | None
    search: int = 0  # which of them found it

    @classmethod
    def assumed(cls, original: Size, copy: Size) -> "Placement":
        return cls(UPRIGHT, (0, 0, *copy), (0, 0, *original), (0, 0, *original), None)

    @property
    def is_sure(self) -> bool:
        return (self.likeness or 0) >= SURE

    @property
    def window_in_crop(self) -> Window | None:
        """None where it is the crop itself."""
        beside = np.subtract(self.window, self.crop)
        if (abs(beside) <= EXACT * np.tile(np.divide(self.window[2:], self.shown[2:]), 2)).all():
            return None
        return beside[0], beside[1], *self.window[2:]

    def content(self, copy: Array) -> Array:
        return np.ascontiguousarray(crop(self.turn(copy), self.shown))


class _Oriented:
    """In one orientation. Only its `content` is matched, since that is sure to lie inside the original."""

    def __init__(self, copy: Previews, turn: Turn) -> None:
        turned = turn(copy.pixels)
        self.turn, self.pixels, self.content = turn, turned, unpadded(turned)
        is_as_given = turn == UPRIGHT and self.content == copy.whole
        self._previews = copy if is_as_given else Previews(crop(turned, self.content))
        self.view = cache(self._view)

    @kept
    def previews(self) -> Previews:
        """With its borders."""
        return Previews(self.pixels)

    def _view(self, side: int) -> Array:
        return self._previews.view(self._previews.whole, fitted(self.content[2:], side))


class _Fit(NamedTuple):
    likeness: float
    window: Array  # of the copy's content
    copy: _Oriented


class _Search(NamedTuple):
    turns: Sequence[Turn]
    zooms: Pair | None = None  # the least and the most. None tries the whole picture, in any shape
    stretches: Sequence[float] = (1.0,)


_SEARCHES = (  # the likeliest first
    _Search([UPRIGHT]),
    _Search([UPRIGHT], (1, LARGE_CROP)),
    _Search(OTHER_TURNS),
    _Search(OTHER_TURNS, (1, LARGE_CROP)),
    _Search([UPRIGHT], (LARGE_CROP, SMALLEST_CROP)),
    _Search([UPRIGHT, OTHER_TURNS[0]], (1, 2 * LARGE_CROP), STRETCHES),
    _Search(OTHER_TURNS, (LARGE_CROP, 2 * LARGE_CROP)),
)


def place(original: Previews, delivered: Previews, like: Placement | None = None) -> Placement | None:
    """None if the copy shows no part of the original, or if that has no detail to tell by.

    Ruling an original out takes twenty times as long as finding the copy. A short search is only `like` the one that
    gave another placement: in that turn, and one step further at most.
    """
    turned = cache(lambda turn: _Oriented(delivered, turn))
    if min(turned(UPRIGHT).view(SEARCHED).shape) < LEAST_SIDE / 2:
        return None
    best = None
    for number, search in enumerate(_SEARCHES[: like.search + 2] if like else _SEARCHES):
        copies = [turned(turn) for turn in search.turns if not like or turn == like.turn]
        for window, copy in _starts(original, copies, search):
            fit = _verified(original, copy, window)
            if fit.likeness >= SURE:
                return replace(_settled(original, fit), search=number)
            if fit.likeness >= ALIKE and fit.likeness > (best.likeness if best else 0):
                best = fit
    return _settled(original, best) if best else None


def likeness_of(seen: Array, wanted: Array, is_robust: bool = True) -> float:
    """The correlation of the detail in two views. If it `is_robust`, places where they differ most count little."""
    seen, wanted = _detail(seen), _detail(wanted)
    weights = _cauchy_weights(wanted - seen * wanted.std() / (seen.std() + 1e-9)) if is_robust else np.ones_like(seen)
    return _correlation(seen, wanted, weights)


def despite_aliasing(likeness: float, original: Previews, window: Window, size: Size, seen: Array) -> float:
    """`ALIKE`, for a copy of this `size` that falls short of it only as far as one with no filter would.

    `seen` is the view of the original that gave the `likeness`.
    """
    if not LIKELY < likeness < ALIKE:
        return likeness
    x, y = (window[axis] + (np.arange(size[axis]) + 0.5) * window[2 + axis] / size[axis] for axis in (0, 1))
    rows = original.pixels.take(y.astype(int), axis=0, mode="clip")
    bare = Previews(rows.take(x.astype(int), axis=1, mode="clip"))
    return ALIKE if likeness >= ALIKE * likeness_of(seen, bare.view(bare.whole, size_of(seen))) else likeness


def _starts(original: Previews, copies: Sequence[_Oriented], search: _Search) -> list[tuple[Array, _Oriented]]:
    """The likeliest windows for the copy's content."""
    found: list[_Fit] = []
    if search.zooms is None:
        for copy in copies:
            for window in _whole_windows(original.size, copy):
                seen = original.view(_as_window(window), size_of(copy.view(SEARCHED)))
                found.append(_Fit(likeness_of(seen, copy.view(SEARCHED), is_robust=False), window, copy))
    else:
        detail_at = cache(lambda size: _detail(original.view(original.whole, size)))
        for copy, stretch in product(copies, search.stretches):
            template = _detail(copy.view(SEARCHED))
            sizes = _sizes_to_try(original.size, size_of(template), search.zooms, stretch)
            scores = [_best_match(detail_at(size), template, original.size, copy) for size in sizes]
            found += _summits(scores)
    found.sort(key=lambda fit: -fit.likeness)
    return [(fit.window, fit.copy) for fit in found[:STARTS] if fit.likeness >= LIKELY]


def _whole_windows(size: Size, copy: _Oriented) -> Iterator[Array]:
    """If the copy is all of the original; and if its content is."""
    yield np.multiply(copy.content, np.tile(np.divide(size, size_of(copy.pixels)), 2))
    if copy.content[2:] != size_of(copy.pixels):
        yield np.array([0, 0, *size], float)


def _sizes_to_try(original: Size, template: Size, zooms: Pair, stretch: float) -> list[Size]:
    """Of the original's view. At a zoom of 1, the template just fits in."""
    shape = np.array([original[0] * stretch, original[1]])
    least = shape * np.divide(template, shape).max()
    steps = np.arange(*(math.log(zoom, SIZE_STEP) for zoom in zooms))
    return [(width, height) for width, height in np.rint(np.outer(SIZE_STEP**steps, least)).astype(int).tolist()]


def _best_match(detail: Array, template: Array, original: Size, copy: _Oriented) -> _Fit:
    """A template with no rim can lie a little beyond the border, as it must where the size is slightly off."""
    rim = RIM if min(template.shape) >= LEAST_SIDE else 0
    inner = template[rim : len(template) - rim, rim : template.shape[1] - rim]
    # The noise keeps a flat part of the original from matching by its rounding.
    products = cv2.matchTemplate(detail, inner, cv2.TM_CCORR) / inner.size
    powers = cv2.boxFilter(detail * detail, -1, size_of(inner), anchor=(0, 0))[: len(products), : products.shape[1]]
    correlations = products / np.sqrt((np.maximum(powers, 0) + NOISE**2) * (np.mean(inner * inner) + NOISE**2))
    _, best, _, (x, y) = cv2.minMaxLoc(correlations)
    scale = np.tile(np.divide(original, size_of(detail)), 2)
    return _Fit(best, scale * (x - rim, y - rim, *size_of(template)), copy)


def _summits(by_size: Sequence[_Fit]) -> list[_Fit]:
    """Neighbouring sizes find the same place."""
    scores = np.array([-1, *(fit.likeness for fit in by_size), -1])
    return [fit for index, fit in enumerate(by_size) if fit.likeness >= scores[index : index + 3].max()]


def _detail(view: Array) -> Array:
    """Strong edges are toned down, so that a logo or a tone curve does not outweigh the rest."""
    detail = view - blurred(view, SHADING)
    toned: Array = detail / np.sqrt(1 + (detail / (2 * detail.std() + NOISE)) ** 2)
    return toned


def _correlation(first: Array, second: Array, weights: Array) -> float:
    """Zero for views with no detail."""
    weights = weights / weights.sum()
    powers = (np.vdot(weights, each * each) + (NOISE / 8) ** 2 for each in (first, second))
    return float(np.vdot(weights, first * second) / math.sqrt(math.prod(powers)))


def _verified(original: Previews, copy: _Oriented, window: Array) -> _Fit:
    for side in (SEARCHED, VERIFIED):
        window, likeness_there = _refined(original, copy.view(side), window)
        likeness = likeness_there()
        if side == SEARCHED and likeness < (LIKELY + ALIKE) / 2:
            return _Fit(likeness, window, copy)
    seen = original.view(_as_window(window), size_of(copy.view(VERIFIED)))
    return _Fit(despite_aliasing(likeness, original, _as_window(window), copy.content[2:], seen), window, copy)


def _refined(original: Previews, wanted: Array, window: Array) -> tuple[Array, Callable[[], float]]:
    """The window whose view is most like the `wanted` one but for tone and sharpness, and what gives their likeness."""
    size, rim = size_of(wanted), RIM if min(wanted.shape) >= LEAST_SIDE else 0
    stride = max(math.isqrt(wanted.size) // VERIFIED, 1)
    inner = np.s_[rim : size[1] - rim : stride, rim : size[0] - rim : stride]
    ys, xs = ((np.arange(side) + 0.5) / side for side in wanted.shape)
    down, across = ys[inner[0], None], xs[inner[1]]
    target, weights = wanted[inner].ravel(), np.ones_like(wanted[inner])
    damping, last_step = 1.0, np.zeros(4)
    for _ in range(MOST_STEPS):
        seen = original.view(_as_window(window), size)
        dx, dy = (cv2.Sobel(seen, -1, *order, ksize=1, scale=0.5)[inner] for order in ((1, 0), (0, 1)))
        tone = seen[inner] - seen.mean()
        moves = [dx * (1 - across), dy * (1 - down), dx * across, dy * down]  # of the left, top, right and bottom
        terms = np.reshape([*moves, tone, tone * tone, cv2.Laplacian(seen, -1)[inner], np.ones_like(tone)], (8, -1))
        for _ in range(2):
            solution = _least_squares(terms, target, weights.ravel())
            weights = _cauchy_weights((target - solution @ terms).reshape(weights.shape))
        if (gain := solution[4]) < 0.1:
            return window, lambda: 0.0
        step = np.clip(solution[:4] / gain, -1.5, 1.5)
        damping /= 1 + _share_undone(last_step, step)
        start, end = damping * step.reshape(2, 2) * window[2:] / size
        window, last_step = window + np.concatenate([start, end - start]), step
        if abs(step).max() < SETTLED:
            break
    overhang = np.maximum(-window[:2], window[:2] + window[2:] - original.size) / window[2:]
    if overhang.max() > SIZE_STEP - 1:
        return window, lambda: 0.0
    return window, lambda: _correlation(_detail(seen)[inner], _detail(wanted)[inner], weights)


def _share_undone(last_step: Array, step: Array) -> float:
    """Differences understate the slope of fine stripes. Steps then overshoot, and undamped they swing ever wider."""
    return max(-float(step @ last_step), 0) / (float(last_step @ last_step) + 1e-12)


def _least_squares(terms: Array, target: Array, weights: Array) -> Array:
    """With a ridge, so that a border stays where it is if the picture cannot tell, as along straight lines."""
    weighted = terms * (weights / weights.sum())
    ridge = np.diag([(NOISE / 16) ** 2] * 4 + [1e-10] * (len(terms) - 4))
    return np.linalg.solve(weighted @ terms.T + ridge, weighted @ target)


def _cauchy_weights(residual: Array) -> Array:
    """By the misfit around each point, against the usual one of those that have any."""
    power = blurred((residual * residual).astype(np.float32), 1.5)
    weights: Array = 1 / (1 + power / (4 * np.median(power[::2, ::2]) + NOISE**2))
    return weights


def _settled(original: Previews, fit: _Fit) -> Placement:
    copy, window = fit.copy, _refined(original, fit.copy.view(FINEST), fit.window)[0]
    window = _with_square_pixels(window, copy)
    scale = window[2:] / copy.content[2:]
    origin = window[:2] - scale * copy.content[:2]

    def window_of(box: Box) -> Window:
        return _as_window(np.concatenate([origin + scale * box[:2], scale * box[2:]]))

    def is_in_original(border: Box) -> bool:
        """But for the copy's tone."""
        size, inside = fitted(border[2:], SEARCHED), copy.view(SEARCHED)
        before, after = (np.sort(each, None) for each in (original.view(_as_window(window), size_of(inside)), inside))
        ours, theirs = original.view(window_of(border), size), copy.previews.view(border, size)
        toned = np.interp(ours, before, after)
        return bool(min(np.quantile(abs(each - theirs), 0.9) for each in (ours, toned)) < SAME_BORDER)

    first = np.ceil(-origin / scale - ON_THE_BORDER).astype(int)
    last = np.floor((original.size - origin) / scale + ON_THE_BORDER).astype(int)
    covered = intersection((*first.tolist(), *(last - first).tolist()), (0, 0, *size_of(copy.pixels))) or copy.content
    sides = [covered[0], covered[1], covered[0] + covered[2], covered[1] + covered[3]]
    for side, border in enumerate(_borders(covered, copy.content)):
        if min(border[2:]) > 0 and not is_in_original(border):  # so it is padding around a crop
            sides[side] += border[2 + side % 2] if side < 2 else -border[2 + side % 2]
    shown = sides[0], sides[1], sides[2] - sides[0], sides[3] - sides[1]
    return Placement(copy.turn, shown, window_of(shown), _rounded(window_of(shown), original.size, scale), fit.likeness)


def _with_square_pixels(window: Array, copy: _Oriented) -> Array:
    """A narrow figure on a plain ground tells its scale well only along its length. Across, that scale may fit too."""
    extent = np.array(copy.content[2:])
    across, along = np.argsort(extent)
    change = np.zeros(2)
    change[across] = window[2 + along] * extent[across] / extent[along] - window[2 + across]
    is_narrow = extent[across] < NARROW * size_of(copy.pixels)[across]
    fits = abs(change[across]) <= ON_THE_BORDER * window[2 + across] / extent[across]
    return window + np.concatenate([-change / 2, change]) if is_narrow and fits else window


def _borders(outer: Box, inner: Box) -> list[Box]:
    """What the outer box has beyond the inner, to the left, above, to the right and below."""
    (left, top, width, height), (x, y, inner_width, inner_height) = outer, inner
    right, bottom = x + inner_width, y + inner_height
    return [
        (left, y, x - left, inner_height),
        (x, top, inner_width, y - top),
        (right, y, left + width - right, inner_height),
        (x, bottom, inner_width, top + height - bottom),
    ]


def _rounded(window: Window, size: Size, scale: Array) -> Box:
    """A side that lies about on the original's border is on it."""
    start, end = np.array(window[:2]), np.add(window[:2], window[2:])
    near = np.maximum(ON_THE_BORDER * scale, 0.5)
    left, top = np.where(start < near, 0, np.minimum(start.round(), np.subtract(size, 1))).astype(int).tolist()
    right, bottom = np.where(end > size - near, size, end.round()).astype(int).tolist()
    return left, top, max(right - left, 1), max(bottom - top, 1)


def _as_window(values: Array) -> Window:
    x, y, width, height = values.tolist()
    return x, y, width, height
