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
# Bessel's I0(BETA * sqrt(x)) as its power series in x, which is several times quicker than numpy.i0.
_WINDOW = np.array([(BETA**2 / 4) ** k / math.factorial(k) ** 2 for k in reversed(range(14))])


def kernel(distance: Array, cutoff: float = CUTOFF) -> Array:
    inside = np.clip(1 - (distance / REACH) ** 2, 0, None)
    weights: Array = np.sinc(2 * cutoff * distance) * np.polyval(_WINDOW, inside) * (inside > 0)
    return weights
