"""Much as the safe resize, in 8 bits and three times as fast: for an opaque frame that is in sight for a moment.

FFmpeg's scaler does most of it, in integers, with a long Lanczos kernel. A picture that shrinks much is first halved
with a binomial filter. A short equaliser then gives what fits the gain that the safe filter has. Overshoot is clipped.
"""

import sys
import threading
from fractions import Fraction
from functools import lru_cache
from typing import TYPE_CHECKING

import cv2
import numpy as np

from moire.arrays import Array, Size, size_of
from moire.resampling import safe
from moire.resampling.sizes import ratios

if TYPE_CHECKING:
    from av.filter import Graph

LOBES = 7  # of the Lanczos kernel: it leaks 1.5% at most, from 0.6 cycles per new pixel on
HALVED_FROM = 3.9  # the scale from which the binomial filter leaks no more
LARGEST_SCALE, LEAST_SIDE = 8, 16  # far beyond these, the scaler changes the tone
EQUALISER_TAPS = 11
PASS_BAND, OUTSIDE_WEIGHT = 0.32, 0.3  # cycles per new pixel; and how much the equaliser's misfit counts beyond


def draft(image: Array, size: Size) -> Array:
    """Grey or RGB."""
    scale = ratios(size_of(image), size)
    is_halved = min(scale) >= HALVED_FROM and not any(side % 2 for side in size_of(image))
    is_in_range = min(scale) > 1 and max(scale) <= LARGEST_SCALE * (1 + is_halved) and min(size) >= LEAST_SIDE
    # On macOS, loading PyAV beside OpenCV prints a warning that both hold the same classes.
    if sys.platform == "darwin" or not is_in_range:
        return safe.resize(image, size)
    planes = cv2.split(image)  # one at a time, both libraries are over twice as fast
    if is_halved:
        planes = [cv2.pyrDown(plane, borderType=cv2.BORDER_REFLECT) for plane in planes]
    small = cv2.merge([_by_lanczos(plane, size) for plane in planes])
    across, down = (_equaliser(each if is_halved else None) for each in scale)
    return np.asarray(cv2.sepFilter2D(small, -1, across, down, borderType=cv2.BORDER_REFLECT))


def _by_lanczos(plane: Array, size: Size) -> Array:
    from av import VideoFrame

    scaler = _scaler(size_of(plane), size, threading.get_ident())
    scaler.vpush(VideoFrame.from_numpy_buffer(plane, format="gray"))
    return scaler.vpull().to_ndarray()


@lru_cache(maxsize=8)
def _scaler(source: Size, target: Size, _thread: int) -> "Graph":
    """Only a filter graph takes the count of lobes. It holds frames, so each thread has its own."""
    from av.filter import Graph

    graph = Graph()
    graph.threads = 1
    first = graph.add_buffer(width=source[0], height=source[1], format="gray", time_base=Fraction(1))
    scale = graph.add("scale", f"{target[0]}:{target[1]}:flags=lanczos+accurate_rnd:param0={LOBES}")
    graph.link_nodes(first, scale, graph.add("buffersink")).configure()
    return graph


@lru_cache(maxsize=8)
def _equaliser(halved_scale: float | None) -> Array:
    """Taps, by weighted least squares. They also undo the droop of a halving, and its shift by half a pixel."""
    frequencies, distances = np.linspace(0, 0.5, 51), np.linspace(-safe.REACH, safe.REACH, 129)

    def gain_of(kernel: Array) -> Array:
        return np.asarray(np.cos(2 * np.pi * np.outer(frequencies, distances)) @ kernel / kernel.sum())

    wanted = gain_of(safe.kaiser_sinc(distances, safe.CUTOFF, safe.BETA))
    given = gain_of(np.sinc(distances) * np.sinc(distances / LOBES) * (abs(distances) < LOBES))
    if halved_scale:
        phase = np.pi * frequencies / halved_scale
        given = given * np.cos(phase) ** 4 * np.exp(-1j * phase)
    steps = np.arange(EQUALISER_TAPS) - EQUALISER_TAPS // 2
    weights = np.where(frequencies <= PASS_BAND, 1, OUTSIDE_WEIGHT)
    terms = (weights * given)[:, None] * np.exp(2j * np.pi * np.outer(frequencies, steps))
    taps = np.linalg.solve((terms.conj().T @ terms).real, (weights * wanted) @ terms.real)
    return np.asarray(taps / taps.sum(), np.float32)
