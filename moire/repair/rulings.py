"""From screens as a scan shows them to their ruling on paper. A scan folds a screen that is too fine for it."""

import math
from collections.abc import Sequence

import numpy as np

from moire.arrays import Array, Pair, pair
from moire.repair.halftone import Lattice
from moire.repair.results import Screen
from moire.theory import true_frequencies

LEAST_DPI = 100  # 72 and 96 are what programs write when they do not know
FINEST = 0.75  # cycles per pixel: a scanner's optics pass nothing finer
ALIKE = 0.04  # the rulings of one print's inks


def screens_of(lattices: Sequence[Lattice], dpi: Pair | None) -> tuple[Screen, ...]:
    screens = []
    for lattice, (fx, fy) in zip(lattices, _on_paper(lattices), strict=True):
        lpi = math.hypot(fx * dpi[0], fy * dpi[1]) if dpi and min(dpi) >= LEAST_DPI else None
        screens.append(Screen(lattice.frequency, lpi, "stripes" if lattice.is_stripes else "dots"))
    return tuple(screens)


def _on_paper(lattices: Sequence[Lattice]) -> list[Pair]:
    """The coarsest reading in which all inks have one ruling; or else each as it is seen."""
    seen = [each.frequency for each in lattices]
    if len(seen) < 2 or any(each.is_stripes for each in lattices):
        return seen
    choices = [true_frequencies(frequency, limit=FINEST) for frequency in seen]
    for ruling in sorted(np.hypot(*choices[0].T)):
        nearest = [_nearest(each, ruling) for each in choices]
        if all(abs(math.hypot(*each) / ruling - 1) <= ALIKE for each in nearest):
            return nearest
    return seen


def _nearest(frequencies: Array, ruling: float) -> Pair:
    return pair(frequencies[abs(np.hypot(*frequencies.T) - ruling).argmin()])
