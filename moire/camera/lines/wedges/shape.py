"""A wedge's shape: its centre line, and the frequency of its lines along that."""

from dataclasses import dataclass

import numpy as np

from moire.arrays import Array


@dataclass(frozen=True)
class Taper:
    """The frequency to the power `power` is linear along the wedge.

    A power of 1 is a hyperbolic wedge, -1 a straight-sided one, and near 0 a logarithmic one. Perspective and
    distortion move the power a little.
    """

    power: float
    start: float
    slope: float

    def __call__(self, along: Array) -> Array:
        frequency: Array = np.maximum(self.start + self.slope * along, 1e-9) ** (1 / self.power)
        return frequency


@dataclass(frozen=True, eq=False)
class Shape:
    """Places are `along` the axis from `origin`, the coarse end, and `across` it. `bow` is the centre line."""

    origin: complex
    axis: complex
    length: float
    bow: Array  # a polynomial's coefficients, highest first
    taper: Taper
    lines: int

    def along(self, x: Array, y: Array) -> Array:
        distance: Array = (x - self.origin.real) * self.axis.real + (y - self.origin.imag) * self.axis.imag
        return distance

    def cycles(self, x: Array, y: Array) -> Array:
        """Lines from the centre line."""
        along = self.along(x, y)
        across = (y - self.origin.imag) * self.axis.real - (x - self.origin.real) * self.axis.imag
        cycles: Array = (across - np.polyval(self.bow, along)) * self.taper(along)
        return cycles

    def point(self, along: Array, cycles: Array | float = 0.0) -> Array:
        across = np.polyval(self.bow, along) + cycles / self.taper(along)
        point: Array = self.origin + self.axis * (along + 1j * across)
        return point

    def outline(self) -> Array:
        """The corners of a polygon round the lines, as rows of x and y."""
        along = np.linspace(0, self.length, 48)
        points = np.concatenate([self.point(along, self.lines / 2), self.point(along[::-1], -self.lines / 2)])
        return np.column_stack([points.real, points.imag])
