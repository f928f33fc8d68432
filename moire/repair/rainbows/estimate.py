"""The false colour at each point of the working grid."""

from typing import NamedTuple

import cv2
import numpy as np

from moire.arrays import Array
from moire.repair.rainbows.planes import CELL, TINY, blurred, cell_power, enlarged, halved, in_strips, power, shrunk
from moire.repair.rainbows.scene import smooth_colour, unexplained_colour
from moire.repair.rainbows.waves import false_waves

LEAST_REACH = 32  # points over which the scene's colour is judged
REACH_PER_PERIOD = 3.0
LEAST_LEVELS = 4
KK = 1
REAL_STEP = 0.1  # colour that strays further is squeezed, so that a small vivid thing does not fill a tile's spectrum
WAVES_BLUR, REST_BLUR = 2.0, 0.5  # in cells: rainbows fade slowly, and real detail is local
TRUST = 1.3  # the rest is half removed where it has this many times the power of the waves


class FalseColour(NamedTuple):
    colour: Array  # two planes
    strength: Array  # for each cell, from 0 to 1: how far the rainbows outweigh the real detail of colour
    evidence: Array  # for each cell, the share of the unexplained colour that lies in waves


def false_colour(planes: Array, slowest: Array, period: float, finest: float, woven: Array | None) -> FalseColour:
    """`slowest` is as for `false_waves`, and `period` that of the wider bands, in points."""
    reach = max(LEAST_REACH, REACH_PER_PERIOD * period)
    levels = LEAST_LEVELS + int(np.log2(reach / LEAST_REACH))
    woven_power = np.float32(0)
    if woven is not None:
        planes, woven_power = planes.copy(), cell_power(woven)
        planes[1:] -= woven
    suspect = unexplained_colour(planes, reach)
    in_strips(lambda rows: _squeeze(suspect[:, rows]), planes.shape[1:])
    waves = false_waves(planes[0], suspect, slowest, levels)
    wave_power = cell_power(waves)
    evidence = blurred(_wide_power(waves, finest) + woven_power, 1) / (
        blurred(cell_power(suspect) + woven_power, 1) + TINY
    )
    del suspect

    # Tiles miss the sharp bends and the ends of bands. Where waves prevail, the colour that is left uneven goes too.
    wave_power = blurred(wave_power, WAVES_BLUR)
    rest = _uneven_colour(planes, waves, np.sqrt(2 * wave_power), reach)
    rest_power = blurred(cell_power(rest), REST_BLUR)
    strength = TRUST * wave_power / (TRUST * wave_power + rest_power + TINY)

    def add(rows: slice) -> None:
        waves[:, rows] += rest[:, rows] * enlarged(strength, CELL, rows, planes.shape[2])

    in_strips(add, planes.shape[1:])
    if woven is not None:
        waves += woven
        false_power = TRUST * (wave_power + blurred(woven_power, 1))
        strength = false_power / (false_power + rest_power + TINY)
    return FalseColour(waves, strength, evidence)


def _wide_power(waves: Array, finest: float) -> Array:
    """The power in each cell, without waves far finer than the period `finest`: those are the scene's texture."""
    factor = 1
    while factor < CELL and 4 * factor <= finest * KK:
        waves, factor = halved(waves), 2 * factor
    return shrunk(power(waves), CELL // factor)


def _squeeze(colour: Array) -> None:
    colour /= np.sqrt(1 + power(colour) / REAL_STEP**2)


def _uneven_colour(planes: Array, waves: Array, amplitude: Array, reach: float) -> Array:
    """What smoothing would take from the colour once the waves are gone. Half the grid is fine enough."""
    colour = halved(planes[1:]) - halved(waves)
    height, width = colour.shape[1:]
    amplitude = enlarged(amplitude, CELL // 2, slice(0, height), width)
    colour -= smooth_colour(shrunk(planes[0], 2), colour, amplitude, reach / 2)
    rest = np.empty(waves.shape, np.float32)

    def work(rows: slice) -> None:
        rest[:, rows] = [enlarged(axis, 2, rows, rest.shape[2], cv2.INTER_CUBIC) for axis in colour]

    in_strips(work, rest.shape[1:])
    return rest
