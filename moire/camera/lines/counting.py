"""Counting lines along a path, where the pixels resolve them."""

from dataclasses import dataclass
from itertools import pairwise

import cv2
import numpy as np

from moire.arrays import Array

STEP = 0.5  # pixels between the points of a path
MOST_POINTS = 32000  # OpenCV's limit
LEAST_PERIOD = 3.0  # pixels. Interpolation misplaces finer lines
TURN_BACK = 0.3  # of the swing: a smaller dip is noise, or the halo of sharpening


@dataclass(frozen=True, eq=False)
class Spans:
    """Pairs of points, and the number of cycles from each first to its second."""

    first: Array
    second: Array
    cycles: Array

    def __len__(self) -> int:
        return len(self.cycles)

    def __getitem__(self, chosen: Array | slice) -> "Spans":
        return Spans(self.first[chosen], self.second[chosen], self.cycles[chosen])

    def __add__(self, other: "Spans") -> "Spans":
        return Spans(*map(np.concatenate, zip(vars(self).values(), vars(other).values(), strict=True)))

    @property
    def middle(self) -> Array:
        middles: Array = (self.first + self.second) / 2
        return middles

    @property
    def length(self) -> Array:
        lengths: Array = np.hypot(*(self.second - self.first).T)
        return lengths


NO_SPANS = Spans(np.empty((0, 2)), np.empty((0, 2)), np.empty(0))


def is_inside(points: Array, shape: tuple[int, ...]) -> Array:
    return np.asarray(((points >= 0) & (points <= np.subtract(shape[1::-1], 1))).all(axis=-1))


def values_at(grey: Array, points: Array) -> Array:
    """For rows of points. Beyond the frame its border goes on, which holds no lines."""
    places = points.astype(np.float32)
    return np.asarray(cv2.remap(grey, places, None, cv2.INTER_CUBIC, borderMode=cv2.BORDER_REPLICATE), float)


def cycles_along(grey: Array, path: Array, swing: float) -> Spans:
    """Each whole cycle of the lines that `path` crosses, in order."""
    path = path[:: len(path) // MOST_POINTS + 1]
    rises = _rises(values_at(grey, path[None])[0], TURN_BACK * swing)
    points = np.stack([np.interp(rises, np.arange(len(path)), path[:, axis]) for axis in (0, 1)], axis=1)
    spans = Spans(points[:-1], points[1:], np.ones(max(len(points) - 1, 0)))
    return spans[is_inside(spans.first, grey.shape) & is_inside(spans.second, grey.shape)]


def _rises(profile: Array, least: float) -> list[float]:
    """Where the profile passes half-way from each trough to the next peak."""
    rises, values = [], profile.tolist()
    for trough, peak in pairwise(_turning_points(profile, least)):
        if values[peak] > values[trough]:
            half, after = (values[trough] + values[peak]) / 2, trough + 1
            while values[after] < half:
                after += 1
            rises.append(after - (values[after] - half) / (values[after] - values[after - 1]))
    return rises


def _turning_points(profile: Array, least: float) -> list[int]:
    """Troughs and peaks in turn, each at least `least` from the one before."""
    rising = np.diff(profile) > 0
    turns = np.flatnonzero(rising[1:] != rising[:-1]) + 1
    found, best, best_value, sign = [], 0, float(profile[0]), -1
    for index, value in zip(turns.tolist(), profile[turns].tolist(), strict=True):
        if sign * (value - best_value) > 0:
            best, best_value = index, value
        elif sign * (best_value - value) >= least:
            found.append(best)
            best, best_value, sign = index, value, -sign
    return [*found[1:], best]
