"""Where our chart lies in a photo: its markers, then perspective and lens distortion."""

from collections import Counter
from dataclasses import dataclass

import cv2
import numpy as np
from numpy.typing import ArrayLike

from moire.arrays import Array, Size, size_of, to_uint8
from moire.errors import ReadError
from moire.targets import layout as design
from moire.targets.layout import Layout

FIRST_SIDE = 1700  # a large photo is first searched on a copy of about this size
LEAST_MARKERS, ENOUGH_MARKERS = 2, 10
LEAST_PERIMETER = 50  # pixels of the copy that is searched: a smaller marker cannot be read
MOST_MISFIT = 0.12  # of a marker's side: markers that stray further are not on one of our charts
# How far each term of the distortion is expected to go, per pixel of misfit: k1, k2, and its centre.
_PRIORS = np.array([0.5, 0.1, 0.2, 0.2])


@dataclass(frozen=True, eq=False)
class Pose:
    """Maps the chart's dots to the photo's pixels, whose centres lie at halves."""

    layout: Layout
    size: Size
    terms: Array

    def project(self, dots: ArrayLike) -> Array:
        return _project(self.terms, np.asarray(dots, float) / self.layout.dots(design.CONTENT[0]), self.size)

    def jacobian(self, dot: ArrayLike) -> Array:
        """Pixels per dot: a column for each axis of the chart."""
        columns: Array = (self.project(np.add(dot, np.eye(2))) - self.project(np.subtract(dot, np.eye(2)))).T / 2
        return columns

    def sees(self, dots: ArrayLike) -> bool:
        places = self.project(dots)
        return bool(((places >= 0) & (places <= self.size)).all())

    @property
    def page_length(self) -> float:
        """What the long side of the page, as A4 or A3, measures at the scale of its centre."""
        scale = np.sqrt(abs(np.linalg.det(self.jacobian(self.layout.dots(design.CONTENT) / 2))))
        return float(scale * design.PAPERS["a3" if self.layout.size_class else "a4"][0])


def find_chart(image: Array, quickly: bool = False) -> Pose | None:
    """A search that goes `quickly` misses a chart that is tiny in a large photo."""
    markers = _markers(to_uint8(image), quickly)
    if not markers:
        return None
    series = Counter(number // 32 for number in markers).most_common(1)[0][0]
    version, size_class = divmod(series, 2)
    layout = Layout(size_class)
    places = [p for p in range(len(design.MARKERS)) if 32 * series + p in markers]
    if len(places) < LEAST_MARKERS or not version:
        return None
    dots = np.concatenate([layout.marker_corners(place) for place in places])
    seen = np.concatenate([markers[32 * series + place] for place in places])
    if (terms := _fit(dots / layout.dots(design.CONTENT[0]), seen, size_of(image))) is None:
        return None
    pose = Pose(layout, size_of(image), terms)
    if np.hypot(*(pose.project(dots) - seen).T).mean() > MOST_MISFIT * np.hypot(*(seen[1::4] - seen[::4]).T).mean():
        return None
    if version > design.VERSION:
        raise ReadError(f"the chart has layout {version}, from a newer moire. Upgrade, or print this version's chart.")
    return pose


def _markers(image: Array, quickly: bool) -> dict[int, Array]:
    grey = image if image.ndim == 2 else cv2.cvtColor(image, cv2.COLOR_RGB2GRAY)
    best: dict[int, Array] = {}
    for halvings in range(max(int(np.log2(max(grey.shape) / FIRST_SIDE) + 0.5), 0), -1, -1):
        if quickly and not best and max(grey.shape) >> halvings > 2 * FIRST_SIDE:
            break
        smaller = [max(side >> halvings, 1) for side in size_of(grey)]
        copy = cv2.resize(grey, smaller, interpolation=cv2.INTER_AREA)
        corners, numbers, _ = _detector(max(smaller)).detectMarkers(copy)
        found = (np.reshape(corners, (-1, 4, 2)) + 0.5) * np.divide(size_of(grey), smaller)
        if len(found) >= len(best) and numbers is not None:
            best = dict(zip(numbers.ravel().tolist(), found, strict=True))
        if len(best) >= ENOUGH_MARKERS:
            break
    return best


def _detector(long_side: int) -> cv2.aruco.ArucoDetector:
    settings = cv2.aruco.DetectorParameters()
    settings.cornerRefinementMethod = cv2.aruco.CORNER_REFINE_SUBPIX
    settings.adaptiveThreshWinSizeMin = settings.adaptiveThreshWinSizeMax = 23
    settings.minMarkerPerimeterRate = LEAST_PERIMETER / long_side
    return cv2.aruco.ArucoDetector(cv2.aruco.getPredefinedDictionary(cv2.aruco.DICT_5X5_1000), settings)


def _project(terms: Array, points: Array, size: Size) -> Array:
    """A homography into units of half the photo's diagonal, then radial distortion about a centre near the middle."""
    mapped = points @ terms[[0, 3, 6, 1, 4, 7]].reshape(2, 3) + (terms[2], terms[5], 1)
    ideal = mapped[..., :2] / mapped[..., 2:] - terms[10:]
    squared = (ideal**2).sum(axis=-1, keepdims=True)
    bent = ideal * (1 + terms[8] * squared + terms[9] * squared**2) + terms[10:]
    pixels: Array = (bent * np.hypot(*size) + size) / 2
    return pixels


def _fit(points: Array, seen: Array, size: Size) -> Array | None:
    from scipy.optimize import least_squares  # slow to import, and most photos hold no chart

    start = cv2.findHomography(points, (2 * seen - size) / np.hypot(*size))[0]
    if start is None:
        return None

    def misfit(terms: Array) -> Array:
        return np.concatenate([(_project(terms, points, size) - seen).ravel(), terms[8:] / _PRIORS])

    terms: Array = least_squares(misfit, np.append(start.ravel()[:8], np.zeros(4)), method="lm", max_nfev=600).x
    return terms
