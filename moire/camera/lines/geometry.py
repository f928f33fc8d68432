"""What every kind of target tells the measurement about itself."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from moire.arrays import Array, Box, Pair

Kind = Literal["star", "sweep", "wedge", "zoneplate"]
Cycles = Callable[[Array, Array], Array]


@dataclass(frozen=True, eq=False)
class Cells:
    """Pixels of the photo, in groups that each hold lines of about one frequency. `number` is each pixel's group."""

    x: Array
    y: Array
    number: Array

    def among(self, numbers: Array) -> "Cells":
        kept = np.isin(self.number, numbers)
        return Cells(self.x[kept], self.y[kept], self.number[kept])

    @property
    def box(self) -> Box:
        left, top = int(self.x.min()), int(self.y.min())
        return left, top, int(self.x.max()) + 1 - left, int(self.y.max()) + 1 - top


@dataclass(frozen=True, eq=False, kw_only=True)
class Geometry:
    """A target's printed lines, as the photo sees them. Pixel centres lie at whole numbers.

    `cycles(x, y)` counts lines from anywhere, so its slope is the true frequency. It holds where the pixels cannot
    resolve the lines too. Its phase need only be right within a cell.
    """

    kind: Kind
    box: Box
    at: Pair
    cycles: Cycles
    cells: Cells
    lines: int | None = None
    # A wedge alone has these: the frequency up to which its lines can be counted, and whether lines still show there.
    countable_to: float | None = None
    miscounts: bool = False
    warnings: tuple[str, ...] = ()

    def moved(self, dx: int, dy: int) -> "Geometry":
        """From a part of the photo to the whole."""
        return replace(
            self,
            box=(self.box[0] + dx, self.box[1] + dy, *self.box[2:]),
            at=(self.at[0] + dx, self.at[1] + dy),
            cycles=lambda x, y: self.cycles(x - dx, y - dy),
            cells=Cells(self.cells.x + dx, self.cells.y + dy, self.cells.number),
        )


def frequency_at(cycles: Cycles, x: Array, y: Array) -> Array:
    """The true frequency, with x and y along the last axis."""
    step = 0.01
    slopes = np.stack([cycles(x + step, y) - cycles(x - step, y), cycles(x, y + step) - cycles(x, y - step)], axis=-1)
    # A star's count jumps by a whole number where its angle wraps round.
    frequency: Array = (slopes - np.rint(slopes)) / (2 * step)
    return frequency
