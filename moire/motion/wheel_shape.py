"""Finding a wheel in a picture, by its symmetry. A wheel at a slant is an ellipse, which is unwrapped as a circle."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cache

import cv2
import numpy as np
from scipy.optimize import minimize

from moire.arrays import Array, Box

RINGS, ANGLES = np.linspace(0.3, 0.92, 10), 256
MOST_SPOKES, SHADING_ORDERS = 48, 5
LEAST_RADIUS, LEAST_ROUNDNESS, LEAST_CONTRAST = 12, 0.3, 0.015
MOST_OUTLINES = 300


@dataclass(frozen=True, eq=False)
class Wheel:
    """`shape` is the symmetric matrix that takes the unit circle to the rim, so it adds no turn of its own."""

    centre: Array
    shape: Array
    spokes: int = 0

    @classmethod
    def in_box(cls, box: Box) -> "Wheel":
        return cls(np.add(box[:2], np.divide(box[2:], 2)) - 0.5, np.diag(np.divide(box[2:], 2)))

    @classmethod
    def of_area(cls, outline: Array) -> "Wheel":
        """The ellipse with the moments of the area inside `outline`."""
        m = cv2.moments(outline)
        spread, axes = np.linalg.eigh(np.array([[m["mu20"], m["mu11"]], [m["mu11"], m["mu02"]]]) / m["m00"])
        return cls(np.array([m["m10"], m["m01"]]) / m["m00"], 2 * axes * np.sqrt(np.maximum(spread, 0)) @ axes.T)

    @property
    def radii(self) -> Array:
        return np.linalg.eigvalsh(self.shape)

    @property
    def reach(self) -> Array:
        """Half the width and height."""
        return np.asarray(np.linalg.norm(self.shape, axis=1))

    def harmonics(self, grey: Array) -> Array:
        """`(ring, order)`: the Fourier series of each ring, counter-clockwise."""
        points = (_disc() @ self.shape + self.centre).astype(np.float32)
        return np.fft.rfft(cv2.remap(grey, points, None, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE)) / ANGLES

    def symmetry(self, grey: Array) -> float:
        return float(symmetries(self.harmonics(grey))[self.spokes])

    def counted(self, grey: Array, counts: range) -> "Wheel":
        counts = counts[: max(int(self.radii[0]) - counts.start + 1, 1)]  # each spoke needs some pixels
        return replace(self, spokes=counts[int(symmetries(self.harmonics(grey))[counts].argmax())])

    def fitted(self, grey: Array, counts: range) -> "Wheel":
        """Moved and squashed, at the same area, to where it is most symmetric."""
        least, reach = self.radii[0], self.reach

        def moved(by: Array) -> Wheel:
            return Wheel(self.centre + by[:2] * reach, self.shape + np.array([[by[2], by[3]], [by[3], -by[2]]]) * least)

        def merit(by: Array) -> float:
            return float(symmetries(moved(by).harmonics(grey))[counts.start : counts.stop].max() - by @ by)

        return moved(climb(merit, 4, 0.08, 140)).counted(grey, counts)


def symmetries(harmonics: Array) -> Array:
    """For each count of spokes: the share of the variation around the rings that repeats so often, less chance."""
    energy = _combs() @ (abs(harmonics) ** 2).mean(axis=0)
    shares: Array = energy / (energy[1] + LEAST_CONTRAST**2 / 4) - 0.5 / np.maximum(np.arange(len(energy)), 1)
    return shares


def climb(merit: Callable[[Array], float], terms: int, step: float, tries: int) -> Array:
    settings = {"initial_simplex": np.vstack([np.zeros(terms), step * np.eye(terms)]), "maxfev": tries, "xatol": 2e-3}
    return np.asarray(minimize(lambda by: -merit(by), np.zeros(terms), method="Nelder-Mead", options=settings).x)


def round_things(grey: Array) -> Iterator[Wheel]:
    """The roughly elliptical outlines at several levels of brightness."""
    levels = np.linspace(np.percentile(grey, 1), np.percentile(grey, 99.5), 9)[1:-1]
    found = [wheel for level in levels for wheel in outlined(grey > level)]
    yield from sorted(found, key=lambda wheel: -wheel.radii.prod())[:MOST_OUTLINES]


def outlined(mask: Array) -> Iterator[Wheel]:
    for outline in cv2.findContours(mask.astype(np.uint8), cv2.RETR_LIST, cv2.CHAIN_APPROX_SIMPLE)[0]:
        hull = cv2.convexHull(outline)
        if cv2.contourArea(hull) >= np.pi * LEAST_RADIUS**2:
            small, large = (wheel := Wheel.of_area(hull)).radii
            if small >= max(LEAST_RADIUS, LEAST_ROUNDNESS * large):
                yield wheel


@cache
def _disc() -> Array:
    angles = np.arange(ANGLES) * 2 * np.pi / ANGLES
    points: Array = RINGS[:, None, None] * np.stack([np.cos(angles), -np.sin(angles)], axis=1)
    return points


@cache
def _combs() -> Array:
    """Row k weighs the orders that repeat k times; row 1 all of them. Shading fills the lowest, so they count less."""
    orders = np.arange(ANGLES // 2 + 1)
    combs: Array = (orders % np.maximum(orders[:, None], 1) == 0) * np.minimum(orders / SHADING_ORDERS, 1) ** 2
    return combs
