"""The safe resizer's filter: a Kaiser-windowed sinc. Distances and frequencies are on the coarser grid."""

import math

import numpy as np

from moire.arrays import Array

# Together: under -50 dB from 0.6 cycles per output pixel on, and a gain above 0.85 at 0.4.
REACH = 8
BETA = 5.0
CUTOFF = 0.45
# Enlarging has nothing to remove, and at this cut-off the curve passes through the samples.
ENLARGING_CUTOFF = 0.5
# To measure against: lines that fit are mostly kept, and under 1% is left of those from 0.56 on.
STEEP_CUTOFF, STEEP_BETA = 0.485, 3.6


def kernel(distance: Array, cutoff: float = CUTOFF, beta: float = BETA) -> Array:
    # Bessel's I0(beta * sqrt(x)) as its power series in x, which is several times quicker than numpy.i0.
    series = [(beta**2 / 4) ** k / math.factorial(k) ** 2 for k in reversed(range(14))]
    inside = np.clip(1 - (distance / REACH) ** 2, 0, None)
    weights: Array = np.sinc(2 * cutoff * distance) * np.polyval(series, inside) * (inside > 0)
    return weights
