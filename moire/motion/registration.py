"""How the scene moves from frame to frame, to a fraction of a pixel, judged without its patterns."""

from collections.abc import Sequence
from dataclasses import dataclass

import cv2
import numpy as np

from moire.arrays import Array, Box, Pair, size_of

WINDOW, CLEARANCE = 25, 28  # of a tracked spot; and from a pattern's box, which is only good to half a tile
MOST_SPOTS, LEAST_SPOTS, SPOTS_FOR_PERSPECTIVE = 150, 8, 24
QUALITIES = (0.03, 0.003)  # of the best spot; the second is for a scene that a few strong corners outshine
ROUGH_SIDE = 400
MOST_ERROR = 0.35  # pixels: spots that disagree by more than this do not move as one scene


@dataclass(frozen=True, eq=False)
class Motion:
    """`terms[frame] @ _basis(point)` is how far a point of the reference frame has moved."""

    terms: Array
    covariance: Array
    size: tuple[int, int]

    def at(self, point: Pair) -> tuple[Array, float]:
        """The point's `[dx, dy]` in each frame, and their standard error."""
        basis = _basis(np.array([point]), self.size)[0, :, : self.terms.shape[1]]
        return self.terms @ basis.T, float(np.sqrt(np.diag(basis @ self.covariance @ basis.T).max()))


def register(frames: Sequence[Array], reference: int, patterns: Sequence[Box]) -> Motion | None:
    """None if too little outside the `patterns` can be followed through all of them."""
    size, free = size_of(frames[0]), np.zeros(frames[0].shape[:2], np.uint8)
    free[WINDOW:-WINDOW, WINDOW:-WINDOW] = 1
    for x, y, width, height in patterns:
        free[max(y - CLEARANCE, 0) : y + height + CLEARANCE, max(x - CLEARANCE, 0) : x + width + CLEARANCE] = 0
    if not free.any():
        return None
    first = _detail(frames[reference], free)
    for quality in QUALITIES:
        spots = cv2.goodFeaturesToTrack(first, MOST_SPOTS, quality, max(min(size) // 30, 12), mask=free, blockSize=9)
        if spots is not None and len(spots) >= SPOTS_FOR_PERSPECTIVE:
            break
    if spots is None or len(spots) < LEAST_SPOTS:
        return None
    spots, weight = spots.reshape(-1, 2), cv2.GaussianBlur(_rough(free), (0, 0), 2)
    rough_first, moves = _rough(first, 128) * weight, np.zeros((len(frames), len(spots), 2))
    for index in (index for index in range(len(frames)) if index != reference):
        other = _detail(frames[index], free)
        shift = np.multiply(cv2.phaseCorrelate(rough_first, _rough(other, 128) * weight)[0], size[0] / weight.shape[1])
        tries = (_follow(first, other, spots, guess) for guess in (np.zeros(2), shift)[: 1 + (abs(shift).max() > 3)])
        moves[index] = min(tries, key=lambda found: np.isnan(found).sum())
    kept = ~np.isnan(moves).any(axis=(0, 2))
    return _fit(spots[kept] + 0.5, moves[:, kept], size)


def _detail(frame: Array, free: Array) -> Array:
    """Without the finest detail, which aliases, and without shading and exposure."""
    grey = frame if frame.ndim == 2 else cv2.cvtColor(frame, cv2.COLOR_RGB2GRAY)
    soft = cv2.GaussianBlur(grey.astype(np.float32), (0, 0), 1.0)
    soft -= cv2.blur(soft, (21, 21))
    contrast = float(abs(soft[::4, ::4])[free[::4, ::4] > 0].mean()) if free[::4, ::4].any() else 0.0
    return np.asarray(cv2.addWeighted(soft, 12 / (contrast + 1e-9), soft, 0, 128, dtype=cv2.CV_8U))


def _rough(image: Array, middle: float = 0) -> Array:
    factor = min(ROUGH_SIDE / max(image.shape), 1)
    small: Array = (
        cv2.resize(image, None, fx=factor, fy=factor, interpolation=cv2.INTER_AREA).astype(np.float32) - middle
    )
    return small


def _follow(first: Array, other: Array, spots: Array, guess: Array) -> Array:
    """Each spot's move; NaN where it is lost. The second pass starts from where the first one's consensus puts it."""
    settings = {"winSize": (WINDOW, WINDOW), "criteria": (3, 30, 0.002), "flags": cv2.OPTFLOW_USE_INITIAL_FLOW}
    found = cv2.calcOpticalFlowPyrLK(first, other, spots, (spots + guess).astype(np.float32), maxLevel=2, **settings)[0]
    consensus = cv2.estimateAffine2D(spots, found, ransacReprojThreshold=1.5)[0]
    if consensus is None:
        return np.full(spots.shape, np.nan)
    expected = (spots @ consensus[:, :2].T + consensus[:, 2]).astype(np.float32)
    found, tracked, _ = cv2.calcOpticalFlowPyrLK(first, other, spots, expected.copy(), maxLevel=0, **settings)
    good = tracked.ravel().astype(bool) & (np.hypot(*(found - expected).T) < 2.5)
    return np.where(good[:, None], found - spots, np.nan)


def _basis(points: Array, size: tuple[int, int]) -> Array:
    """`(point, axis, term)`: shift, roll, zoom and shear; then the two terms that a mild perspective adds."""
    x, y = ((points - np.divide(size, 2)) / max(size)).T
    one, none = np.ones_like(x), np.zeros_like(x)
    rows = [[one, none, x, y, none, none, x * x, x * y], [none, one, none, none, x, y, x * y, y * y]]
    return np.array(rows).transpose(2, 0, 1)


def _fit(spots: Array, moves: Array, size: tuple[int, int]) -> Motion | None:
    """Least squares, in which each spot counts by how well it follows the others through all the frames."""
    if len(spots) < LEAST_SPOTS:
        return None
    basis = _basis(spots, size)[..., : 8 if len(spots) >= SPOTS_FOR_PERSPECTIVE else 6]
    weights = np.ones(len(spots))
    for _ in range(8):
        normal = np.einsum("sat,sau,s->tu", basis, basis, weights) + 1e-9 * np.eye(basis.shape[2])
        terms = np.linalg.solve(normal, np.einsum("sat,fsa,s->tf", basis, moves, weights)).T
        misfit = moves - np.einsum("sat,ft->fsa", basis, terms)
        variance = ((misfit - misfit.mean(axis=0)) ** 2).mean(axis=(0, 2)) + 1e-5
        usual = float(np.median(variance))
        weights = (variance < 6 * usual) / (variance + usual)
    if usual > MOST_ERROR**2 or np.count_nonzero(weights) < LEAST_SPOTS:
        return None
    return Motion(terms, np.linalg.inv(normal), size)
