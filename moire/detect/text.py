"""Is this text? Its lines and strokes repeat, but what a resize does to it is no bands.

Text is ink of one tone on paper of another, in many small marks of varied shape that leave much of their box empty.
The dots of a halftone and the windows of a house fill theirs, and stripes do not end.
"""

import cv2
import numpy as np

from moire.arrays import Array, Pair, box_around, crop, middle, size_of, to_uint8
from moire.spectral.channels import plane

SIDE_IN_NEW_PIXELS, LEAST_SIDE, MOST_SIDE = 32, 96, 384
LEAST_CONTRAST = 60  # levels between ink and paper
LEAST_INK, MOST_INK = 0.05, 0.36  # of the area
EVEN_PAPER = 0.07  # the usual departure of the paper from its own tone, as a share of that contrast
LEAST_MARKS, LEAST_HEIGHT = 8, 4
LETTER_FILL = (0.2, 0.72)  # of a mark's box
IN_LETTERS = 0.55  # the share of the ink that must lie in marks like letters
EMPTY_ROWS = 0.12  # the share of rows that lie between the lines
VARIED = 0.2  # the scatter of the marks' areas over their mean; a printed pattern repeats one mark


def is_text(image: Array, at: Pair, scale: float) -> bool:
    side = int(np.clip(SIDE_IN_NEW_PIXELS * scale, LEAST_SIDE, MOST_SIDE))
    for wider in (side, 2 * side):  # the first may hold too few letters
        ink = _ink(to_uint8(plane(crop(image, box_around(at, (wider, wider), size_of(image))))))
        if ink is None:
            return False
        if _has_letters(ink) and any(_has_lines(ink.mean(axis=axis)) for axis in (0, 1)):
            return True
    return False


def _has_letters(ink: Array) -> bool:
    marks = cv2.connectedComponentsWithStats(ink.astype(np.uint8), connectivity=8)[2][1:]
    widths, heights, areas = marks[:, 2:].T
    fill = areas / (widths * heights)
    is_letter = (fill >= LETTER_FILL[0]) & (fill <= LETTER_FILL[1]) & (np.minimum(widths, heights) >= LEAST_HEIGHT - 1)
    is_letter &= (np.maximum(widths, heights) >= LEAST_HEIGHT) & (np.maximum(widths, heights) <= max(ink.shape) / 2)
    letters = areas[is_letter]
    is_enough = len(letters) >= LEAST_MARKS and letters.sum() >= IN_LETTERS * areas.sum()
    return bool(is_enough and letters.std() >= VARIED * letters.mean())


def _ink(grey: Array) -> Array | None:
    """The rarer of two tones, if the other is as even as paper is."""
    is_dark = grey <= cv2.threshold(grey, 0, 255, cv2.THRESH_OTSU)[0]
    ink: Array = is_dark if is_dark.mean() <= 0.5 else ~is_dark
    if not LEAST_INK <= ink.mean() <= MOST_INK:
        return None
    paper = grey[~ink][::7].astype(np.float32)
    tone = middle(paper)
    contrast = abs(tone - grey[ink].mean())
    return ink if contrast >= LEAST_CONTRAST and middle(abs(paper - tone)) <= EVEN_PAPER * contrast else None


def _has_lines(ink_by_row: Array) -> bool:
    [inked] = np.nonzero(ink_by_row)
    between = ink_by_row[inked[0] : inked[-1] + 1]
    return bool(np.mean(between < 0.2 * between.mean()) >= EMPTY_ROWS)
