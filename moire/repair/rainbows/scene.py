"""Two guesses at the scene's own colour. What they leave over holds the rainbows."""

from types import EllipsisType

import cv2
import numpy as np

from moire.arrays import Array
from moire.repair.rainbows.planes import CELL, blurred, enlarged, in_strips, on_cells, power

Part = tuple[EllipsisType | slice, ...]

WINDOW_PER_REACH = 0.25  # the Gaussian's sigma
FLAT = 1e-3  # brightness of less variance explains no colour; it may be the rainbows' own
BRIGHTNESS_EDGE, COLOUR_EDGE = 0.15, 0.03  # steps that smoothing does not cross
UNLIKE = 40  # beyond this a weight is nothing, and would only slow the arithmetic as a denormal
EDGE_PER_AMPLITUDE = 0.5  # what the first guess missed of strong rainbows must not pass for an edge


def unexplained_colour(planes: Array, reach: float) -> Array:
    """Colour, less its straight-line fit to brightness within `reach` points: He, Sun and Tang's guided filter."""
    brightness, colour = planes[0], planes[1:]

    def moments(rows: slice) -> list[Array]:
        return [*planes[:, rows], *(planes[:, rows] * brightness[rows])]

    sigma = WINDOW_PER_REACH * reach / CELL
    means = np.stack([blurred(each, sigma) for each in on_cells(moments, brightness.shape, 6)])
    spreads = means[3:] - means[:3] * means[0]
    slopes = spreads[1:] / (np.maximum(spreads[0], 0) + FLAT)
    offsets = means[1:3] - slopes * means[0]
    rest = np.empty_like(colour)

    def work(rows: slice) -> None:
        for axis in range(2):
            slope, offset = (enlarged(each[axis], CELL, rows, brightness.shape[1]) for each in (slopes, offsets))
            rest[axis, rows] = colour[axis, rows] - slope * brightness[rows] - offset

    in_strips(work, brightness.shape)
    return rest


def smooth_colour(brightness: Array, colour: Array, amplitude: Array, reach: float) -> Array:
    """Colour averaged over about `reach` points, but not across edges. `amplitude` is that of the rainbows."""
    colour = colour.copy()
    tolerance = COLOUR_EDGE**2 + (EDGE_PER_AMPLITUDE * amplitude) ** 2
    step = 1
    while step < reach:
        _mix(brightness, colour, tolerance, np.s_[..., :-step], np.s_[..., step:])
        _mix(brightness, colour, tolerance, np.s_[..., :-step, :], np.s_[..., step:, :])
        step *= 2
    return colour


def _mix(brightness: Array, colour: Array, tolerance: Array, here: Part, there: Part) -> None:
    """Move the colours of pairs of points towards each other, the more the more alike they are."""
    gap = colour[there] - colour[here]
    if not gap.size:
        return
    brightness_gap = (brightness[there] - brightness[here]) / BRIGHTNESS_EDGE
    unlikeness = np.minimum(power(gap) / tolerance[here] + brightness_gap**2, UNLIKE)
    gap *= 0.25 * cv2.exp(-0.5 * unlikeness)
    colour[here] += gap
    colour[there] -= gap
