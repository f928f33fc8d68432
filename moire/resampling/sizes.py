"""From the ways of asking for a size to the size itself."""

import math
from dataclasses import dataclass
from fractions import Fraction

from moire.arrays import Box, Pair, Size, count, positive
from moire.errors import ArgumentError


@dataclass(frozen=True)
class SizeRequest:
    """A width, a height, both, the long side (`fit`) or a `scale` to divide by. All None asks for no size."""

    width: int | None = None
    height: int | None = None
    fit: int | None = None
    scale: float | None = None

    def __post_init__(self) -> None:
        for name, check in (("width", count), ("height", count), ("fit", count), ("scale", positive)):
            if getattr(self, name) is not None:
                object.__setattr__(self, name, check(getattr(self, name), name))
        if bool(self.width or self.height) + bool(self.fit) + bool(self.scale) > 1:
            raise ArgumentError("Give the size in one way only: a width and/or a height, or fit, or a scale.")

    def __bool__(self) -> bool:
        return bool(self.width or self.height or self.fit or self.scale)

    def of(self, source: Size) -> Size:
        """The size for a picture of size `source`. A computed side is rounded half up, and is at least 1."""
        if self.width and self.height:
            return self.width, self.height
        if self.width:
            factor = Fraction(self.width, source[0])
        elif self.height:
            factor = Fraction(self.height, source[1])
        elif self.fit:
            factor = Fraction(self.fit, max(source))
        elif self.scale:
            factor = 1 / Fraction(repr(self.scale))  # the decimal as typed, so that a half is a half
        else:
            raise ArgumentError("No size was given. Give a width, a height, fit or a scale.")
        width, height = (max(1, math.floor(side * factor + Fraction(1, 2))) for side in source)
        return width, height

    def within(self, source: Size) -> Size:
        """The same, but with no side enlarged."""
        width, height = self.of(source)
        return min(width, source[0]), min(height, source[1])


def ratios(source: Size, target: Size) -> Pair:
    """Source pixels per target pixel on each axis: the exact scale to fold with."""
    return source[0] / target[0], source[1] / target[1]


def is_squashed(source: Size, target: Size) -> bool:
    """Whether the shape changes by more than rounding does."""
    return abs(target[1] - target[0] * source[1] / source[0]) > 1 + source[1] / source[0]


def in_source(box: Box, scale: Pair) -> Box:
    x, y, width, height = box
    left, right = round(x * scale[0]), round((x + width) * scale[0])
    top, bottom = round(y * scale[1]), round((y + height) * scale[1])
    return left, top, right - left, bottom - top


def in_target(box: Box, scale: Pair, target: Size) -> Box:
    """A box of the source in new pixels: at least one of them, and inside the picture."""
    x, y, width, height = in_source(box, (1 / scale[0], 1 / scale[1]))
    x, y = min(x, target[0] - 1), min(y, target[1] - 1)
    return x, y, max(min(width, target[0] - x), 1), max(min(height, target[1] - y), 1)
