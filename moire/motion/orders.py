"""Which true frequency explains a pattern's phases?

Lines of true frequency `alias + n` that move by `d` change their phase, at a point that moves with them, by `-n.d`
cycles. So real stripes keep their phase there, and an alias gives its `n` away.
"""

from dataclasses import dataclass

import numpy as np

from moire.arrays import Array, Pair, pair
from moire.theory import fold

# Halves too, since a Bayer filter samples each colour at every other pixel.
ORDERS = np.mgrid[-6:7, -6:7].reshape(2, -1).T / 2
LEAST_FRAMES = 6
LEAST_SHAKE = 0.08  # pixels, as a standard deviation
LEAST_MISFIT, MOST_MISFIT = 0.012, 0.07  # cycles: what is never put down to the order, and never to noise
CLEARLY_WORSE, SURE = 2.0, 0.999
OFF_ORDER = 0.09
DRIFTS = 512

FEW_FRAMES = f"There are too few frames. Shoot a burst of 12, and at least {LEAST_FRAMES}."
TRIPOD = "The camera did not move. Take it off the tripod, turn stabilisation off, and hold it in your hand."
ONE_LINE = "The camera moved along one line only. Let it wander both across and up."
OWN_MOTION = (
    "The pattern does not move with the rest of the scene: it moves by itself, stands at another distance, or the "
    "frames were rescaled. Shoot it while it is still, turn the camera without moving it, and keep the native size."
)
UNCLEAR = "Several true frequencies fit the frames. Shoot more frames, with a little more movement and more light."


@dataclass(frozen=True, eq=False)
class Choice:
    """`rivals` are the orders that fit best, in order."""

    order: Pair | None
    confidence: float | None = None
    reason: str | None = None
    rivals: tuple[Pair, ...] = ()


def choose(phases: Array, moves: Array, error: float, alias: Pair) -> Choice:
    """`phases` are in cycles, and `error` is the standard error of the `moves`."""
    if len(phases) < LEAST_FRAMES:
        return Choice(None, reason=FEW_FRAMES)
    widest, narrowest = np.linalg.svd(moves - moves.mean(axis=0), compute_uv=False) / np.sqrt(len(moves))
    if narrowest < max(LEAST_SHAKE, 2 * error):
        return Choice(None, reason=TRIPOD if widest < max(LEAST_SHAKE, 2 * error) else ONE_LINE)

    # The last candidate is a pattern that sticks to the frame, such as the sensor's own.
    orders = np.vstack([ORDERS, np.negative(alias)])
    left = phases + orders @ moves.T
    still = _scatter(left)
    # A pattern that creeps along could mimic another order, so each rival may also drift as it likes.
    drift = abs(np.fft.fft(np.exp(2j * np.pi * left), DRIFTS)).argmax(axis=1) / DRIFTS
    drifting = np.minimum(_scatter(left - drift[:, None] * np.arange(len(phases))), still)

    ranking = np.argsort(still)
    best, rivals = ranking[0], tuple(pair(orders[index]) for index in ranking[:3])
    misfit = max(still[best], LEAST_MISFIT, error * np.hypot(*orders[best]))
    creeps = still[best] > max(3 * drifting[best], 2.5 * LEAST_MISFIT, 2 * error * np.hypot(*orders[best]))
    if still[best] > MOST_MISFIT or best == len(ORDERS) or creeps:
        return Choice(None, reason=OWN_MOTION, rivals=rivals)
    # Compression adds side bands, an eighth of an order apart. The best whole order must not be merely the nearest.
    centred, rest = moves - moves.mean(axis=0), about_their_mean(left[best])
    off = np.linalg.lstsq(centred, rest)[0]
    if abs(off).max() > OFF_ORDER and np.std(rest - centred @ off) < still[best] / 1.6:
        return Choice(None, reason=OWN_MOTION, rivals=rivals)
    side_bands = _scatter(left[best] + np.vstack([moves.T, -moves.T]) / 8)
    if (orders[best] % 1).any() and side_bands.min() < CLEARLY_WORSE * misfit:  # they pass for halves most easily
        return Choice(None, reason=UNCLEAR, rivals=rivals)
    worse = np.delete(drifting, best) / misfit
    # What sticks to the frame does not drift, and both it and real stripes fit without the registration's errors.
    worse[-1] = still[-1] / (misfit if orders[best].any() else max(still[best], LEAST_MISFIT / 4))
    # The odds of each fit where the noise's level is unknown. One degree of freedom is the phase, and one the drift.
    confidence = float(1 / (1 + (np.maximum(worse, 1e-3) ** -(len(phases) - 2.0)).sum()))
    if worse.min() < CLEARLY_WORSE or confidence < SURE:
        return Choice(None, reason=UNCLEAR, rivals=rivals)
    return Choice(pair(orders[best]), confidence, rivals=rivals)


def about_their_mean(cycles: Array) -> Array:
    middle = np.angle(np.exp(2j * np.pi * cycles).sum(axis=-1, keepdims=True)) / (2 * np.pi)
    return fold(cycles - middle)


def _scatter(cycles: Array) -> Array:
    scatter: Array = np.sqrt((about_their_mean(cycles) ** 2).mean(axis=-1))
    return scatter
