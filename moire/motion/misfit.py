"""How far a row of phases is from standing still.

Errors of registration are partly new in each frame and partly handed on, so a few mixtures of the two are tried.
"""

from functools import lru_cache

import numpy as np

from moire.arrays import Array
from moire.theory import fold

HANDED_ON = (0.0, 0.3, 10.0)  # the variance of a random walk's step, over that of the noise in each frame


def misfits(cycles: Array, *, drifting: bool = False) -> Array:
    """For each row, in cycles: its standard deviation, if the errors are all new. An even drift may be forgiven."""
    unwrapped = _unwrapped(cycles, drifting)
    forms = _forms(cycles.shape[-1], drifting)
    squares = np.einsum("...i,mij,...j->m...", unwrapped, forms, unwrapped, optimize=True)
    return np.asarray(np.sqrt(np.maximum(squares.min(axis=0), 1e-12)))


def about_their_mean(cycles: Array) -> Array:
    return fold(cycles - _mean(cycles))


def _mean(cycles: Array) -> Array:
    mean: Array = np.angle(np.exp(2j * np.pi * cycles).sum(axis=-1, keepdims=True)) / (2 * np.pi)
    return mean


def _unwrapped(cycles: Array, drifting: bool) -> Array:
    steps = np.diff(cycles, prepend=cycles[..., :1])
    steps[..., 1:] = about_their_mean(steps[..., 1:]) if drifting else fold(steps[..., 1:])
    return np.cumsum(steps, axis=-1)


@lru_cache(maxsize=64)
def _forms(frames: int, drifting: bool) -> Array:
    """Quadratic forms that leave out the mean, and the drift. Each is scaled so that a smaller value is likelier."""
    time = np.arange(frames)
    free = np.vander(time, 1 + drifting)
    rest = np.linalg.svd(free)[0][:, free.shape[1] :]
    forms = []
    for share in HANDED_ON:
        covariance = rest.T @ (np.eye(frames) + share * np.minimum.outer(time, time)) @ rest
        volume = np.exp(np.linalg.slogdet(covariance)[1] / len(covariance))
        forms.append(rest @ np.linalg.inv(covariance) @ rest.T * volume / len(covariance))
    return np.array(forms)
