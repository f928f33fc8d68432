"""Profiles across a wedge: reading them from the photo, and finding the dark lines in them.

In this package a point or a direction is the complex number x + iy, so a product with 1j turns it square.
"""

import cv2
import numpy as np

from moire.arrays import Array
from moire.camera.light import Photo

SMOOTHING = 2.0  # samples: what this blur takes away is the lines, if their period is 3 to 9 samples
NEIGHBOURHOOD = 15  # samples: about a period each way
LEAST_SHARE = 0.25  # of the strongest ripple near by; less is noise, or the ringing of a sharpened edge
CORNERS_X, CORNERS_Y = np.array([[0], [1], [0], [1]]), np.array([[0], [0], [1], [1]])


def light_at(photo: Photo, points: Array) -> Array:
    """Luminance between the pixels, interpolated in linear light. The frame's rim goes on for ever."""
    height, width = photo.pixels.shape[:2]
    x, y = points.real.ravel(), points.imag.ravel()
    left, top = np.floor(x), np.floor(y)
    columns = (left.astype(np.intp) + CORNERS_X).clip(0, width - 1)
    rows = (top.astype(np.intp) + CORNERS_Y).clip(0, height - 1)
    corners = photo.luminance(photo.pixels[rows, columns])
    upper, lower = corners[::2] + (corners[1::2] - corners[::2]) * (x - left)
    light: Array = upper + (lower - upper) * (y - top)
    return light.reshape(points.shape)


def dark_lines(profiles: Array, least_depth: float) -> tuple[Array, Array]:
    """The row of each dark line in these float32 profiles, and its centre along that row; in reading order."""
    depth = cv2.GaussianBlur(profiles, (9, 1), SMOOTHING) - profiles
    strongest = cv2.dilate(depth, np.ones((1, NEIGHBOURHOOD), np.uint8))
    excess = depth - np.maximum(LEAST_SHARE * strongest, least_depth)
    excess[:, [0, -1]] = 0  # so that no line runs on into the next row
    dark = np.flatnonzero(excess > 0)
    if not dark.size:
        return dark, dark.astype(float)
    starts = np.flatnonzero(np.diff(dark, prepend=-2) > 1)
    weight = excess.ravel()[dark].astype(float)
    centres = np.add.reduceat(weight * dark, starts) / np.add.reduceat(weight, starts)
    rows = dark[starts] // profiles.shape[1]
    return rows, centres - rows * profiles.shape[1]
