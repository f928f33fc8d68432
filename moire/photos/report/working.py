"""The folding formula with the numbers in it, so that a reader can check it on a calculator."""

import math

from moire.arrays import Pair
from moire.drawing import words


def resize_prediction(frequency: Pair, scale: float, alias: Pair, aliased: bool) -> str:
    if not any(frequency):
        return "A frequency of zero is a flat picture, which stays flat."
    start = f"Lines {words.spacing(frequency)}, at scale {scale:g},"
    if not aliased:
        return f"{start} still fit: they become lines {words.spacing(alias, 'new px')}."
    if math.hypot(*alias) < 1e-9:
        return f"{start} fold to zero: every pixel meets the same phase, so they become one flat tone."
    return f"{start} are too fine for the new pixels. They fold into false bands {words.spacing(alias, 'new px')}."
