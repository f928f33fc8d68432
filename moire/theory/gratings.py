"""Gratings laid over each other, and the beats that they make."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from moire.arrays import Array, Pair, pair
from moire.errors import ArgumentError
from moire.theory.folding import canonical

EVEN_DUTY = 0.5  # bars as wide as their gaps, as in the target `bars`
MOST_GRATINGS, HIGHEST_HARMONIC, MOST_TERMS = 8, 50, 60_000  # these bound the work
FAINTEST = 0.01  # of the mean light: fainter waves are hardly seen among the lines
NEGLIGIBLE = FAINTEST / 500  # many such terms may share a frequency, and add up
SAME_DIGITS = 12  # frequencies that agree this far are one
LEAST_FREQUENCY = 1e-100  # its square and its inverse's are still floats


def fringes(first: ArrayLike, second: ArrayLike) -> Array:
    """The frequency of the fringes. A product of two waves holds their sum and difference; the slower one shows.

    >>> fringes([0.25, 0], [0.125, 0]).tolist()
    [0.125, 0.0]
    """
    a, b = canonical(first), canonical(second)
    return canonical(a - np.where((a * b).sum(axis=-1, keepdims=True) >= 0, b, -b))


@dataclass(frozen=True)
class Grating:
    """It lets through 0 to 1 of the light, and most at the origin.

    With a `duty` it has hard bars, and that share of each period is clear. Without, it is a sinusoid.
    """

    frequency: Pair
    duty: float | None = None

    def __post_init__(self) -> None:
        if not LEAST_FREQUENCY <= math.hypot(*self.frequency) <= 1 / LEAST_FREQUENCY:
            raise ArgumentError("A grating's frequency is out of range. Give it in another unit of length.")
        if self.duty is not None and not 0 < self.duty < 1:
            raise ArgumentError(f"The duty is the clear share of each period, between 0 and 1, not {self.duty:g}.")

    @property
    def lacks_even_harmonics(self) -> bool:
        return self.duty in (None, EVEN_DUTY)

    def fourier_series(self) -> tuple[Array, Array]:
        """The orders, and the coefficient of each. That of order 0 is the mean, and none is larger."""
        if self.duty is None:
            return np.array([-1, 0, 1]), np.array([0.25, 0.5, 0.25])
        orders = np.arange(-HIGHEST_HARMONIC, HIGHEST_HARMONIC + 1)
        return orders, self.duty * np.sinc(orders * self.duty)


@dataclass(frozen=True)
class Wave:
    """A sinusoid in the overlay. Its frequency is the sum of each grating's, taken `orders` times."""

    orders: tuple[int, ...]
    frequency: Pair
    amplitude: float

    @property
    def period(self) -> float:
        return 1 / math.hypot(*self.frequency)


def overlay_spectrum(gratings: Sequence[Grating]) -> list[Wave]:
    """The waves in the product of the gratings, strongest first, without the mean.

    Multiplying pictures convolves their spectra: each choice of one order from every grating gives a wave, at the sum
    of those frequencies, with the product of those coefficients.
    """
    if not 2 <= len(gratings) <= MOST_GRATINGS:
        raise ArgumentError(f"Give from 2 to {MOST_GRATINGS} gratings, not {len(gratings)}.")
    orders, coefficients = _strongest_terms(gratings)
    vectors = np.array([grating.frequency for grating in gratings])
    frequencies = orders @ vectors

    # Terms of one frequency add up, with their signs. The strongest of them names the wave.
    places = (frequencies / np.hypot(*vectors.T).max()).round(SAME_DIGITS) + 0.0
    places, firsts, groups = np.unique(places, axis=0, return_index=True, return_inverse=True)
    amplitudes = 2 * abs(np.bincount(groups.ravel(), coefficients))
    is_wave = places.any(axis=1) & (canonical(places) == places).all(axis=1)
    kept = is_wave & (amplitudes >= FAINTEST * coefficients.max())
    waves = [
        Wave(tuple(orders[first].tolist()), pair(np.where(place, frequencies[first], 0)), float(amplitude))
        for place, first, amplitude in zip(places[kept], firsts[kept], amplitudes[kept], strict=True)
    ]
    return sorted(waves, key=lambda wave: (-float(f"{wave.amplitude:.9g}"), -wave.period))


def beat_limit(gratings: Sequence[Grating]) -> float:
    """The frequency up to which a wave is seen as bands, and not as more of the lines: half of the coarsest's."""
    return min(math.hypot(*grating.frequency) for grating in gratings) / 2


def beats(gratings: Sequence[Grating]) -> list[Wave]:
    """The waves that show as bands, strongest first."""
    limit = beat_limit(gratings) * (1 + 10**-SAME_DIGITS)
    return [wave for wave in overlay_spectrum(gratings) if 1 / wave.period <= limit]


def _strongest_terms(gratings: Sequence[Grating]) -> tuple[Array, Array]:
    """The orders and the coefficient of each term, strongest first.

    No order of a grating is stronger than its mean. So a term that is dropped on the way could not have caught up.
    """
    orders, coefficients = np.zeros((1, 0), int), np.ones(1)
    for grating in gratings:
        own_orders, own_coefficients = grating.fourier_series()
        products = np.outer(coefficients, own_coefficients).ravel()
        strong = np.flatnonzero(abs(products) >= NEGLIGIBLE * products.max())
        if len(strong) > MOST_TERMS:
            strong = strong[np.argpartition(-abs(products[strong]), MOST_TERMS)[:MOST_TERMS]]
        strong = strong[np.argsort(-abs(products[strong]), kind="stable")]
        earlier, own = np.divmod(strong, len(own_orders))
        orders, coefficients = np.column_stack([orders[earlier], own_orders[own]]), products[strong]
    return orders, coefficients
