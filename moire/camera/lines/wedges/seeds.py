"""Where to look: a few of the photo's rows and columns are read as a bar-code reader would."""

from dataclasses import dataclass, replace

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
PLAINLY_LONG, PARALLEL = 2.0, 0.04  # over so many widths, any wedge's period changes by more than this share


@dataclass(frozen=True)
class Seed:
    """A place where evenly spaced lines run side by side, with paper on both sides."""

    at: complex
    heading: complex
    width: float
    lines: int
    scans: int  # that show them, one after another


def find_seeds(pixels: Array) -> list[Seed]:
    """The surest first."""
    green = pixels[..., 1] if pixels.ndim == 3 else pixels
    gap = int(np.clip(min(green.shape) // SCANS, *SCAN_GAPS))
    seeds = _along_rows(green[::gap], gap)
    for seed in _along_rows(green[:, ::gap].T, gap):
        seeds.append(replace(seed, at=_mirrored(seed.at), heading=_mirrored(seed.heading)))
    return sorted(seeds, key=lambda seed: -seed.scans)


def _mirrored(point: complex) -> complex:
    return complex(point.imag, point.real)


def _along_rows(stored: Array, gap: int) -> list[Seed]:
    scans = to_unit(np.ascontiguousarray(stored))
    seeds = []
    for octave in range(OCTAVES):
        if scans.shape[1] < FEWEST_LINES * LONGEST_PERIOD:
            break
        row, centre, period, lines = _groups(scans)
        centre, period = centre * 2**octave, period * 2**octave
        places = centre + 1j * gap * row
        for chain in _chains(row, centre, period, lines, gap):
            seeds += _seeds_of(places[chain], period[chain], int(lines[chain[0]]))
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


def _chains(row: Array, centre: Array, period: Array, lines: Array, gap: int) -> list[list[int]]:
    """The groups that go on from scan to scan."""
    ending_at: dict[int, list[int]] = {}
    starts, stops = np.searchsorted(row, row + 1), np.searchsorted(row, row + 2)
    for this in np.flatnonzero(stops > starts).tolist():
        following = int(starts[this] + np.argmin(abs(centre[starts[this] : stops[this]] - centre[this])))
        shift, growth = centre[following] - centre[this], period[following] / period[this]
        if lines[following] == lines[this] and abs(shift) < STEEPEST * gap and 1 / UNEVENNESS < growth < UNEVENNESS:
            ending_at[following] = [*ending_at.pop(this, [this]), following]
    return list(ending_at.values())


def _seeds_of(places: Array, period: Array, lines: int) -> list[Seed]:
    """Two seeds from a long chain, in case one falls on a blemish; none from lines that are plainly parallel."""
    chord = complex(places[-1] - places[0])
    heading = chord / abs(chord)
    widths = (lines - 0.5) * period * heading.imag
    if abs(chord) > PLAINLY_LONG * widths.mean() and np.ptp(period) < PARALLEL * period.mean():
        return []
    chosen = sorted({len(places) // 2, 2 * len(places) // 3})
    return [Seed(complex(places[index]), heading, float(widths[index]), lines, len(places)) for index in chosen]
