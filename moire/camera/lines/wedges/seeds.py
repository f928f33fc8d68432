"""Where to look: a few of the photo's rows and columns are read as a bar-code reader would."""

from dataclasses import dataclass

import cv2
import numpy as np

from moire.arrays import Array, to_unit
from moire.camera.lines.wedges.profiles import dark_lines

FEWEST_LINES, MOST_LINES = 4, 25  # three lines are any window frame; more than these are a sweep or a star
SCANS = 120  # along the shorter side: a wedge a twentieth as long as that is crossed several times
SCAN_GAPS = (4, 20)  # pixels between scans, at least and at most
OCTAVES = 5  # of line periods, which reach 140 pixels
LONGEST_PERIOD = 9.0  # samples; coarser lines are left to the next octave
LEAST_DEPTH = 0.015  # of white, as stored: above the grain of a JPEG
UNEVENNESS = 1.35  # between neighbouring gaps: a slanting cut through a flared wedge has this much
PAPER_AT = (0.8, 1.1, 1.4)  # periods beyond the outer line: where one more line would be
LEAST_CONTRAST = 0.1  # by which the band is darker than the paper, as stored
STEEPEST = 1.5  # sideways shift from scan to scan, in gaps; the scans that run the other way see steeper wedges


@dataclass(frozen=True)
class Seed:
    """A place where evenly spaced lines run side by side, with paper on both sides."""

    at: complex
    heading: complex
    width: float
    lines: int


def find_seeds(pixels: Array) -> list[Seed]:
    """The coarsest first, since fine lines may be aliases."""
    green = pixels[..., 1] if pixels.ndim == 3 else pixels
    gap = int(np.clip(min(green.shape) // SCANS, *SCAN_GAPS))
    seeds = _along_rows(green[::gap], gap)
    for seed in _along_rows(green[:, ::gap].T, gap):
        seeds.append(Seed(_mirrored(seed.at), _mirrored(seed.heading), seed.width, seed.lines))
    return sorted(seeds, key=lambda seed: -seed.width / seed.lines)


def _mirrored(point: complex) -> complex:
    return complex(point.imag, point.real)


def _along_rows(stored: Array, gap: int) -> list[Seed]:
    scans = to_unit(np.ascontiguousarray(stored))
    seeds = []
    for octave in range(OCTAVES):
        if scans.shape[1] < FEWEST_LINES * LONGEST_PERIOD:
            break
        row, centre, period, lines = _groups(scans)
        scale = 2**octave
        seeds += _paired(row, centre * scale, period * scale, lines, gap)
        scans = np.ascontiguousarray(cv2.GaussianBlur(scans, (5, 1), 0)[:, ::2])
    return seeds


def _groups(scans: Array) -> tuple[Array, Array, Array, Array]:
    """The row, centre, period and count of each group of evenly spaced lines on paper."""
    rows, centres = dark_lines(scans, LEAST_DEPTH)
    gaps = np.diff(centres)
    close = (np.diff(rows) == 0) & (gaps < LONGEST_PERIOD)
    alike = np.maximum(gaps[1:], gaps[:-1]) < UNEVENNESS * np.minimum(gaps[1:], gaps[:-1])
    even = close[1:] & close[:-1] & alike
    changes = np.flatnonzero(np.diff(even, prepend=False, append=False))
    first, last = changes[::2], changes[1::2] + 1
    wanted = (last - first + 1 >= FEWEST_LINES) & (last - first < MOST_LINES)
    first, last = first[wanted], last[wanted]
    row, left, right = rows[first], centres[first], centres[last]
    period = (right - left) / (last - first)
    kept = _on_paper(scans, row, left, right, period)
    return row[kept], ((left + right) / 2)[kept], period[kept], (last - first + 1)[kept]


def _on_paper(scans: Array, row: Array, left: Array, right: Array, period: Array) -> Array:
    def read(places: Array) -> Array:
        values: Array = scans[row, np.rint(places).astype(int).clip(0, scans.shape[1] - 1)]
        return values

    beyond = np.outer(PAPER_AT, period)
    beside = read(np.concatenate([left - beyond, right + beyond]))
    band = read(np.linspace(left, right, 2 * MOST_LINES + 4)).mean(axis=0)
    darkest, lightest = beside.min(axis=0), beside.max(axis=0)
    plain = lightest - darkest < darkest - band
    on_paper: Array = plain & (band < (1 - LEAST_CONTRAST) * darkest)
    return on_paper


def _paired(row: Array, centre: Array, period: Array, lines: Array, gap: int) -> list[Seed]:
    """The groups that the next scan shows too, which gives their heading."""
    seeds = []
    starts, stops = np.searchsorted(row, row + 1), np.searchsorted(row, row + 2)
    for this in np.flatnonzero(stops > starts):
        following = starts[this] + np.argmin(abs(centre[starts[this] : stops[this]] - centre[this]))
        shift, growth = centre[following] - centre[this], period[following] / period[this]
        if lines[following] == lines[this] and abs(shift) < STEEPEST * gap and 1 / UNEVENNESS < growth < UNEVENNESS:
            heading = complex(shift, gap) / np.hypot(shift, gap)
            width = (lines[this] - 0.5) * period[this] * heading.imag
            seeds.append(Seed(complex(centre[this], row[this] * gap), heading, width, int(lines[this])))
    return seeds
